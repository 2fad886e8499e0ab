//go:build !noradio && (amd64 || arm64)

package dynlib

import "golang.org/x/sys/windows"

func load(file string) (uintptr, error) {
	// Search beside the program and along PATH, but not the working folder.
	if err := windows.SetDllDirectory(""); err != nil {
		return 0, err
	}
	handle, err := windows.LoadLibrary(file)
	return uintptr(handle), err
}

func symbol(handle uintptr, name string) (uintptr, error) {
	return windows.GetProcAddress(windows.Handle(handle), name)
}
