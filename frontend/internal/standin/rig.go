package standin

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

// A Rig is the real rigctld with Hamlib's dummy radio, behind a relay that notes
// the PTT commands which pass.
//
// rigctld may hang up on a client that connects as another leaves, and closes the
// radio when the last has left. So no connection to it ends before the test does.
type Rig struct {
	Address string // of the relay

	t        *testing.T
	args     []string
	vfo      string
	server   *exec.Cmd
	listener net.Listener
	resident *bufio.ReadWriter // for Keyed

	mu       sync.Mutex
	keyings  string
	clients  []net.Conn
	hangUps  int           // on so many of the next clients
	refusals int           // of so many of the next PTT commands
	held     chan heldLine // if set, takes the next PTT command
	onPTT    func(on bool)
}

// A heldLine is a command that the relay kept until its client had gone.
type heldLine struct {
	text  string
	reset bool // the client reset the connection
}

// StartRig starts rigctld on loopback. Without "-P", "RIG" among the arguments
// it refuses to key.
func StartRig(t *testing.T, args ...string) *Rig {
	t.Helper()
	r := &Rig{Address: "127.0.0.1:0", t: t, args: args}
	if slices.Contains(args, "--vfo") {
		r.vfo = " currVFO"
	}
	r.Start()
	return r
}

// Start starts rigctld again after Stop, at the same Address.
func (r *Rig) Start() {
	t := r.t
	t.Helper()
	relay, err := net.Listen("tcp", r.Address)
	Check(t, err)
	t.Cleanup(func() { relay.Close() })
	free, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	free.Close()
	r.listener, r.Address = relay, relay.Addr().String()
	direct := free.Addr().String()
	_, port, _ := net.SplitHostPort(direct)
	r.server = exec.Command("rigctld", append(r.args, "-m", "1", "-T", "127.0.0.1", "-t", port)...)
	daemon(t, "libhamlib-utils", r.server)

	var resident net.Conn
	Await(t, "rigctld", func() bool {
		resident, err = net.Dial("tcp", direct)
		return err == nil
	})
	t.Cleanup(func() { resident.Close() })
	resident.SetDeadline(time.Now().Add(10 * time.Minute))
	r.resident = bufio.NewReadWriter(bufio.NewReader(resident), bufio.NewWriter(resident))
	go func() {
		for client, err := relay.Accept(); err == nil; client, err = relay.Accept() {
			go r.relay(client, direct)
		}
	}()
}

// Stop ends rigctld and its connections.
func (r *Rig) Stop() {
	r.listener.Close()
	r.DropClients(0)
	r.server.Process.Kill()
}

func (r *Rig) relay(client net.Conn, direct string) {
	defer client.Close()
	if !r.admit(client) {
		return
	}
	server, err := net.Dial("tcp", direct)
	if err != nil {
		return
	}
	go func() {
		defer server.Close()
		io.Copy(client, server)
		io.Copy(io.Discard, server) // until rigctld ends
	}()
	for lines := bufio.NewScanner(client); lines.Scan(); {
		if line := lines.Text(); !strings.HasPrefix(line, "T ") || r.passPTT(client, line) {
			fmt.Fprintln(server, line)
		}
	}
}

// passPTT notes a PTT command, and reports whether it goes on to rigctld.
func (r *Rig) passPTT(client net.Conn, line string) bool {
	r.mu.Lock()
	if held := r.held; held != nil {
		r.held = nil
		r.mu.Unlock()
		_, err := io.Copy(io.Discard, client)
		held <- heldLine{line, err != nil}
		return false
	}
	defer r.mu.Unlock()
	if r.refusals > 0 {
		r.refusals--
		fmt.Fprintln(client, "RPRT -9")
		return false
	}
	state := line[len(line)-1:]
	if r.onPTT != nil {
		r.onPTT(state != "0")
	}
	r.keyings += state
	return true
}

// Refuse answers the next n PTT commands as rigctld does when the radio rejects them.
func (r *Rig) Refuse(n int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.refusals = n
}

// HoldNext keeps the next PTT command back, as a stalled tunnel would. deliver
// has rigctld obey it, and reports whether its client had reset the connection.
func (r *Rig) HoldNext() (deliver func() (reset bool)) {
	held := make(chan heldLine, 1)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.held = held
	return func() bool {
		line := <-held
		r.ask(line.text)
		return line.reset
	}
}

// SwitchOff switches the radio off. rigctld stays.
func (r *Rig) SwitchOff() { r.ask(`\set_powerstat 0`) }

func (r *Rig) admit(client net.Conn) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.hangUps > 0 {
		r.hangUps--
		return false
	}
	r.clients = append(r.clients, client)
	return true
}

// OnPTT has a function called before each PTT command reaches rigctld.
func (r *Rig) OnPTT(f func(on bool)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.onPTT = f
}

// Keyings returns the PTT states asked for so far, such as "010".
func (r *Rig) Keyings() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.keyings
}

// DropClients breaks the connections that there are, and the next few too.
func (r *Rig) DropClients(next int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.hangUps = next
	for _, client := range r.clients {
		client.Close()
	}
}

// Keyed asks rigctld itself whether the radio transmits.
func (r *Rig) Keyed() bool {
	r.t.Helper()
	state, err := strconv.Atoi(r.ask("t" + r.vfo))
	Check(r.t, err)
	return state != 0
}

func (r *Rig) ask(command string) string {
	r.t.Helper()
	fmt.Fprintln(r.resident, command)
	Check(r.t, r.resident.Flush())
	reply, err := r.resident.ReadString('\n')
	Check(r.t, err)
	return strings.TrimSpace(reply)
}
