package arq

import (
	"crypto/sha256"
	"fmt"
	"io"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// inputEvery is the time between looks at an input that has stalled.
const inputEvery = 20 * time.Millisecond

// A Sender is the station that sends a file.
type Sender struct {
	outbound

	// Seeker, if set, is what the input reads. It lets a transfer resume.
	Seeker io.ReadSeeker

	closing, done bool // the farewell is on the air, or has left
}

// NewSender returns a sender of an input whose size is negative if unknown.
func NewSender(c Settings, input Input, size int64) *Sender {
	s := &Sender{outbound: newOutbound(&c, input, 0)}
	s.stats.Size = max(size, -1)
	return s
}

// Done implements air.Station.
func (s *Sender) Done() bool { return s.done }

// Result returns the totals and, unless the file has arrived, why not. That is
// cause if the transfer was still under way.
func (s *Sender) Result(cause error) (Stats, error) {
	if s.outcome == underWay {
		return s.stats, cause
	}
	return s.stats, s.err
}

// Interrupt implements air.Station.
func (s *Sender) Interrupt(_ time.Duration, cause error) {
	if s.outcome == underWay {
		s.stop(interrupted, cause)
		s.done = s.choice == nil
	}
}

// Step implements air.Station.
func (s *Sender) Step(now time.Duration, busy bool) ([]air.Burst, time.Duration) {
	switch {
	case s.done:
		return nil, now
	case s.choice == nil:
		return s.offer(now, busy)
	}
	if err := s.timedOut(now, "the receiver"); err != nil && s.outcome == underWay {
		s.stop(gaveUp, err)
	}
	if s.outcome == underWay {
		if !s.exchange.open && !s.hasWork() && now < s.nextPoll(s.lastReport, s.keepAlive()) {
			return nil, now + inputEvery
		}
		if ok, wake := s.clear(now, busy); !ok {
			return nil, wake
		}
		return s.speak(now), now
	}
	if now < s.due {
		return nil, s.due
	}
	s.closing = true
	return s.farewell(s.outcome), now
}

func (s *Sender) offer(now time.Duration, busy bool) ([]air.Burst, time.Duration) {
	if now >= s.Wait && (now >= s.due || !s.exchange.open || s.exchange.tries > 1) {
		s.stop(gaveUp, fmt.Errorf("%w: no receiver answered in %v", ErrTimeout, s.Wait))
		s.done = true
		return nil, now
	}
	if ok, wake := s.clear(now, busy); !ok {
		return nil, wake
	}
	if s.exchange.open {
		s.began = s.due // the wait for a receiver is no part of the transfer
	}
	t := terms{Version: version, Modes: knownModes()}
	if s.Seeker != nil {
		t.Flags |= canResume
	}
	return s.greet(frame{kind: offerFrame, size: s.stats.Size, body: t.marshal(holding{})}), now
}

// Sending implements air.Station.
func (s *Sender) Sending(now time.Duration) bool {
	if s.outcome == underWay {
		s.pass(now)
	}
	return s.outcome == underWay || s.closing
}

// Sent implements air.Station.
func (s *Sender) Sent(now time.Duration, symbols int64) {
	s.stats.Symbols += symbols
	if s.done = s.done || s.closing; s.outcome != underWay {
		s.milestones = nil // the turn may have been cut
	}
	if s.asked(now); s.choice != nil {
		s.stats.Elapsed = now - s.began
	}
}

// Hear implements air.Station.
func (s *Sender) Hear(now time.Duration, h air.Heard) {
	f, ok := frameOf(h)
	s.hear(now, h, f, ok, s.id)
	if ok && s.choice == nil && s.exchange.open && f.kind == acceptFrame && f.id == s.id {
		peer, held := parseTerms(f.body)
		s.meet(now, f.transfer, peer, float64(f.snr)/2, s.snrOf(h))
		if err := s.resume(held); err != nil {
			s.stop(fileFailed, err)
		}
	}
}

// resume skips what the receiver holds, if the input starts with the same bytes.
func (s *Sender) resume(held holding) error {
	if held.Bytes <= 0 || s.Seeker == nil {
		return nil
	}
	hash := sha256.New()
	n, err := io.CopyN(hash, s.Seeker, held.Bytes)
	switch {
	case err != nil && err != io.EOF:
		return err
	case err == io.EOF || [sha256.Size]byte(hash.Sum(nil)) != held.Sum:
		_, err = s.Seeker.Seek(-n, io.SeekCurrent)
		return err
	}
	s.hash = hash
	s.stats.Bytes, s.stats.Carried, s.stats.Resumed = n, n, n
	s.add(frame{kind: startFrame, id: s.id, size: n})
	return nil
}
