package standin

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os/exec"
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
	direct   string
	vfo      string
	resident *bufio.ReadWriter // for Keyed

	mu      sync.Mutex
	keyings string
	clients []net.Conn
	hangUps int // on so many of the next clients
	onPTT   func(on bool)
}

// StartRig starts rigctld on loopback. Without "-P", "RIG" among the arguments
// it refuses to key.
func StartRig(t *testing.T, args ...string) *Rig {
	t.Helper()
	relay, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	t.Cleanup(func() { relay.Close() })
	free, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	free.Close()
	r := &Rig{Address: relay.Addr().String(), t: t, direct: free.Addr().String()}
	if strings.Contains(strings.Join(args, " "), "--vfo") {
		r.vfo = " currVFO"
	}
	_, port, _ := net.SplitHostPort(r.direct)
	daemon(t, "libhamlib-utils", exec.Command("rigctld", append(args, "-m", "1", "-T", "127.0.0.1", "-t", port)...))

	var resident net.Conn
	Await(t, "rigctld", func() bool {
		resident, err = net.Dial("tcp", r.direct)
		return err == nil
	})
	t.Cleanup(func() { resident.Close() })
	resident.SetDeadline(time.Now().Add(10 * time.Minute))
	r.resident = bufio.NewReadWriter(bufio.NewReader(resident), bufio.NewWriter(resident))
	go func() {
		for client, err := relay.Accept(); err == nil; client, err = relay.Accept() {
			go r.relay(client)
		}
	}()
	return r
}

func (r *Rig) relay(client net.Conn) {
	defer client.Close()
	if !r.admit(client) {
		return
	}
	server, err := net.Dial("tcp", r.direct)
	if err != nil {
		return
	}
	go func() {
		defer server.Close()
		io.Copy(client, server)
		io.Copy(io.Discard, server) // until rigctld ends
	}()
	for lines := bufio.NewScanner(client); lines.Scan(); {
		if line := lines.Text(); strings.HasPrefix(line, "T ") {
			state := line[len(line)-1:]
			r.mu.Lock()
			if r.onPTT != nil {
				r.onPTT(state != "0")
			}
			r.keyings += state
			r.mu.Unlock()
		}
		fmt.Fprintln(server, lines.Text())
	}
}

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
	fmt.Fprintln(r.resident, "t"+r.vfo)
	Check(r.t, r.resident.Flush())
	var state int
	_, err := fmt.Fscanln(r.resident, &state)
	Check(r.t, err)
	return state != 0
}
