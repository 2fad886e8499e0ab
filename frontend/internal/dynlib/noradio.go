//go:build noradio || !(((linux || darwin || windows) && (amd64 || arm64)) || (linux && arm && cgo))

package dynlib

import "errors"

var errLeftOut = errors.New("this build leaves the radio libraries out: build without the noradio tag, for amd64 or arm64 on Linux, macOS or Windows, or with cgo for 32-bit ARM Linux")

func load(string) (uintptr, error) { return 0, errLeftOut }

func bind[F any](uintptr, *F, string) bool { return false }

// Callback returns NULL: there is no library to call it.
func Callback[F any](F) uintptr { return 0 }
