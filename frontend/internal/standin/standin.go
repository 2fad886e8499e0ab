// Package standin gives tests radios to work on: a stand-in libusb under the
// real libhackrf, and a loopback module for the real SoapySDR. Both are compiled
// from testdata. They show how the libraries are driven, and nothing of firmware
// or RF.
package standin

import (
	"bytes"
	"embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/internal/dynlib"
)

//go:embed testdata
var sources embed.FS

// Folder holds what is built for the tests of one package.
var Folder string

// Main is the TestMain of a package that uses stand-ins.
func Main(m *testing.M) {
	var err error
	Folder, err = os.MkdirTemp("", "standin")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(Folder)
	m.Run()
}

// unavailable skips a test, or fails it in CI.
func unavailable(t *testing.T, reason error) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// load loads a library, or skips the test.
func load(t *testing.T, file, packages string) {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("the stand-in radios need Linux")
	}
	spec := dynlib.Spec{Name: file, Fits32Bits: true, Files: map[string][]string{"linux": {file}}, Install: map[string]string{"linux": "install " + packages}}
	if _, err := dynlib.Open(spec); err != nil {
		unavailable(t, err)
	}
}

// compile builds a shared library once, alone in its folder, and returns its path.
func compile(t *testing.T, source, output, packages string, command ...string) string {
	t.Helper()
	library := filepath.Join(Folder, source, output)
	if _, err := os.Stat(library); err == nil {
		return library
	}
	text, err := sources.ReadFile("testdata/" + source)
	Check(t, err)
	Check(t, os.MkdirAll(filepath.Dir(library), 0o700))
	compiler := exec.Command(command[0], append(command[1:], "-shared", "-fPIC", "-o", library)...)
	compiler.Stdin = bytes.NewReader(text)
	if out, err := compiler.CombinedOutput(); err != nil {
		unavailable(t, fmt.Errorf("cannot compile %s: install %s (%w)\n%s", source, packages, err, out))
	}
	return library
}

// Soapy makes driver=standin available, to this process and its children. See
// testdata/loopback.cpp for its arguments.
func Soapy(t *testing.T) {
	t.Helper()
	const packages = "g++ and libsoapysdr-dev"
	load(t, "libSoapySDR.so.0.8", packages)
	module := compile(t, "loopback.cpp", "libstandin.so", packages, "c++", "-std=c++17", "-x", "c++", "-", "-lSoapySDR")
	t.Setenv("SOAPY_SDR_PLUGIN_PATH", filepath.Dir(module))
	t.Setenv("SOAPY_SDR_ROOT", t.TempDir()) // hides the modules of real radios
}
