// Package ptt keys a transmitter (push to talk), and sees that it is unkeyed.
package ptt

import (
	"cmp"
	"errors"
	"fmt"
	"sync"
	"time"
)

// A Line keys one transmitter. Its methods are called one at a time.
type Line interface {
	// Key keys for no longer than limit. Call Unkey even if it fails: the
	// radio may have obeyed.
	Key(limit time.Duration) error

	// Unkey also fails if the limit came first.
	Unkey() error

	// Close unkeys if need be, and releases the line.
	Close() error
}

// Open returns a line that is unkeyed. If guard is a command line that runs
// Serve, that process works the line.
func Open(s Spec, guard []string) (Line, error) {
	if s.Kind == none || s.Kind == vox {
		return absent{}, nil
	}
	if len(guard) > 0 {
		return startGuard(s, guard)
	}
	var c contact
	var err error
	switch s.Kind {
	case rigctld:
		c = &rig{address: s.Where, data: s.Data}
	case cm108:
		c, err = findCM108(s, "/")
	default:
		c, err = openSerial(s)
	}
	if err == nil {
		// This shows that keying can work, and ends whatever an earlier run left on.
		if err = c.set(false); err != nil {
			c.Close()
		}
	}
	if err != nil {
		return nil, fmt.Errorf("--ptt %s: %w", s.Kind, err)
	}
	return &timedLine{contact: c}, nil
}

type absent struct{}

func (absent) Key(time.Duration) error { return nil }
func (absent) Unkey() error            { return nil }
func (absent) Close() error            { return nil }

// A contact is one way to switch a transmitter. No call waits without a bound.
type contact interface {
	set(on bool) error
	Close() error
}

var errTimeLimit = errors.New("the transmission ran over its time, so the radio was unkeyed")

func stillKeyed(cause error) error {
	return fmt.Errorf("cannot unkey, so THE RADIO MAY STILL BE TRANSMITTING: %w", cause)
}

// A timedLine adds the time limit to a contact.
type timedLine struct {
	mu      sync.Mutex
	contact contact
	timer   *time.Timer
	keyed   bool // or may be
	expired bool
}

func (l *timedLine) Key(limit time.Duration) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.keyed, l.expired = true, false
	err := l.contact.set(true)
	var timer *time.Timer
	timer = time.AfterFunc(limit, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.timer == timer {
			l.expired = true
			l.release() // after a failure, Unkey tries again and reports
		}
	})
	l.timer = timer
	if err != nil {
		return fmt.Errorf("cannot key the radio: %w", err)
	}
	return nil
}

func (l *timedLine) Unkey() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.release(); err != nil || !l.expired {
		return err
	}
	return errTimeLimit
}

func (l *timedLine) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return cmp.Or(l.release(), l.contact.Close())
}

func (l *timedLine) release() error {
	if l.timer != nil {
		l.timer.Stop()
		l.timer = nil
	}
	if !l.keyed {
		return nil
	}
	if err := l.contact.set(false); err != nil {
		return stillKeyed(err)
	}
	l.keyed = false
	return nil
}
