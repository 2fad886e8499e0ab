package ptt

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"
)

const (
	// rigPatience allows for a radio on a slow serial line, with Hamlib's retries.
	rigPatience = 5 * time.Second

	// rigctld 4.5 closes a departed client's descriptor more than once, and so
	// may hang up on a newcomer that has been given the same number. A command
	// is tried so many times, with a pause that grows by this step.
	rigTries = 6
	rigPause = 20 * time.Millisecond
)

var errNoAnswer = errors.New("no answer from rigctld")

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
	start, reused := time.Now(), r.conn != nil
	for try := 1; ; try++ {
		err := r.setPTT(state)
		stale := reused && try == 1 // the connection may have died since the last command
		if !errors.Is(err, errNoAnswer) || try == rigTries || !stale && time.Since(start) >= rigPatience {
			return err
		}
		time.Sleep(time.Duration(try) * rigPause)
	}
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
		return "", fmt.Errorf("%w at %s: %w", errNoAnswer, r.address, err)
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
