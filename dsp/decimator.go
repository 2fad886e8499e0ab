package dsp

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

// pieceSamples is how much input is filtered at a time. It bounds the buffers
// and keeps them in the first-level cache.
const pieceSamples = 2048

// extend lengthens x by n samples of any value, and returns those too.
func extend(x []complex64, n int) (all, added []complex64) {
	all = slices.Grow(x, n)[:len(x)+n]
	return all, all[len(x):]
}

// A resampler runs a polyphase filter over a stream.
type resampler struct {
	taps    kernel.Taps
	step    kernel.Time // input samples per output
	history int         // samples of a window before its output's own time
	held    []complex64 // input still needed; history zeros at first
	next    kernel.Time // where in held the next window starts
}

func newResampler(taps kernel.Taps, history int, step float64) resampler {
	r := resampler{taps: taps, step: kernel.TimeOf(step), history: history}
	r.reset()
	return r
}

func (r *resampler) reset() {
	r.held, _ = extend(r.held[:0], r.history)
	clear(r.held)
	r.next = r.taps.HalfPhase()
}

// drain appends to dst the outputs whose windows are held in full.
func (r *resampler) drain(dst []complex64) []complex64 {
	n := r.next.StepsBefore(len(r.held)-r.taps.Width()+1, r.step, math.MaxInt)
	dst, out := extend(dst, n)
	r.taps.Filter(out, r.held, r.next, r.step)
	r.next = r.next.Add(r.step.Times(n))
	used := min(r.next.Whole, len(r.held))
	r.held = r.held[:copy(r.held, r.held[used:])]
	r.next.Whole -= used
	return dst
}

// flush appends the outputs up to the end of the input, and starts afresh.
func (r *resampler) flush(dst []complex64) []complex64 {
	var padding []complex64
	r.held, padding = extend(r.held, r.taps.Width()-1-r.history)
	clear(padding)
	dst = r.drain(dst)
	r.reset()
	return dst
}

// A Decimator filters by real taps h and keeps one sample in M:
//
//	y[m] = Σ h[k]·x[mM−k],  x[n] = 0 for n < 0.
type Decimator struct{ filter resampler }

// NewDecimator returns a decimator by M = factor. It panics if there are no taps
// or the factor is below 1.
func NewDecimator(taps []float32, factor int) *Decimator {
	if len(taps) == 0 || factor < 1 {
		panic("dsp: a decimator needs taps and a factor of at least 1")
	}
	width := (len(taps) + 7) &^ 7 // padded in the past, so that no output waits
	reversed := kernel.NewTaps(width, 0, func(_, k int) float64 {
		if age := width - 1 - k; age < len(taps) {
			return float64(taps[age])
		}
		return 0
	})
	return &Decimator{newResampler(reversed, width-1, float64(factor))}
}

// Append consumes src and appends the outputs now complete to dst.
func (d *Decimator) Append(dst, src []complex64) []complex64 {
	for piece := range slices.Chunk(src, pieceSamples) {
		d.filter.held = append(d.filter.held, piece...)
		dst = d.filter.drain(dst)
	}
	return dst
}
