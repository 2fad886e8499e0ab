package ptt

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"time"
)

const (
	// rigctld 4.5 closes a departed client's descriptor more than once, and so
	// may hang up on a newcomer that has been given the same number. A command
	// is tried so many times, with a pause that grows by this step.
	rigTries = 6
	rigPause = 20 * time.Millisecond

	// rigctld answers a query just after keying from its cache.
	readBackPatience = time.Second
)

// Tests shorten these.
var (
	// rigPatience allows for a radio on a slow serial line, with Hamlib's retries.
	rigPatience = 5 * time.Second

	// lateKeyWindow is how long an unanswered key command may wait in a tunnel, or
	// in rigctld behind a slow radio, and still be obeyed.
	lateKeyWindow = 20 * time.Second
)

var errNoAnswer = errors.New("no answer from rigctld")

// A rig is a radio behind Hamlib's rigctld, which leaves the PTT as it is when
// a client goes away.
type rig struct {
	address string
	data    bool
	warn    func(string)

	conn    *net.TCPConn // nil until dialled, and after a fault
	replies *bufio.Reader
	vfo     string // the argument that a rigctld started with --vfo wants

	working   bool      // a command has succeeded
	lost      bool      // and the connection has broken since
	readBack  bool      // a keying has been checked
	lateUntil time.Time // see unsettled
}

// A refusal is an error code of Hamlib's.
type refusal string

func (r refusal) Error() string {
	return fmt.Sprintf("rigctld answers %q: check that the radio is on, and rigctld's --ptt-type (-P)", string(r))
}

func (r *rig) unsettled() bool { return time.Now().Before(r.lateUntil) }

func (r *rig) set(on bool) error {
	if r.conn != nil && r.hungUp() {
		r.reset()
	}
	start, reused := time.Now(), r.conn != nil
	sent := false
	for try := 1; ; try++ {
		err := r.dial()
		if err == nil {
			sent = true
			err = r.setPTT(on)
		}
		stale := reused && try == 1 // the path may have died since the last command
		patient := stale || time.Since(start) < rigPatience
		if errors.Is(err, errNoAnswer) && try < rigTries && patient {
			time.Sleep(time.Duration(try) * rigPause)
			continue
		}
		if !sent {
			return unsent{err}
		}
		return err
	}
}

func (r *rig) setPTT(on bool) error {
	state := "0"
	if on && r.data {
		state = "3"
	} else if on {
		state = "1"
	}
	reply, err := r.ask("T" + r.vfo + " " + state)
	for err == nil && isPTTState(reply) { // the late answer to confirmKeyed
		reply, err = r.readLine()
	}
	switch {
	case err != nil:
		if on && errors.Is(err, os.ErrDeadlineExceeded) {
			r.lateUntil = time.Now().Add(lateKeyWindow)
		}
		return err
	case !strings.HasPrefix(reply, "RPRT "):
		r.reset()
		return fmt.Errorf("%s is not rigctld: it answers %.40q", r.address, reply)
	case reply != "RPRT 0":
		return refusal(reply)
	}
	if r.lost {
		r.warn("the connection to rigctld broke, and is made again")
	}
	r.working, r.lost = true, false
	if on && !r.readBack {
		r.readBack = true
		r.confirmKeyed()
	}
	return nil
}

func isPTTState(reply string) bool { return len(reply) == 1 && '0' <= reply[0] && reply[0] <= '3' }

// confirmKeyed warns unless the radio says that it transmits, or that it cannot
// tell. Hamlib reports success for a PTT of type None, and skips the commands
// for a radio that is off: it then leaves a query unanswered.
func (r *rig) confirmKeyed() {
	r.conn.SetDeadline(time.Now().Add(readBackPatience))
	fmt.Fprintln(r.conn, "t"+r.vfo) // a failure shows in the reading
	line, _ := r.replies.ReadSlice('\n')
	if reply := strings.TrimSpace(string(line)); reply == "" || reply == "0" || reply == "RPRT 0" {
		r.warn("rigctld accepts the key command, but does not report the radio as transmitting: check that the radio is on, and rigctld's --ptt-type (-P)")
	}
}

// hungUp reports whether rigctld has closed the connection, and discards what it
// has sent unasked.
func (r *rig) hungUp() bool {
	r.conn.SetDeadline(time.Now().Add(time.Millisecond))
	_, err := r.replies.Discard(r.replies.Size())
	return !errors.Is(err, os.ErrDeadlineExceeded)
}

// dial connects, unless there is a connection.
func (r *rig) dial() error {
	if r.conn != nil {
		return nil
	}
	conn, err := net.DialTimeout("tcp", r.address, rigPatience)
	if err != nil {
		return fmt.Errorf("%w: start rigctld, or give its address as rigctld:HOST:PORT", err)
	}
	r.conn, r.replies = conn.(*net.TCPConn), bufio.NewReader(conn)
	r.vfo = ""
	reply, err := r.ask(`\chk_vfo`)
	if strings.TrimPrefix(reply, "CHKVFO ") == "1" {
		r.vfo = " currVFO"
	}
	return err
}

// ask sends one line and reads one.
func (r *rig) ask(command string) (string, error) {
	r.conn.SetDeadline(time.Now().Add(rigPatience))
	if _, err := fmt.Fprintln(r.conn, command); err != nil {
		return "", r.fail(err)
	}
	return r.readLine()
}

func (r *rig) readLine() (string, error) {
	line, err := r.replies.ReadSlice('\n')
	if err != nil {
		return "", r.fail(err)
	}
	return strings.TrimSpace(string(line)), nil
}

func (r *rig) fail(cause error) error {
	r.reset()
	return fmt.Errorf("%w at %s: %w", errNoAnswer, r.address, cause)
}

// reset drops the connection and what it has not delivered. After an orderly
// close the system would go on resending a key command, even once we have gone.
func (r *rig) reset() {
	r.conn.SetLinger(0)
	r.Close()
	r.lost = r.working
}

func (r *rig) Close() error {
	if r.conn != nil {
		r.conn.Close()
		r.conn = nil
	}
	return nil
}
