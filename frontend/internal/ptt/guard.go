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
	"syscall"
	"time"
)

// No handler runs in a process that crashes, or is killed or stopped, and
// rigctld and a CM108 would then stay keyed. So a second process, the guard,
// holds the line. It reads a Spec and then times from a pipe, in JSON: a time
// above 0 keys for that long at most, and 0 unkeys. It answers each with the text
// of its error, or "". The system closes the pipe however the first process ends.

// guardPatience is longer than the slowest answer of any contact.
const guardPatience = 6 * rigPatience

// Serve is the guard.
func Serve(in io.Reader, out io.Writer) (err error) {
	signal.Ignore(os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	requests := json.NewDecoder(in)
	answer := func(err error) {
		text := ""
		if err != nil {
			text = err.Error()
		}
		json.NewEncoder(out).Encode(text) // if nobody listens, the input ends too
	}
	var s Spec
	if err := requests.Decode(&s); err != nil {
		return err
	}
	line, err := Open(s, nil)
	if answer(err); err != nil {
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
	process  *exec.Cmd
	requests io.WriteCloser
	answers  *json.Decoder
	keyed    bool // or may be
}

var errGuardLost = errors.New("the process that holds the PTT has ended")

func startGuard(s Spec, command []string) (Line, error) {
	g := &guardedLine{spec: s, process: exec.Command(command[0], command[1:]...)}
	g.process.Stderr, g.process.SysProcAttr = os.Stderr, detached()
	requests, inErr := g.process.StdinPipe()
	answers, outErr := g.process.StdoutPipe()
	if err := cmp.Or(inErr, outErr, g.process.Start()); err != nil {
		return nil, fmt.Errorf("cannot start the process that holds the PTT: %w", err)
	}
	g.requests, g.answers = requests, json.NewDecoder(answers)
	if err := ask(g, s); err != nil {
		g.Close()
		return nil, err
	}
	return g, nil
}

func ask[R Spec | time.Duration](g *guardedLine, request R) error {
	defer g.killIfStuck().Stop()
	var text string
	if json.NewEncoder(g.requests).Encode(request) != nil || g.answers.Decode(&text) != nil {
		return errGuardLost
	}
	if text != "" {
		return errors.New(text)
	}
	return nil
}

func (g *guardedLine) killIfStuck() *time.Timer {
	return time.AfterFunc(guardPatience, func() { g.process.Process.Kill() })
}

func (g *guardedLine) Key(limit time.Duration) error {
	g.keyed = true
	return ask(g, max(limit, 1))
}

func (g *guardedLine) Unkey() error {
	err := ask(g, time.Duration(0))
	if err == errGuardLost && g.keyed {
		line, openErr := Open(g.spec, nil) // which unkeys
		if openErr != nil {
			return stillKeyed(openErr)
		}
		line.Close()
	}
	g.keyed = false // a guard that could not unkey tries again as it ends
	return err
}

func (g *guardedLine) Close() (err error) {
	if g.keyed {
		err = g.Unkey()
	}
	defer g.killIfStuck().Stop()
	g.requests.Close()
	g.process.Wait() // it reports its own failure
	return err
}
