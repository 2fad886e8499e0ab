package vara

import (
	"cmp"
	"context"
	"errors"
	"fmt"
)

// defaultTuneLevel is about the mean power of a burst, in dB from its peaks.
const defaultTuneLevel = -5

var errOnAir = errors.New("a call or a CQ is under way")

// An announcement is a CQ or a carrier.
type announcement struct {
	isTune bool
	cancel context.CancelFunc
}

// cq obeys CQFRAME. It needs mu.
func (s *server) cq(h *host, from string, hz float64) error {
	switch {
	case s.ownWidth > widestNarrow && cmp.Or(hz, widths[1]) != widths[1]:
		return s.useWidth(hz)
	case s.ownWidth > widestNarrow || hz == 0:
		hz = 0
	default:
		hz = s.limit(min(hz, cmp.Or(h.width, hz)))
	}
	return s.announce(h, "CQ", false, func(ctx context.Context) error { return s.station.CQ(ctx, from, hz) })
}

// tune obeys TUNE ON, at the host's level. It needs mu.
func (s *server) tune(h *host) error {
	from, level := cmp.Or(append([]string{s.Link.Call}, h.calls...)...), h.tuneLevel
	return s.announce(h, fmt.Sprintf("a carrier at %v dB", level), true, func(ctx context.Context) error { return s.station.Tune(ctx, from, level) })
}

// announce starts a transmission, which ends with its host. It needs mu.
func (s *server) announce(h *host, what string, isTune bool, send func(context.Context) error) error {
	if s.lastCall() != nil || s.announcing != nil && !s.announcing.isTune {
		return errOnAir
	}
	s.endAnnouncement()
	ctx, cancel := context.WithCancel(h.ctx)
	a := &announcement{isTune, cancel}
	s.announcing = a
	s.reports.expectKeying()
	s.station.SetMorse(h.morse)
	s.workers.Go(func() {
		s.mu.Lock() // the host has its OK first
		s.logf("sending %s", what)
		s.mu.Unlock()
		err := send(ctx)
		if err != nil && ctx.Err() == nil {
			s.logf("%s was not sent: %v", what, err)
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.announcing == a {
			s.endAnnouncement()
		}
	})
	return nil
}

// endAnnouncement needs mu.
func (s *server) endAnnouncement() {
	if s.announcing != nil {
		s.announcing.cancel()
		s.announcing = nil
	}
}

// endTune needs mu.
func (s *server) endTune() {
	if s.announcing != nil && s.announcing.isTune {
		s.endAnnouncement()
	}
}
