//go:build !noradio && (((linux || darwin || windows) && (amd64 || arm64)) || (linux && arm && cgo))

package dynlib

import "github.com/ebitengine/purego"

var errLeftOut error

func bind[F any](handle uintptr, fn *F, name string) bool {
	address, err := symbol(handle, name)
	if err == nil {
		purego.RegisterFunc(fn, address)
	}
	return err == nil
}

// Callback returns a C pointer to fn, which Windows wants to return a uintptr.
// It is never freed, and a program can have only about a thousand.
func Callback[F any](fn F) uintptr { return purego.NewCallback(fn) }
