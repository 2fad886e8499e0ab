// Package acquire locks on to a burst. From samples and some of the symbols sent,
// known or decided, it finds the carrier, the sender's clock and the delays of
// the paths.
//
// Time is in symbols from the burst's first, and frequency in cycles per symbol.
package acquire

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// Margin returns how many symbols of samples a burst needs on each side.
func Margin(pulse *phy.Pulse, symbols int) int {
	return pulse.MatchedTail + searchedDelay + kernelTaps + int(float64(symbols)*MaxDrift)
}

// A Filter is the pulse at some number of samples per symbol. It is immutable.
type Filter struct {
	pulse            *phy.Pulse
	samplesPerSymbol float64
	matched, shaping *dsp.Interpolator

	// For soundings.
	responses     *responses
	interpolation *interpolation
}

// NewFilter returns the filter, which leaves the variance of white noise as it is.
func NewFilter(pulse *phy.Pulse, samplesPerSymbol int) *Filter {
	n := float64(samplesPerSymbol)
	return &Filter{
		pulse:            pulse,
		responses:        newResponses(pulse),
		interpolation:    newInterpolation(pulse),
		samplesPerSymbol: n,
		matched:          dsp.NewInterpolator(func(t float64) float64 { return pulse.At(t/n) / math.Sqrt(n) }, pulse.MatchedTail*samplesPerSymbol),
		shaping:          dsp.NewInterpolator(func(t float64) float64 { return pulse.At(t) / math.Sqrt(n) }, pulse.ShapingTail),
	}
}

// Timing says where a burst lies in a block of samples.
type Timing struct {
	Origin float64 // the sample at which symbol 0 arrives by a path of delay 0
	Step   float64 // samples per symbol, by the sender's clock
	Carrier
}

// A Window is a stretch of symbols over which the channel all but holds still.
type Window struct{ Start, Length int }

// End returns the first symbol after w.
func (w Window) End() int { return w.Start + w.Length }

// Centre returns the mean time of w's symbols.
func (w Window) Centre() float64 { return float64(w.Start) + float64(w.Length-1)/2 }

// AppendWindows cuts the symbols from first up to end into windows of some size.
func AppendWindows(dst []Window, first, end, size int) []Window {
	for ; first < end; first += size {
		dst = append(dst, Window{first, min(size, end-first)})
	}
	return dst
}

// SortWindows puts windows in order of time.
func SortWindows(windows []Window) {
	slices.SortFunc(windows, func(a, b Window) int { return a.Start - b.Start })
}

// A Capture is the samples around one burst, as received or as a repair left them.
// No stage changes it.
type Capture struct {
	Filter  *Filter
	Samples [][]complex64 // per receive antenna

	// What repairs have done. Copies share these lists, so none is changed in place.
	erased []Window // in samples
	breaks []int    // the samples at which the channel starts anew
	steps  []gainStep
}

// A Signal is a capture at unit power with the carrier offset taken out, and a clock
// by which to read it. A copy of the value shares the samples and has its own clock.
type Signal struct {
	Capture
	Timing

	gain     float32 // by which the capture was scaled
	mirrored bool
	pivot    float64 // the sample at which the carrier is Offset
	borrowed bool    // the samples must be copied before they change

	padded, shaped []complex64
}

// Load makes s the signal of a capture, in the storage that s has. It scales the samples
// to unit power, so that nothing later depends on the input level.
func (s *Signal) Load(c Capture, t Timing) {
	energy := 1e-34
	for _, x := range c.Samples {
		energy += float64(kernel.Energy(x))
	}
	gain := float32(math.Sqrt(float64(len(c.Samples)*len(c.Samples[0])) / energy))
	rows := scratch.Sized(s.Samples, len(c.Samples))
	for a, x := range c.Samples {
		rows[a] = scratch.Sized(rows[a], len(x))
		kernel.Scale(rows[a], x, gain)
	}
	c.Samples = rows
	*s = Signal{Capture: c, Timing: Timing{Origin: t.Origin, Step: t.Step}, gain: gain, pivot: t.Origin}
	s.Tune(t.Carrier)
}

// Fork returns a signal that can be changed without changing s. The samples are
// copied only when that first happens.
func (s Signal) Fork() Signal {
	s.borrowed = true
	s.padded, s.shaped = nil, nil
	return s
}

// Clone returns a signal that outlives the storage of s.
func (s Signal) Clone() Signal {
	clone := s.Fork()
	clone.Writable()
	return clone
}

// Writable returns the samples, for a caller that changes them.
func (s *Signal) Writable() [][]complex64 {
	if s.borrowed {
		s.Samples = slices.Clone(s.Samples)
		for a, x := range s.Samples {
			s.Samples[a] = slices.Clone(x)
		}
		s.erased = slices.Clip(s.erased)
		s.borrowed = false
	}
	return s.Samples
}

// Tune takes out a further carrier. It may settle only if the present one does not, or at the same rate.
func (s *Signal) Tune(c Carrier) {
	const piece = 16 // symbols over which a drift adds under a hundredth of a radian
	rate := s.Filter.samplesPerSymbol
	for _, x := range s.Writable() {
		size := len(x)
		if c.Drift != 0 || c.Settling != 0 {
			size = piece * int(rate)
		}
		for at := 0; at < len(x); at += size {
			y, t := x[at:min(at+size, len(x))], (float64(at)-s.pivot)/rate
			dsp.Rotate(y, y, -c.Phase(t), -c.At(t+piece/2)/rate)
		}
	}
	if s.mirrored {
		c = c.negated()
	}
	s.Carrier = s.plus(c)
}

// TuneTo makes c the whole carrier that has been taken out.
func (s *Signal) TuneTo(c Carrier) {
	more := c.plus(s.negated())
	if s.mirrored {
		more = more.negated()
	}
	s.Tune(more)
}

// Mirror swaps the sidebands.
func (s *Signal) Mirror() {
	s.mirrored = !s.mirrored
	for _, x := range s.Writable() {
		for i, v := range x {
			x[i] = cx.Conj(v)
		}
	}
}

// Mirrored reports whether the sidebands have been swapped.
func (s *Signal) Mirrored() bool { return s.mirrored }

// Untuned returns the samples at the level, carrier and sideband at which they were
// captured, with any repairs. It leaves s as it is.
func (s Signal) Untuned() Capture {
	s = s.Fork()
	if s.mirrored {
		s.Mirror()
	}
	s.TuneTo(Carrier{})
	for _, x := range s.Writable() {
		kernel.Scale(x, x, 1/s.gain)
	}
	return s.Capture
}

// Pulse returns the shape of the symbols.
func (s *Signal) Pulse() *phy.Pulse { return s.Filter.pulse }

// ClockError returns the error of the sender's clock, in symbols per symbol.
func (s *Signal) ClockError() float64 { return s.Step/s.Filter.samplesPerSymbol - 1 }

// Read fills dst with the matched filter's output at successive symbols.
func (s *Signal) Read(dst []complex64, antenna int, from float64) {
	s.Filter.matched.SampleLoosely(dst, s.Samples[antenna], s.Origin+from*s.Step, s.Step)
}

// ReadOff is Read with the filter tuned to a carrier offset.
func (s *Signal) ReadOff(dst []complex64, antenna int, from, offset float64) {
	tail := s.Pulse().MatchedTail + 1
	first, end := s.Span(from-float64(tail), from+float64(len(dst)+tail))
	s.shaped = scratch.Sized(s.shaped, end-first)
	dsp.Rotate(s.shaped, s.Samples[antenna][first:end], 0, -offset/s.Step)
	s.Filter.matched.Sample(dst, s.shaped, s.Origin+from*s.Step-float64(first), s.Step)
}

// Span returns the first of the samples between two times, and the one after the last.
func (s *Signal) Span(from, to float64) (first, end int) {
	sample := func(t float64) int { return int(min(max(s.Origin+t*s.Step, 0), float64(len(s.Samples[0])))) }
	return sample(from), max(sample(from), sample(to))
}

// Copy makes s a copy of src in the storage that s has, as far as Read needs it for
// paths of the symbols before end.
func (s *Signal) Copy(src *Signal, end int) {
	_, n := src.Span(0, float64(end+Margin(src.Pulse(), 0)))
	own := *s
	*s = *src
	s.borrowed = false
	s.padded, s.shaped = own.padded, own.shaped
	s.Samples = scratch.Sized(own.Samples, len(src.Samples))
	for a, x := range src.Samples {
		s.Samples[a] = append(s.Samples[a][:0], x[:n]...)
	}
}

// Subtract takes the pulses of successive symbols out of the samples.
func (s *Signal) Subtract(symbols []complex64, antenna int, from float64) {
	tail := s.Pulse().ShapingTail
	padding := 2*tail + 2 // spares the interpolator its slow edges
	x := s.Writable()[antenna]
	first := max(int(s.Origin+(from-float64(tail))*s.Step), 0)
	end := min(int(s.Origin+(from+float64(len(symbols)+tail))*s.Step), len(x))
	if first >= end {
		return
	}
	s.padded = scratch.Zeroed(s.padded, len(symbols)+2*padding)
	s.shaped = scratch.Sized(s.shaped, end-first)
	copy(s.padded[padding:], symbols)
	s.Filter.shaping.SampleLoosely(s.shaped, s.padded, (float64(first)-s.Origin)/s.Step-from+float64(padding), 1/s.Step)
	kernel.AddScaled(x[first:end], s.shaped, -1)
}

// Follow gives s the clock, the carrier and the sideband of another signal, which was
// loaded from the same timing.
func (s *Signal) Follow(other *Signal) {
	if s.mirrored != other.mirrored {
		s.Mirror()
	}
	if s.Carrier != other.Carrier {
		s.TuneTo(other.Carrier)
	}
	s.Timing = other.Timing
}
