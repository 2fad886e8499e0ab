package probe

import (
	"errors"
	"fmt"
	"math"

	"github.com/pilotless-sdr/pilotless/internal/analyser"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A run is one probe from its start to its end, as far as it was heard.
type run struct {
	*schedule
	offset int64 // the stream's symbols, less the schedule's, at the latest burst
	latest int64 // the position after the latest packet that is known to have been sent
	closed bool
}

// A Follower tells which packet of a probe each burst is. The zero value is ready.
type Follower struct {
	waveform modem.Waveform // of the first plan
	run      *run           // nil until a plan has been heard

	afterPlan bool // the latest burst that Follow knew was an announcement
}

func (f *Follower) symbols(samples int64) int64 {
	return int64(math.Round(float64(samples) / f.waveform.SampleRate * f.waveform.SymbolRate))
}

func isAnnouncement(b modem.Burst) bool { return b.Kind == modem.Probe && b.Tag == planTag }

// hear takes in an announcement that decoded. One that is not of the present run starts another.
func (f *Follower) hear(b modem.Burst) error {
	a, err := parseAnnouncement(b.Data)
	if err != nil {
		return fmt.Errorf("the probe's plan is refused: %w", err)
	}
	if f.run != nil && b.Waveform != f.waveform {
		return errors.New("the probe's plan is refused: it has another width than the first")
	}
	f.waveform = b.Waveform
	r := f.run
	if r == nil || !r.Plan.equal(a.Plan) || a.position < r.latest || r.closed && (!a.closing || a.position != r.latest) {
		r = &run{schedule: newSchedule(a.Plan, f.waveform)}
	}
	switch {
	case !a.closing:
		r.offset = f.symbols(b.Sample+b.Samples) + gapSymbols - r.start(a.position)
	case !r.closed && a.position > 0:
		r.offset = f.symbols(b.Sample) - gapSymbols - r.end(a.position-1)
	}
	r.latest, r.closed = a.position, a.closing
	f.run = r
	return nil
}

// place returns the position of a packet: of those with its tag, the nearest in time.
func (f *Follower) place(b modem.Burst) (position int64, ok bool) {
	r := f.run
	due := r.firstFrom(f.symbols(b.Sample) - r.offset)
	position = due + int64(math.Remainder(float64(int64(b.Tag)-due), planTag))
	if position < 0 {
		position += planTag
	}
	step, _ := r.locate(position)
	return position, position < r.packets() && step.Mode == b.Mode && b.Waveform == f.waveform
}

// advance places a packet that follows all those so far, and moves the run on.
func (f *Follower) advance(b modem.Burst) (position int64, ok bool) {
	r := f.run
	if r == nil || r.closed {
		return 0, false
	}
	position, ok = f.place(b)
	if !ok || position < r.latest {
		return 0, false
	}
	r.latest = position + 1
	r.offset = f.symbols(b.Sample) - r.start(position)
	return position, true
}

// A Known is a burst as a probe sent it.
type Known struct {
	Send  analyser.Sender
	Level float64 // dB

	// Ceiling bounds the channel since the burst before, by those that went unheard. It is
	// an SNR in dB of robust at the full level, or +Inf.
	Ceiling float64
}

// Follow takes in a burst of a probe. It reports false where that is not known.
func (f *Follower) Follow(b modem.Burst) (k Known, ok bool) {
	r := f.run
	var from int64 // in halves of a position: even for an announcement, odd for a packet
	if r != nil {
		from = 2 * r.latest
	}
	if f.afterPlan {
		from++
	}
	var to int64
	if isAnnouncement(b) {
		if b.Err != nil || f.hear(b) != nil {
			return k, false
		}
		k.Send, to = sender(b.Packet), 2*f.run.latest
	} else {
		position, ok := f.advance(b)
		if !ok {
			return k, false
		}
		step, _ := r.locate(position)
		k.Send, k.Level, to = sender(step.packet(b.Tag)), step.Level, 2*position+1
	}
	f.afterPlan = isAnnouncement(b)
	if f.run != r {
		from = to
	}
	k.Ceiling = f.ceiling(from, to)
	return k, true
}

// ceiling returns the least SNR at which one of the bursts between two half positions
// would have been heard.
func (f *Follower) ceiling(from, to int64) float64 {
	const (
		headerMargin = 3    // dB by which a header outlasts its payload
		mostBursts   = 1024 // hold several announcements
	)
	ceiling := math.Inf(1)
	for half := from; half < min(to, from+mostBursts); half++ {
		step, _ := f.run.locate(half / 2)
		if half%2 == 0 {
			if !f.run.announced(half / 2) {
				continue
			}
			step.Step = Step{Mode: f.run.announcer, Bytes: len(announcement{Plan: f.run.Plan}.encode())}
		}
		needs := f.waveform.Needs(step.Mode, modem.Conditions{Bytes: step.Bytes})
		ceiling = min(ceiling, needs-headerMargin-f.waveform.Level(step.Mode)-step.Level)
	}
	return ceiling
}

func sender(p modem.Packet) analyser.Sender {
	return func(t *modem.Transmitter) error { return t.Send(p) }
}
