package ptt

import (
	"cmp"
	"errors"
	"fmt"
	"sync"
	"time"
)

// Unkeying is repeated after every kind of failure, because RF on the cable is
// at its worst while the radio is keyed.
const (
	// Unkey reports a failure after this long. The tries go on behind it.
	unkeyPatience = 5 * time.Second

	// Close gives up after this long.
	closePatience = 2 * time.Minute

	// The pause between tries doubles from the first to the last.
	firstPause = 20 * time.Millisecond
	lastPause  = 500 * time.Millisecond
)

// A contact is one way to switch a transmitter. No call waits without a bound.
type contact interface {
	set(on bool) error

	// unsettled reports whether a key command that went unanswered may still
	// reach the radio.
	unsettled() bool

	Close() error
}

// An unsent error says that a contact's command never left.
type unsent struct{ error }

func (u unsent) Unwrap() error { return u.error }

var errTimeLimit = errors.New("the transmission ran over its time, so the radio was unkeyed")

func stillKeyed(cause error) error {
	return fmt.Errorf("cannot unkey, so THE RADIO MAY STILL BE TRANSMITTING: %w", cause)
}

// A timedLine adds the time limit to a contact, and unkeys until that works.
type timedLine struct {
	contact contact
	warn    func(string)

	mu      sync.Mutex
	timer   *time.Timer // of the limit, or of the next try to unkey
	keyed   bool        // or may be
	expired bool
	alarmed bool // the user was told that unkeying failed
}

func (l *timedLine) Key(limit time.Duration) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.expired = false
	err := l.contact.set(true)
	if _, neverLeft := errors.AsType[unsent](err); !neverLeft {
		l.keyed = true
		l.schedule(limit, func() {
			l.expired = true
			l.keepReleasing() // after a failure, Unkey reports
		})
	}
	if err != nil {
		return fmt.Errorf("cannot key the radio: %w", err)
	}
	return nil
}

func (l *timedLine) Unkey() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	giveUp := time.Now().Add(unkeyPatience)
	err := l.release()
	for pause := firstPause; err != nil && time.Now().Before(giveUp); pause = min(2*pause, lastPause) {
		time.Sleep(pause)
		err = l.release()
	}
	l.retryIfInDoubt()
	switch {
	case err != nil:
		l.alarmed = true
		return stillKeyed(err)
	case l.expired:
		return errTimeLimit
	}
	return nil
}

func (l *timedLine) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	giveUp := time.Now().Add(closePatience)
	err := l.release()
	for l.inDoubt() && time.Now().Before(giveUp) {
		time.Sleep(lastPause)
		err = l.release()
	}
	if err != nil {
		err = stillKeyed(err)
	}
	return cmp.Or(err, l.contact.Close())
}

func (l *timedLine) inDoubt() bool { return l.keyed || l.contact.unsettled() }

func (l *timedLine) keepReleasing() {
	l.release()
	l.retryIfInDoubt()
}

func (l *timedLine) retryIfInDoubt() {
	if l.inDoubt() {
		l.schedule(lastPause, l.keepReleasing)
	}
}

// release tries once to unkey, if the radio may be keyed.
func (l *timedLine) release() error {
	l.cancel()
	if !l.inDoubt() {
		return nil
	}
	err := l.contact.set(false)
	l.keyed = err != nil
	if l.alarmed && !l.keyed {
		l.alarmed = false
		l.warn("the radio is unkeyed now")
	}
	return err
}

// schedule calls f after d, with the lock held, unless it is cancelled first. It
// replaces what was scheduled before.
func (l *timedLine) schedule(d time.Duration, f func()) {
	l.cancel()
	var timer *time.Timer
	timer = time.AfterFunc(d, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.timer == timer {
			f()
		}
	})
	l.timer = timer
}

func (l *timedLine) cancel() {
	if l.timer != nil {
		l.timer.Stop()
		l.timer = nil
	}
}
