// Package dynlib loads C libraries at run time, so that building needs neither
// a C compiler nor headers. It is the only importer of purego, which makes a
// program depend on the system's C library; the noradio build tag leaves it out.
package dynlib

import (
	"errors"
	"fmt"
	"math/bits"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"unsafe"
)

// A Spec says where a library is found and how it is installed.
type Spec struct {
	Name    string
	Files   map[string][]string // by GOOS, in order of preference
	Install map[string]string   // by GOOS

	// Fits32Bits says that the binding also holds on 32-bit ARM, where no struct
	// can be passed by value, and C aligns a double otherwise than Go.
	Fits32Bits bool
}

// A Library stays loaded until the program ends.
type Library struct {
	spec    Spec
	handle  uintptr
	missing []string
}

// Open loads the first of the files that the system finds.
func Open(spec Spec) (*Library, error) {
	if errLeftOut != nil {
		return nil, fmt.Errorf("%s cannot be used: %w", spec.Name, errLeftOut)
	}
	if bits.UintSize == 32 && !spec.Fits32Bits {
		return nil, fmt.Errorf("%s can be used only on a 64-bit system, such as the 64-bit Raspberry Pi OS", spec.Name)
	}
	var first, broken error
	for _, file := range spec.Files[runtime.GOOS] {
		for _, folder := range folders() {
			handle, err := load(folder + file)
			if err == nil {
				return &Library{spec: spec, handle: handle}, nil
			}
			if first == nil {
				first = err
			}
			if broken == nil && !isAbsent(folder+file, err) {
				broken = err
			}
		}
	}
	if broken != nil {
		return nil, fmt.Errorf("%s is installed but cannot be loaded (%w): install it again, with the libraries that it needs", spec.Name, broken)
	}
	return nil, fmt.Errorf("%s is not installed: %s (%w)", spec.Name, spec.Install[runtime.GOOS], first)
}

// isAbsent tells a file that is not there from one that fails to load. The loaders
// say which only in words, and Windows does not say which file it misses.
func isAbsent(file string, err error) bool {
	says := func(words ...string) bool {
		return slices.ContainsFunc(words, func(w string) bool { return strings.Contains(err.Error(), w) })
	}
	switch runtime.GOOS {
	case "windows":
		const moduleNotFound = syscall.Errno(126)
		return errors.Is(err, moduleNotFound)
	case "darwin":
		return !says("Library not loaded", "Symbol not found", "incompatible architecture")
	}
	return says(file+": cannot open shared object file", file+": No such file")
}

// folders lists the system's own search, then where package managers put
// libraries that it does not find.
func folders() []string {
	if runtime.GOOS == "darwin" {
		return []string{"", "/opt/homebrew/lib/", "/usr/local/lib/", "/opt/local/lib/"}
	}
	return []string{""}
}

// Optional makes *fn call the C function of that name, if there is one.
func Optional[F any](l *Library, fn *F, name string) { bind(l.handle, fn, name) }

// Require is Optional, but a missing function shows in Err.
func Require[F any](l *Library, fn *F, name string) {
	if !bind(l.handle, fn, name) {
		l.missing = append(l.missing, name)
	}
}

// Err reports the required functions that were missing.
func (l *Library) Err() error {
	if len(l.missing) == 0 {
		return nil
	}
	return fmt.Errorf("%s is too old, it lacks %s: %s", l.spec.Name, strings.Join(l.missing, ", "), l.spec.Install[runtime.GOOS])
}

// Strings copies an array of C strings. NULL becomes "".
func Strings(array **byte, n int) []string {
	texts := make([]string, n)
	for i, p := range unsafe.Slice(array, n) {
		texts[i] = String(p)
	}
	return texts
}

// String copies a C string. NULL becomes "".
func String(p *byte) string {
	n := 0
	for p != nil && *(*byte)(unsafe.Add(unsafe.Pointer(p), n)) != 0 {
		n++
	}
	return string(unsafe.Slice(p, n))
}
