package soundcard

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/internal/ptt"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

const (
	// drain covers the buffers beyond those that PortAudio reports. Through
	// PulseAudio, stopping a stream cuts up to 60 ms off its end.
	drain = 150 * time.Millisecond

	// The tone that trips a VOX has the power of a burst. It lies this many
	// symbol rates below the carrier: 510 Hz by default, inside a transceiver's
	// passband and on the skirt of the signal.
	voxAmplitude = 0.55
	voxBelow     = 0.55
	voxRamp      = 5 * time.Millisecond // at each end, against key clicks
)

// A realSink collects the real parts of a transmission, and sends it at a Flush.
// It is whole before the radio is keyed, so a slow computer cannot tear it, and
// its length is known.
type realSink struct{ *card }

func (s realSink) Write(src [][]complex64) error {
	if err := s.life.Err(); err != nil {
		return err
	}
	if s.presentTurn().Err() != nil {
		return nil
	}
	if s.airtime(len(s.pending)+len(src[0])*sampleBytes, keyer(s).LeadIn(), keyer(s).Tail()) > s.limit {
		return s.overLimit()
	}
	s.pending = s.appendEncoded(s.pending, src[0])
	return nil
}

func (s realSink) Flush() error {
	defer s.endTurn()
	t := s.presentTurn()
	if len(s.pending) == 0 || t.Err() != nil {
		return nil
	}
	leadIn, tail := keyer(s).LeadIn(), keyer(s).Tail()
	if s.airtime(len(s.pending), leadIn, tail) > s.limit {
		return s.overLimit()
	}
	return s.outlive(s.transmit(t, s.pending, leadIn, tail))
}

func (s realSink) Close() error {
	defer s.life.Close()
	return s.Flush()
}

func (s realSink) Abort() { s.life.Close() }

// appendEncoded appends x at the transmit gain, and changes it.
func (c *card) appendEncoded(dst []byte, x []complex64) []byte {
	kernel.Scale(x, x, c.gain)
	dst = append(dst, make([]byte, len(x)*sampleBytes)...)
	pcm.S16.Encode(dst[len(dst)-len(x)*sampleBytes:], x)
	return dst
}

func (c *card) airtime(bytes int, leadIn, tail time.Duration) time.Duration {
	return leadIn + live.Duration(bytes/sampleBytes, c.info.Rate) + tail
}

func (c *card) overLimit() error {
	return c.life.Fail(fmt.Errorf("a transmission would pass the limit of %v, and was not sent: use shorter packets or a faster mode, or raise --tx-limit", c.limit))
}

// outlive ends the card's life after a transmission that failed. A card that
// reconnects gives a warning instead: to a link that is one more turn lost.
func (c *card) outlive(err error) error {
	switch {
	case err == nil:
		if c.failure != "" {
			c.options.Warnf("transmitting works again")
		}
		c.failure = ""
	case c.life.Err() != nil:
		// A caller that is stopping may pass over the error, and the radio may be on the air.
		if stuck, ok := errors.AsType[unkeyError](err); ok {
			c.options.Warnf("%v", stuck)
		}
		return err
	case !c.options.Reconnect || errors.Is(err, ptt.ErrGuardLost):
		c.life.Fail(err)
		return err
	case err.Error() != c.failure:
		c.failure = err.Error()
		c.options.Warnf("a transmission failed: %v", err)
	}
	return nil
}

// transmit keys the radio, plays the samples and unkeys, whatever happens.
func (c *card) transmit(t *turn, samples []byte, leadIn, tail time.Duration) error {
	c.sending <- struct{}{}
	defer func() { <-c.sending }()
	s := c.streams
	if s == nil {
		return cmp.Or(c.life.Err(), errors.New("the sound card is lost"))
	}
	// A write returns when the card has room. So once a bufferful of zeros has
	// gone in behind the tail, the tail has been played.
	zeros := make([]byte, frames(tail+s.out.buffered(), c.info.Rate)*sampleBytes)
	airtime := c.airtime(len(samples), leadIn, tail)

	if err := s.out.do(s.life, s.out.start); err != nil {
		return err
	}
	prerollEnd := time.Now().Add(c.preroll)
	err := c.keyed(airtime, func() error {
		silenceLeft := max(time.Until(prerollEnd), 0) // it counts towards the lead-in
		return c.play(t, s, [][]byte{c.leadInSound(leadIn - silenceLeft), samples, zeros}, airtime)
	})
	stopErr := s.out.do(s.life, s.out.stop)
	return cmp.Or(err, stopErr)
}

// An unkeyError is the PTT line's, at the end of a transmission.
type unkeyError struct{ error }

func (e unkeyError) Unwrap() error { return e.error }

// keyed keeps the radio keyed, and its receiver unheard, while work runs.
func (c *card) keyed(airtime time.Duration, work func() error) (err error) {
	c.muted.Store(true)
	keyer{c}.tell(true)
	defer func() {
		if unkeyErr := c.line.Unkey(); unkeyErr != nil {
			err = errors.Join(err, unkeyError{unkeyErr})
		}
		keyer{c}.tell(false)
		c.muted.Store(false)
	}()
	slow := time.Duration(float64(airtime) * maxPPM * 1e-6)
	if err := c.line.Key(airtime + slow + live.Patience); err != nil {
		return err
	}
	return work()
}

// play returns when the card has taken all the parts and airtime has passed: no
// driver is trusted to say how much it still holds. A cut ends it early.
func (c *card) play(t *turn, s *streams, parts [][]byte, airtime time.Duration) error {
	block := blockFrames(c.nominalRate)
	raw := make([]byte, block*c.tracks*sampleBytes)
	var began time.Time
	for p, part := range parts {
		for mono := range slices.Chunk(part, block*sampleBytes) {
			if t.Err() != nil {
				return nil
			}
			n := len(mono) / sampleBytes
			for i := range n {
				copy(raw[(i*c.tracks+c.track)*sampleBytes:][:sampleBytes], mono[i*sampleBytes:])
			}
			var gap bool
			if err := s.out.do(s.life, func() (err error) {
				gap, err = s.out.transfer(raw[:n*c.tracks*sampleBytes])
				return err
			}); err != nil {
				return err
			}
			if began.IsZero() {
				began = time.Now()
			} else if gap && p > 0 {
				c.queue.Count(iq.Losses{Underruns: 1})
			}
		}
	}
	select {
	case <-time.After(airtime - time.Since(began)):
	case <-t.Done():
	case <-s.life.Done():
	}
	return s.life.Err()
}

// leadInSound returns silence, or for VOX a tone.
func (c *card) leadInSound(d time.Duration) []byte {
	x := make([]complex64, frames(d, c.info.Rate))
	if c.ptt.VOX() {
		step := 2 * math.Pi * (c.info.Offset - voxBelow*c.info.SymbolRate) / c.info.Rate
		ramp := float64(frames(voxRamp, c.info.Rate))
		for i := range x {
			envelope := min(float64(min(i, len(x)-1-i))/ramp, 1)
			x[i] = complex(float32(voxAmplitude*envelope*math.Sin(step*float64(i))), 0)
		}
	}
	return c.appendEncoded(nil, x)
}
