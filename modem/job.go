package modem

import (
	"fmt"
	"math"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
)

// A job is the decoding of one burst's payload. Its storage is reused.
type job struct {
	lock         burst.Lock // with Origin as a position in the history
	words, parts int
	symbols      int

	first     int64 // the position of its samples
	n         int
	samples   [][]complex64
	truncated bool

	done   chan struct{} // a worker sends once it has finished
	ready  bool          // the results below are set
	burst  Burst
	intact int // symbols that are known to hold no other burst
}

// plan starts a job on what a header says.
func (r *Receiver) plan(lock burst.Lock) *job {
	j := &job{samples: newRows(r.config.Antennas, 0), done: make(chan struct{}, 1)}
	if n := len(r.spareJobs); n > 0 {
		j, r.spareJobs = r.spareJobs[n-1], r.spareJobs[:n-1]
	}
	h := lock.Header
	*j = job{samples: j.samples, done: j.done, lock: lock, symbols: lock.Head.Symbols()}
	j.burst.Kind, j.burst.Tag, j.burst.SNR = Kind(h.Kind), h.Tag, lock.SNR
	if j.burst.Mode, j.burst.Err = r.modeOf(lock); j.burst.Err == nil {
		j.words, j.parts = j.burst.Mode.extent(h)
		j.symbols = j.burst.Mode.scheme().Symbols(j.parts)
	}
	margin := burst.Margin(j.symbols) * r.samplesPerSymbol
	j.first, j.n = int64(math.Floor(lock.Origin))-int64(margin), j.symbols*r.samplesPerSymbol+2*margin
	return j
}

// modeOf returns the mode of a burst, if this receiver can decode it.
func (r *Receiver) modeOf(lock burst.Lock) (*Mode, error) {
	h := lock.Header
	mode := r.config.Custom
	if mode == nil || mode.id != h.Mode {
		mode = nil
		for _, m := range modes {
			if m.id == h.Mode {
				mode = m
			}
		}
	}
	switch {
	case h.Version != framing.Version:
		return nil, fmt.Errorf("%w: unknown format version %d", ErrUnknown, h.Version)
	case Kind(h.Kind) > LinkRepair:
		return nil, fmt.Errorf("%w: unknown kind of packet %d", ErrUnknown, h.Kind)
	case h.Mode == customID && (mode == nil || mode.head != lock.Head):
		return nil, ErrCustom
	case mode == nil || mode.head != lock.Head:
		return nil, fmt.Errorf("%w: unknown mode %d", ErrUnknown, h.Mode)
	}
	if _, parts := mode.extent(h); parts == 0 || !mode.fits(parts) {
		return nil, fmt.Errorf("%w: a length of %d is outside the limits of %s", ErrUnknown, h.Length, mode.Code())
	}
	return mode, nil
}

// position returns where one of the burst's symbols lies in the history.
func (j *job) position(symbol int) int64 { return int64(j.lock.Origin + float64(symbol)*j.lock.Step) }

// load copies the job's samples, if they have all arrived.
func (j *job) load(h *history) bool {
	if !h.reaches(j.first + int64(j.n)) {
		return false
	}
	h.copyTo(j.samples, j.first, j.n)
	j.truncated = j.position(j.symbols) > h.end()
	return true
}

// run does the job. Of the receiver it uses only the settings and a borrowed
// decoder, so any number of jobs may run at once.
func (r *Receiver) run(j *job) {
	d := r.decoders.borrow()
	defer r.decoders.giveBack(d)
	lock := j.lock
	lock.Origin -= float64(j.first)
	timing := lock.Timing
	if b := &j.burst; b.Err == nil {
		payload := d.Open(r.filter, j.samples, lock, b.Mode.scheme(), j.words, j.parts)
		j.decode(d, payload)
		timing, b.SNR = payload.Timing(), payload.SNR()
		if r.config.Trace && b.Kind != LinkRepair {
			b.Trace = r.trace(d, payload)
		}
		if b.Err != nil && b.Kind >= Link {
			d.Keep()
			b.Partial = &Partial{mode: b.Mode, repair: b.Kind == LinkRepair, payload: payload}
		}
	}
	timing.Origin += float64(j.first)
	r.locate(&j.burst, timing, j.symbols)
}

func (j *job) decode(d *burst.Decoder, payload burst.Payload) {
	b := &j.burst
	if b.Kind == LinkRepair {
		b.Err, j.intact = ErrRepair, j.symbols
		return
	}
	body, passes, ok := d.Decode(payload)
	b.Passes = passes
	if ok {
		j.intact = d.Intact(payload, body)
		if b.Kind == Stream {
			b.envelope, body, ok = unwrap(body)
		}
	}
	switch {
	case ok:
		b.Data = body
	case j.truncated:
		b.Err = ErrTruncated
	default:
		b.Err = ErrPayload
	}
}

// clockSymbols is the shortest burst over which the timing, found to a sixteenth
// of a symbol, gives the clock error to about 10 ppm.
const clockSymbols = 6000

// locate puts a burst's timing in the units of the source.
func (r *Receiver) locate(b *Burst, t burst.Timing, symbols int) {
	c := r.config
	scale := c.SampleRate / (c.SymbolRate * float64(r.samplesPerSymbol))
	start := t.Origin - burst.PulseTail*t.Step
	b.Sample = max(int64(math.Round(start*scale)), 0)
	b.Samples = int64(math.Round((start+float64(symbols+2*burst.PulseTail)*t.Step)*scale)) - b.Sample
	b.CFO = t.Offset * c.SymbolRate
	if symbols >= clockSymbols {
		b.ClockPPM = (float64(r.samplesPerSymbol)/t.Step - 1) * 1e6
	}
}

func (r *Receiver) trace(d *burst.Decoder, payload burst.Payload) *Trace {
	t := &Trace{Reliability: payload.Reliability()}
	t.Times, t.Taps = d.Taps(payload)
	for i, symbol := range t.Times {
		t.Times[i] = (symbol + burst.PulseTail) / r.config.SymbolRate
	}
	return t
}
