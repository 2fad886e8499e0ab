// Package ptt keys a transmitter (push to talk), and sees that it is unkeyed.
package ptt

import (
	"fmt"
	"time"
)

// A Line keys one transmitter. Its methods are called one at a time.
type Line interface {
	// Key keys for no longer than limit. Call Unkey even if it fails: the
	// radio may have obeyed.
	Key(limit time.Duration) error

	// Unkey also fails if the limit came first. After any other failure the line
	// goes on trying by itself.
	Unkey() error

	// Close unkeys if need be, and releases the line.
	Close() error
}

// Open returns a line that is unkeyed. If guard is a command line that runs
// Serve, that process works the line. Any goroutine may call warn.
func Open(s Spec, guard []string, warn func(string)) (Line, error) {
	if s.Kind == none || s.Kind == vox {
		return absent{}, nil
	}
	if len(guard) > 0 {
		return startGuard(s, guard, warn)
	}
	var c contact
	var err error
	switch s.Kind {
	case rigctld:
		c = &rig{address: s.Where, data: s.Data, warn: warn}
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
	return &timedLine{contact: c, warn: warn}, nil
}

type absent struct{}

func (absent) Key(time.Duration) error { return nil }
func (absent) Unkey() error            { return nil }
func (absent) Close() error            { return nil }
