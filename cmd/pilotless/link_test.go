package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"
)

// A linkEnd is a running program whose messages are read as they come.
type linkEnd struct {
	*exec.Cmd
	t     *testing.T
	input io.Writer
	lines *bufio.Scanner
}

// startEnd runs a command line in a folder. TestMain has put pilotless on the path.
func startEnd(t *testing.T, folder, line string) linkEnd {
	t.Helper()
	args := strings.Fields(line)
	e := linkEnd{Cmd: exec.CommandContext(t.Context(), args[0], args[1:]...), t: t}
	e.Dir = folder
	e.input, _ = e.StdinPipe()
	output, _ := e.StdoutPipe()
	e.Stderr, e.lines = e.Stdout, bufio.NewScanner(output)
	if err := e.Start(); err != nil {
		t.Fatal(err)
	}
	patience := time.AfterFunc(5*time.Minute, func() { e.Process.Kill() })
	t.Cleanup(func() {
		patience.Stop()
		e.Wait()
	})
	return e
}

// says waits for a line that matches a pattern, and returns the last submatch.
func (e linkEnd) says(pattern string) string {
	e.t.Helper()
	for wanted := regexp.MustCompile(pattern); e.lines.Scan(); {
		e.t.Logf("%v: %q", e.Args[:2], e.lines.Text())
		if found := wanted.FindStringSubmatch(e.lines.Text()); found != nil {
			return found[len(found)-1]
		}
	}
	e.t.Fatalf("%v ended without saying %q", e.Args, pattern)
	return ""
}

func (e linkEnd) exits(status int) {
	e.t.Helper()
	if e.Wait(); e.ProcessState.ExitCode() != status {
		e.t.Errorf("%v: %v, want status %d", e.Args, e.ProcessState, status)
	}
}

// freeUDP returns a front end on a loopback port that the system has just given.
func freeUDP(t testing.TB) string {
	conn, err := net.ListenPacket("udp4", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	return "udp://" + conn.LocalAddr().String()
}

func writeRandom(t *testing.T, path string, size int) []byte {
	data := make([]byte, size)
	rand.NewChaCha8([32]byte{}).Read(data)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return data
}

// The file has 1 MB if CI is set, and otherwise a tenth of that.
func TestFileCrossesUDP(t *testing.T) {
	t.Parallel()
	size := 100_000
	if os.Getenv("CI") != "" {
		size *= 10
	}
	folder, radio := t.TempDir(), freeUDP(t)+" --symbol-rate 2M --rate 4M --turnaround 1ms --timeout 2m"
	file := writeRandom(t, filepath.Join(folder, "file"), size)
	recv := startEnd(t, folder, "pilotless recv -o copy "+radio)
	send := startEnd(t, folder, "pilotless send file "+radio)
	send.says(fmt.Sprintf("delivered %d bytes", size))
	send.says("the receiver has confirmed the SHA-256")
	send.exits(0)
	recv.says("the SHA-256 matches")
	recv.exits(0)
	if got, err := os.ReadFile(filepath.Join(folder, "copy")); !bytes.Equal(got, file) {
		t.Errorf("the copy differs: %d bytes, %v", len(got), err)
	}
}

func TestInterruptedRecvLeavesTheOldFile(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot interrupt another process")
	}
	t.Parallel()
	folder, radio := t.TempDir(), freeUDP(t)+" --timeout 2m"
	old := writeRandom(t, filepath.Join(folder, "copy"), 10)
	recv := startEnd(t, folder, "pilotless recv -o copy "+radio)
	io.WriteString(startEnd(t, folder, "pilotless send - "+radio).input, "only a start")
	for tries, begun := 0, false; !begun && tries < 10_000; tries++ {
		time.Sleep(10 * time.Millisecond)
		temporary, _ := filepath.Glob(filepath.Join(folder, ".*"))
		for _, path := range temporary {
			data, _ := os.ReadFile(path)
			begun = len(data) > 0
		}
	}
	recv.Process.Signal(os.Interrupt)
	recv.says("received 12 bytes")
	recv.says("copy was not written")
	recv.exits(1)
	files, _ := os.ReadDir(folder)
	if got, _ := os.ReadFile(filepath.Join(folder, "copy")); !bytes.Equal(got, old) || len(files) != 1 {
		t.Errorf("the folder holds %v, and the copy %q", files, got)
	}
}

func TestEndsGiveUpAlone(t *testing.T) {
	t.Parallel()
	for line, says := range map[string]string{"send - ": "no receiver answered in 100ms", "recv -o copy ": "no sender began a transfer in 100ms"} {
		end := startEnd(t, t.TempDir(), "pilotless "+line+freeUDP(t)+" --wait 100ms")
		end.says(says)
		end.says("Check that the other end runs")
		end.exits(1)
	}
}

func TestKissutilTalksThroughTwoTNCs(t *testing.T) {
	if _, err := exec.LookPath("kissutil"); err != nil && os.Getenv("CI") == "" {
		t.Skip("kissutil, of the package direwolf, is not installed")
	}
	t.Parallel()
	radio := freeUDP(t)
	var clients []linkEnd
	var port string
	for range 2 {
		tnc := startEnd(t, "", "pilotless tnc --listen 127.0.0.1:0 "+radio)
		port = tnc.says(`KISS on 127\.0\.0\.1:(\d+)`)
		clients = append(clients, startEnd(t, t.TempDir(), "kissutil -h 127.0.0.1 -p "+port))
		tnc.says("connected")
	}
	// kissutil drops what is typed before it has noted its own socket, so each first hears a frame.
	// The end that came second speaks first, so the other knows where it is.
	opener, err := net.Dial("tcp", "127.0.0.1:"+port)
	if err != nil {
		t.Fatal(err)
	}
	defer opener.Close()
	io.WriteString(opener, "\xc0\x00\xa8\x8a\xa6\xa8\x40\x40\xe0\x9c\x60\x86\x82\x98\x98\x61\x03\xf0ready\xc0")
	clients[0].says(`N0CALL>TEST:ready`)
	io.WriteString(clients[0].input, "p 255\nN0CALL>TEST:a<0xc0>b<0xdb>c\n")
	clients[1].says(`N0CALL>TEST:a.+b.+c`)
	io.WriteString(clients[1].input, "N1CALL>TEST,WIDE1-1:and back\n")
	clients[0].says(`N1CALL>TEST,WIDE1-1:and back`)
}

func TestInterruptedTransferResumes(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot interrupt another process")
	}
	t.Parallel()
	folder, radio := t.TempDir(), freeUDP(t)+" --timeout 2m"
	file := writeRandom(t, filepath.Join(folder, "file"), 30_000)
	recv := startEnd(t, folder, "pilotless recv -o copy "+radio)
	send := startEnd(t, folder, "pilotless send file --packet 100 --window 1 "+radio) // half a minute
	for tries, held := 0, []byte(nil); len(held) == 0 && tries < 10_000; tries++ {
		time.Sleep(10 * time.Millisecond)
		held, _ = os.ReadFile(filepath.Join(folder, ".copy.part"))
	}
	send.Process.Signal(os.Interrupt)
	send.says("failed: interrupted")
	held := recv.says(`\.copy\.part holds (\d+) bytes`)
	recv.says("the sender was interrupted")
	send.exits(1)
	recv.exits(1)

	recv = startEnd(t, folder, "pilotless recv -o copy "+radio)
	send = startEnd(t, folder, "pilotless send file "+radio)
	send.says("resumed after " + held + " bytes")
	send.exits(0)
	recv.exits(0)
	files, _ := os.ReadDir(folder)
	if got, err := os.ReadFile(filepath.Join(folder, "copy")); !bytes.Equal(got, file) || len(files) != 2 {
		t.Errorf("the copy has %d bytes, %v; the folder holds %v", len(got), err, files)
	}
}
