package soapy

import (
	"errors"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

const (
	// drainMargin is allowed for the last sample to cross USB or the network, where
	// the radio does not report the end of a burst.
	drainMargin = 10 * time.Millisecond

	// echoMargin is allowed for it to come back in as well.
	echoMargin = drainMargin + 5*time.Millisecond
)

// A transmission is one burst on an active stream.
type transmission struct {
	*stream
	queue *live.Queue // counts the underruns
	rate  float64
	stop  <-chan struct{}

	played  time.Time // when the samples written so far will have left
	startNs int64     // on the radio's clock, for the first write; 0 for at once
}

func (t *transmission) send(outbox *live.Outbox) error {
	if t.timed {
		t.startNs = t.timeIn(transmitLead)
		t.played = time.Now().Add(transmitLead)
	}
	chunk := len(t.samples[0])
	framer := live.Framer{Format: pcm.CF32}
	frames := make([]byte, chunk*len(t.samples)*pcm.CF32.Size())
	for n := chunk; n == chunk && !t.stopped(); {
		n = framer.Split(t.samples, frames[:outbox.Take(frames)])
		if err := t.write(n, 0); err != nil {
			return err
		}
	}
	return nil
}

// finish sends zeros, which carry the end of the burst. They push out a buffer that
// a module holds back, and nothing is lost if it ends the burst at a partial write.
func (t *transmission) finish() error {
	for _, channel := range t.samples {
		clear(channel)
	}
	if err := t.write(len(t.samples[0]), endBurst); err != nil {
		return err
	}
	t.drain()
	return nil
}

func (t *transmission) stopped() bool {
	select {
	case <-t.stop:
		return true
	default:
		return false
	}
}

// write writes the first samples of the chunk, in as many calls as it takes.
func (t *transmission) write(samples int, flags int32) error {
	var watchdog live.Watchdog
	for from := 0; from < samples && !t.stopped(); {
		tag := tag{flags: flags, timeNs: t.startNs}
		if t.startNs != 0 {
			tag.flags |= hasTime
		}
		n, err := t.transfer(from, samples, &tag)
		switch {
		case n == underflow:
			t.queue.Count(iq.Losses{Underruns: 1})
		case err != nil && n != timeout:
			return err
		case n > 0:
			from, t.startNs = from+int(n), 0
			if now := time.Now(); t.played.Before(now) {
				t.played = now
			}
			t.played = t.played.Add(live.Duration(int(n), t.rate))
		}
		if watchdog.Stalled(n > 0) {
			return errors.New("the radio has stopped taking samples")
		}
	}
	return nil
}

// drain waits until the samples have had time to leave. Deactivating earlier
// would cut them off.
func (t *transmission) drain() {
	for deadline := t.played.Add(drainMargin); !t.stopped(); {
		wait := min(max(time.Until(deadline), 0), live.PollEvery)
		var flags int32
		switch result := t.lib.readStatus(t.handle, t.id, new(int), &flags, new(int64), wait.Microseconds()); {
		case result == 0 && flags&endBurst != 0 && time.Now().After(t.played): // or else it is a late report of the burst before
			return
		case result == underflow || result == tooLate:
			t.queue.Count(iq.Losses{Underruns: 1})
		default:
			time.Sleep(min(wait, time.Millisecond)) // most modules answer at once
		}
		if wait == 0 {
			return
		}
	}
}
