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
type Rig struct {
	Address string // of the relay

	t      *testing.T
	direct string
	vfo    string

	mu      sync.Mutex
	keyings string
	clients []net.Conn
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

	// rigctld closes the radio when its last client leaves, so one stays.
	var resident net.Conn
	Await(t, "rigctld", func() bool {
		resident, err = net.Dial("tcp", r.direct)
		return err == nil
	})
	t.Cleanup(func() { resident.Close() })
	go func() {
		for client, err := relay.Accept(); err == nil; client, err = relay.Accept() {
			go r.relay(client)
		}
	}()
	return r
}

func (r *Rig) relay(client net.Conn) {
	defer client.Close()
	server, err := net.Dial("tcp", r.direct)
	if err != nil {
		return
	}
	defer server.Close()
	r.mu.Lock()
	r.clients = append(r.clients, client)
	r.mu.Unlock()
	go io.Copy(client, server)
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

// DropClients breaks the connections that there are.
func (r *Rig) DropClients() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, client := range r.clients {
		client.Close()
	}
}

// Keyed asks rigctld itself whether the radio transmits.
func (r *Rig) Keyed() bool {
	r.t.Helper()
	conn, err := net.Dial("tcp", r.direct)
	Check(r.t, err)
	defer conn.Close()
	conn.SetDeadline(time.Now().Add(time.Minute))
	fmt.Fprintln(conn, "t"+r.vfo)
	var state int
	_, err = fmt.Fscan(conn, &state)
	Check(r.t, err)
	return state != 0
}
