package standin_test

import (
	"bytes"
	"flag"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/internal/standin"
)

// The tests of this package run the pilotless command on the stand-ins.

const moduleRoot = "../../.."

var check = standin.Check

func TestMain(m *testing.M) {
	os.Setenv("PILOTLESS_CONFIG", "") // the developer's settings may name a real radio
	flag.Set("test.parallel", "4")    // the parallel tests mostly wait
	standin.Main(m)
}

func racing() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// program builds the command, with the race detector if this test has it.
var program = sync.OnceValues(func() (string, error) {
	if path := os.Getenv(programVariable); path != "" {
		return path, nil
	}
	// Looking at the sources tells go test when a cached result is stale.
	filepath.WalkDir(moduleRoot, func(path string, _ fs.DirEntry, _ error) error {
		if filepath.Base(path) == ".git" {
			return fs.SkipDir
		}
		os.Stat(path)
		return nil
	})
	path := filepath.Join(standin.Folder, "pilotless.exe")
	args := []string{"build", "-buildvcs=false", "-ldflags=-w", "-o", path}
	if racing() {
		args = append(args, "-race")
	}
	build := exec.Command("go", append(args, moduleRoot+"/cmd/pilotless")...)
	build.Stderr = os.Stderr
	return path, build.Run()
})

// A process is a running pilotless command.
type process struct {
	*exec.Cmd
	t      *testing.T
	folder string // holds its stdout and stderr
}

// start runs a command line, whose words are joined by spaces, in a folder.
func start(t *testing.T, folder, line string) process {
	t.Helper()
	path, err := program()
	check(t, err)
	p := process{Cmd: exec.CommandContext(t.Context(), path, strings.Fields(line)...), t: t, folder: t.TempDir()}
	create := func(name string) *os.File {
		file, err := os.Create(filepath.Join(p.folder, name))
		check(t, err)
		t.Cleanup(func() { file.Close() })
		return file
	}
	p.Dir, p.Stdout, p.Stderr = folder, create("stdout"), create("stderr")
	p.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	check(t, p.Start())
	t.Cleanup(func() {
		if p.Wait(); t.Failed() {
			t.Logf("pilotless %s\n%s", line, p.stderr())
		}
	})
	return p
}

func (p process) output(name string) []byte {
	data, err := os.ReadFile(filepath.Join(p.folder, name))
	check(p.t, err)
	return data
}

func (p process) stdout() []byte { return p.output("stdout") }
func (p process) stderr() string { return string(p.output("stderr")) }

// exits waits for the end, and checks the status and what was said.
func (p process) exits(status int, says ...string) process {
	p.t.Helper()
	if p.Wait(); p.ProcessState.ExitCode() != status {
		p.t.Fatalf("%s: %v, want status %d", p.Args[1], p.ProcessState, status)
	}
	for _, text := range says {
		if !strings.Contains(p.stderr(), text) {
			p.t.Errorf("%s did not say %q", p.Args[1], text)
		}
	}
	return p
}

// hears waits until a receiver has printed as much as want, interrupts it, and
// checks that it has printed just that.
func (p process) hears(want []byte) process {
	p.t.Helper()
	standin.Await(p.t, "the payload", func() bool { return len(p.stdout()) >= len(want) })
	check(p.t, p.Process.Signal(os.Interrupt))
	return p.exits(0).printed(want)
}

func (p process) printed(want []byte) process {
	p.t.Helper()
	if got := p.stdout(); !bytes.Equal(got, want) {
		p.t.Errorf("%s printed %d bytes that are not the %d sent", p.Args[1], len(got), len(want))
	}
	return p
}

// workspace returns a folder with a file "payload" of n random bytes.
func workspace(t *testing.T, n int) (folder string, payload []byte) {
	folder, payload = t.TempDir(), make([]byte, n)
	rand.NewChaCha8([32]byte{}).Read(payload)
	check(t, os.WriteFile(filepath.Join(folder, "payload"), payload, 0o600))
	return folder, payload
}

func contents(t *testing.T, folder, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(folder, name))
	check(t, err)
	return data
}

// reports waits until a receiver has printed a text.
func (p process) reports(text string) {
	p.t.Helper()
	standin.Await(p.t, text, func() bool { return bytes.Contains(p.stdout(), []byte(text)) })
}
