package soundcard

import (
	"math"
	"slices"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

const (
	// An input that is nothing but zeros for this long is not connected to an ADC.
	deadAfter = 5 * time.Second

	// A clock is judged once it has been timed for so long, and is reported if it
	// is further off than the receiver follows with ease.
	judgeAfter   = time.Minute
	toleratedPPM = 500
)

// listen fills the queue until the streams fail or close. The card keeps running during a
// transmission, so that its clock is timed without a break.
func (c *card) listen(s *streams) {
	block := blockFrames(c.nominalRate)
	raw, mono := make([]byte, block*c.tracks*sampleBytes), make([]byte, block*sampleBytes)
	var gap, heard, judged bool
	read := func() (err error) {
		gap, err = s.in.transfer(raw)
		return err
	}
	if s.in.do(s.life, s.in.start) != nil {
		return
	}
	began := time.Now()
	for elapsed := blockTime; s.in.do(s.life, read) == nil; elapsed += blockTime {
		if gap {
			c.queue.Count(iq.Losses{Overruns: 1})
			c.clock.restart()
		}
		c.clock.add(block, time.Since(began), c.nominalRate)
		for i := range block {
			copy(mono[i*sampleBytes:][:sampleBytes], raw[(i*c.tracks+c.track)*sampleBytes:])
		}
		if !c.muted.Load() {
			c.queue.Put(mono)
		}

		heard = heard || slices.Max(mono) != 0
		if !heard && elapsed == deadAfter {
			c.options.Warnf("the input has given nothing but zeros: check that it is the right one, is not muted, and that this program may use the microphone")
		}
		if rate, over := c.clock.reading(); !judged && over >= judgeAfter {
			judged = true
			if math.Abs(rate/c.info.Rate-1) > toleratedPPM*1e-6 {
				c.options.Warnf("the card runs at %.0f samples/s: if that holds, give --ppm %.0f", rate, (rate/c.nominalRate-1)*1e6)
			}
		}
	}
}

// A realSource yields the card's samples as they are.
type realSource struct{ *card }

func (s realSource) Read(dst [][]complex64) (int, error) { return s.queue.Read(dst) }

func (s realSource) Close() error {
	s.life.Close()
	return nil
}
