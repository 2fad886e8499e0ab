package link

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
)

// MaxTune is the longest carrier of [Station.Tune].
const MaxTune = 30 * time.Second

// CQ invites calls to a name, once the channel is clear, in the widest of the radio's
// waveforms that fits in hz, or for 0 in that of a call. It returns when the frame has left.
func (s *Station) CQ(ctx context.Context, from string, hz float64) error {
	w, err := s.widest(hz)
	if err := cmp.Or(err, checkNames(from)); err != nil {
		return err
	}
	return s.announce(ctx, func() *arq.Announcement { return s.port.CQ(from, w) })
}

// Tune sends a name, unless that is empty, and then a carrier, at once and whatever is on
// the channel. Its level is in dB from the peaks of a burst, at most 0. It lasts until ctx
// ends, but at most MaxTune or half of a keyed radio's limit.
func (s *Station) Tune(ctx context.Context, from string, level float64) error {
	const peak = 0.92
	if !(level <= 0) {
		return fmt.Errorf("a carrier of %v dB would be over the peaks of a burst", level)
	}
	if err := checkNames(from); err != nil {
		return err
	}
	return s.announce(ctx, func() *arq.Announcement { return s.port.Tune(from, peak*math.Pow(10, level/20), MaxTune) })
}

func (s *Station) announce(ctx context.Context, begin func() *arq.Announcement) error {
	var a *arq.Announcement
	var failed error
	err := s.await(ctx, func() bool {
		switch {
		case s.closed:
			failed = s.closedError()
		case s.port.Connection() != nil && !s.port.Connection().Released():
			failed = ErrBusy
		case s.port.Connection() == nil && !s.port.Occupied():
			a = begin()
		}
		return a != nil || failed != nil
	})
	if a == nil {
		return cmp.Or(failed, err)
	}
	s.prompt()
	err = s.await(ctx, func() bool { return a.Done })
	s.order(func() { a.Fail(err) })
	return a.Err
}

// UseWidths makes later calls go out in the widest of the radio's waveforms that fits in
// call Hz. An answer takes the width of its call, but no more than answer Hz. For 0 they
// are as at first: the radio's own waveform, and any.
func (s *Station) UseWidths(call, answer float64) error {
	own, ownErr := s.widest(call)
	widest, widestErr := s.widest(answer)
	if err := cmp.Or(ownErr, widestErr); err != nil {
		return err
	}
	s.update(func() { s.port.UseWaveforms(cmp.Or(own, s.waveforms[0]), widest) })
	return nil
}

// WidthOf returns the Hz that hold all but −30 dB of a complete waveform's power.
func WidthOf(w modem.Waveform) float64 { return air.Width(w) }

// widest returns the widest waveform that the radio hears within hz, or none for 0.
func (s *Station) widest(hz float64) (best modem.Waveform, err error) {
	width := 0.0
	for _, w := range s.waveforms {
		if air.Width(w) <= hz && air.Width(w) > width {
			best, width = w, air.Width(w)
		}
	}
	if width == 0 && hz != 0 {
		return best, fmt.Errorf("the radio listens for no signal that fits in %v Hz", hz)
	}
	return best, nil
}

// SetMorse turns Morse code on or off: at the end of each exchange, and every few minutes
// during one. It cannot turn off Config.Morse.
func (s *Station) SetMorse(on bool) { s.order(func() { s.identified.MorseAtEnd = on }) }

// Identified waits until the call sign has followed all that has been sent, or another exchange has begun.
func (s *Station) Identified(ctx context.Context) error {
	return s.await(ctx, func() bool { return !s.identified.Owes() || s.stopped || s.port.Connection() != nil })
}
