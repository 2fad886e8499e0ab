//go:build programs && linux

// Package realtest runs the command with the real Pat, ping, TCP and GNU Radio.
// Every program runs in a network namespace that has no way out, so the tests
// need root.
package realtest

import (
	"bytes"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/vishvananda/netns"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/hosts/airtest"
)

const patience = 10 * time.Minute

func TestMain(m *testing.M) {
	os.Setenv("PILOTLESS_CONFIG", "") // the developer's settings may name a real radio
	if os.Getuid() != 0 {
		log.Fatal("these tests make network namespaces, and need root")
	}
	bin, err := os.MkdirTemp("", "realtest")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(bin)
	os.Chmod(bin, 0o755) // one test gives up root
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", bin, "../../..").CombinedOutput(); err != nil {
		log.Panicf("%v\n%s", err, out)
	}
	os.Setenv("PATH", bin+":"+os.Getenv("PATH")+":/usr/sbin")
	m.Run()
}

// A namespace is a computer with only loopback, and a folder.
type namespace struct {
	t            testing.TB
	name, folder string
}

var namespaces atomic.Int32

func newNamespace(t testing.TB) namespace {
	n := namespace{t, fmt.Sprintf("pilotless-%d-%d", os.Getpid(), namespaces.Add(1)), t.TempDir()}
	if out, err := exec.Command("ip", "netns", "add", n.name).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	t.Cleanup(func() { exec.Command("ip", "netns", "delete", n.name).Run() })
	n.run("ip link set lo up")
	return n
}

// inside calls f on a thread in the namespace. Its sockets stay there.
func (n namespace) inside(f func() error) {
	n.t.Helper()
	done := make(chan error)
	go func() {
		runtime.LockOSThread() // for good: the thread ends with the goroutine
		handle, err := netns.GetFromName(n.name)
		if err == nil {
			defer handle.Close()
			if err = netns.Set(handle); err == nil {
				err = f()
			}
		}
		done <- err
	}()
	airtest.Check(n.t, <-done)
}

// random writes a file of random bytes, and returns them.
func (n namespace) random(name string, size int) []byte {
	var seed [32]byte
	copy(seed[:], name)
	data := make([]byte, size)
	rand.NewChaCha8(seed).Read(data)
	n.write(name, data)
	return data
}

func (n namespace) write(name string, data []byte) {
	airtest.Check(n.t, os.WriteFile(filepath.Join(n.folder, name), data, 0o600))
}

func (n namespace) holds(name string, want []byte) {
	n.t.Helper()
	if got, err := os.ReadFile(filepath.Join(n.folder, name)); !bytes.Equal(got, want) {
		n.t.Errorf("%s has %d bytes that are not the %d sent: %v", name, len(got), len(want), err)
	}
}

// A process is a running program, and all that it has said.
type process struct {
	t     testing.TB
	line  string
	cmd   *exec.Cmd
	ended chan struct{}

	mu     sync.Mutex
	output []byte
}

// start runs a command line, whose words are split at spaces.
func (n namespace) start(format string, args ...any) *process {
	p := &process{t: n.t, line: fmt.Sprintf(format, args...), ended: make(chan struct{})}
	p.cmd = exec.CommandContext(n.t.Context(), "ip", append([]string{"netns", "exec", n.name}, strings.Fields(p.line)...)...)
	p.cmd.Dir, p.cmd.Env = n.folder, []string{"PATH=" + os.Getenv("PATH"), "HOME=" + n.folder}
	p.cmd.Stdin, p.cmd.Stdout, p.cmd.Stderr = strings.NewReader("Some text.\n"), p, p
	airtest.Check(n.t, p.cmd.Start())
	go func() {
		defer close(p.ended)
		p.cmd.Wait()
	}()
	n.t.Cleanup(func() {
		if <-p.ended; n.t.Failed() || testing.Verbose() && p.said() != "" {
			n.t.Logf("%s: %v\n%.4000s", p.line, p.cmd.ProcessState, p.said())
		}
	})
	return p
}

// run runs a command line that must succeed.
func (n namespace) run(format string, args ...any) *process {
	n.t.Helper()
	return n.start(format, args...).exits(0)
}

func (p *process) Write(text []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.output = append(p.output, text...)
	return len(text), nil
}

func (p *process) said() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return string(p.output)
}

// says waits for text that matches a pattern, and returns the last submatch.
func (p *process) says(pattern string) string {
	p.t.Helper()
	wanted := regexp.MustCompile(pattern)
	for start, over := time.Now(), false; ; {
		if found := wanted.FindStringSubmatch(p.said()); found != nil {
			return found[len(found)-1]
		}
		if over || time.Since(start) > patience {
			p.t.Fatalf("%s did not say %q", p.line, pattern)
		}
		select {
		case <-p.ended:
			over = true
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func (p *process) exits(status int) *process {
	p.t.Helper()
	select {
	case <-p.ended:
	case <-time.After(patience):
		p.t.Fatalf("%s does not end", p.line)
	}
	if p.cmd.ProcessState.ExitCode() != status {
		p.t.Fatalf("%s: %v, want status %d", p.line, p.cmd.ProcessState, status)
	}
	return p
}

// interrupt ends a server as Ctrl-C does.
func (p *process) interrupt() *process {
	p.t.Helper()
	p.cmd.Process.Signal(syscall.SIGINT)
	return p.exits(0)
}
