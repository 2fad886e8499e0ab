//go:build !noradio && (((linux || darwin) && (amd64 || arm64)) || (linux && arm && cgo))

package dynlib

import "github.com/ebitengine/purego"

func load(file string) (uintptr, error) {
	return purego.Dlopen(file, purego.RTLD_NOW|purego.RTLD_LOCAL)
}

func symbol(handle uintptr, name string) (uintptr, error) { return purego.Dlsym(handle, name) }
