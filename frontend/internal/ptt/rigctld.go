package ptt

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"
)

// rigPatience allows for a radio on a slow serial line, with Hamlib's retries.
const rigPatience = 5 * time.Second

// A rig is a radio behind Hamlib's rigctld, which leaves the PTT as it is when
// a client goes away.
type rig struct {
	address string
	data    bool

	conn    net.Conn // nil until dialled, and after a fault
	replies *bufio.Reader
	vfo     string // the argument that a rigctld started with --vfo wants
}

// A refusal is an error code of Hamlib's.
type refusal string

func (r refusal) Error() string {
	return fmt.Sprintf("rigctld answers %q: check that the radio is on, and rigctld's --ptt-type (-P)", string(r))
}

func (r *rig) set(on bool) error {
	state := "0"
	if on && r.data {
		state = "3"
	} else if on {
		state = "1"
	}
	reused := r.conn != nil
	err := r.setPTT(state)
	if _, refused := errors.AsType[refusal](err); err != nil && !refused && reused {
		err = r.setPTT(state) // the connection had died since the last command
	}
	return err
}

func (r *rig) setPTT(state string) error {
	if r.conn == nil {
		if err := r.dial(); err != nil {
			return err
		}
	}
	reply, err := r.ask("T " + r.vfo + state)
	switch {
	case err != nil || reply == "RPRT 0":
		return err
	case strings.HasPrefix(reply, "RPRT "):
		return refusal(reply)
	}
	r.Close()
	return fmt.Errorf("%s is not rigctld: it answers %.40q", r.address, reply)
}

func (r *rig) dial() (err error) {
	if r.conn, err = net.DialTimeout("tcp", r.address, rigPatience); err != nil {
		return fmt.Errorf("%w: start rigctld, or give its address as rigctld:HOST:PORT", err)
	}
	r.replies, r.vfo = bufio.NewReader(r.conn), ""
	reply, err := r.ask(`\chk_vfo`)
	if strings.TrimPrefix(reply, "CHKVFO ") == "1" {
		r.vfo = "currVFO "
	}
	return err
}

// ask sends one line and reads one.
func (r *rig) ask(command string) (string, error) {
	r.conn.SetDeadline(time.Now().Add(rigPatience))
	var reply []byte
	_, err := fmt.Fprintln(r.conn, command)
	if err == nil {
		reply, err = r.replies.ReadSlice('\n')
	}
	if err != nil {
		r.Close()
		return "", fmt.Errorf("no answer from rigctld at %s: %w", r.address, err)
	}
	return strings.TrimSpace(string(reply)), nil
}

func (r *rig) Close() error {
	if r.conn != nil {
		r.conn.Close()
		r.conn = nil
	}
	return nil
}
