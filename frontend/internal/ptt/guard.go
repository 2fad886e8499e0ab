package ptt

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"sync"
	"syscall"
	"time"
)

// No handler runs in a process that crashes, or is killed or stopped, and
// rigctld and a CM108 would then stay keyed. So a second process, the guard,
// holds the line. It reads a Spec and then times from a pipe, in JSON: a time
// above 0 keys for that long at most, and 0 unkeys. It answers each with a message,
// and sends warnings at any time. The system closes the pipe however the first
// process ends.

// guardPatience is longer than the slowest answer of any contact, with a try to
// unkey before it.
const guardPatience = time.Minute

// A message from the guard is a warning or else an answer, with any error.
type message struct {
	Warning, Error string
}

// Serve is the guard.
func Serve(in io.Reader, out io.Writer) (err error) {
	signal.Ignore(os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	var writing sync.Mutex
	send := func(m message) {
		writing.Lock()
		defer writing.Unlock()
		json.NewEncoder(out).Encode(m) // if nobody listens, the input ends too
	}
	answer := func(err error) {
		if err != nil {
			send(message{Error: err.Error()})
		} else {
			send(message{})
		}
	}

	requests := json.NewDecoder(in)
	var s Spec
	if err := requests.Decode(&s); err != nil {
		return err
	}
	line, err := Open(s, nil, func(text string) { send(message{Warning: text}) })
	answer(err)
	if err != nil {
		return nil
	}
	defer func() { err = line.Close() }()
	for limit := time.Duration(0); requests.Decode(&limit) == nil; {
		if limit > 0 {
			answer(line.Key(limit))
		} else {
			answer(line.Unkey())
		}
	}
	return nil
}

// A guardedLine is the other end of the pipe.
type guardedLine struct {
	spec     Spec
	warn     func(string)
	process  *exec.Cmd
	requests io.WriteCloser
	answers  chan string // closed when the guard has ended
	keyed    bool        // or may be
	stuck    bool        // the last Unkey failed, so the guard may still be trying
}

// ErrGuardLost ends a line for good. Any other failure may pass.
var ErrGuardLost = errors.New("the process that holds the PTT has ended")

func startGuard(s Spec, command []string, warn func(string)) (Line, error) {
	process := exec.Command(command[0], command[1:]...)
	process.Stderr, process.SysProcAttr = os.Stderr, detached()
	requests, inErr := process.StdinPipe()
	messages, outErr := process.StdoutPipe()
	if err := cmp.Or(inErr, outErr, process.Start()); err != nil {
		return nil, fmt.Errorf("cannot start the process that holds the PTT: %w", err)
	}
	g := &guardedLine{spec: s, warn: warn, process: process, requests: requests, answers: make(chan string, 1)}
	go g.listen(json.NewDecoder(messages))
	if err := ask(g, s); err != nil {
		g.Close()
		return nil, err
	}
	return g, nil
}

// listen passes on the guard's messages until it ends.
func (g *guardedLine) listen(messages *json.Decoder) {
	defer close(g.answers)
	defer g.process.Wait() // it reports its own failure
	for m := (message{}); messages.Decode(&m) == nil; {
		if m.Warning != "" {
			g.warn(m.Warning)
		} else {
			g.answers <- m.Error
		}
	}
}

func ask[R Spec | time.Duration](g *guardedLine, request R) error {
	killer := time.AfterFunc(guardPatience, func() { g.process.Process.Kill() })
	defer killer.Stop()
	if err := json.NewEncoder(g.requests).Encode(request); err != nil {
		return ErrGuardLost
	}
	text, alive := <-g.answers
	switch {
	case !alive:
		return ErrGuardLost
	case text != "":
		return errors.New(text)
	}
	return nil
}

func (g *guardedLine) Key(limit time.Duration) error {
	g.keyed = true
	return ask(g, max(limit, 1))
}

func (g *guardedLine) Unkey() error {
	err := ask(g, time.Duration(0))
	if err == ErrGuardLost && g.keyed {
		line, openErr := Open(g.spec, nil, g.warn) // which unkeys
		if openErr != nil {
			return errors.Join(err, stillKeyed(openErr))
		}
		line.Close()
	}
	g.keyed, g.stuck = false, err != nil
	return err
}

// Close waits for the guard, so that it cannot unkey the next command's
// transmission. It leaves behind one that could not unkey: the user must hear of
// that at once, and the guard goes on trying.
func (g *guardedLine) Close() (err error) {
	if g.keyed {
		err = g.Unkey()
	}
	g.requests.Close()
	if !g.stuck {
		select {
		case <-g.answers:
		case <-time.After(guardPatience):
		}
	}
	return err
}
