package dsp

import (
	"fmt"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp/internal/kaiser"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

const (
	// The limits of outRate/inRate.
	minRatio, maxRatio = 1e-12, 1024

	// maxFactor is the most that one stage decimates by.
	maxFactor = 16

	// maxPassband, as a share of the lower rate, leaves room for a transition band.
	maxPassband = 0.475
)

// A Downconverter moves one band of a stream to 0 Hz and changes the sample rate.
// It has no delay: output m is the signal at time m/outRate, where input n is at
// time n/inRate. The band is flat within 0.01 dB, and whatever would alias into
// it is at least 70 dB down.
//
// Decimators with short filters bring the rate down to under four times outRate,
// and a last, sharp filter covers the rest of the ratio, whole or not.
type Downconverter struct {
	mixer  *Mixer      // nil without a shift
	stages []resampler // none between equal rates
}

// NewDownconverter returns a converter from inRate to outRate samples/s that
// moves shift Hz to 0 and keeps ±passband Hz around it, but no more than ±47.5%
// of the lower rate. Between equal rates it only shifts. outRate may be from
// 10⁻¹² to 1024 times inRate.
func NewDownconverter(inRate, outRate, shift, passband float64) (*Downconverter, error) {
	switch ratio := outRate / inRate; {
	case !(inRate > 0 && ratio >= minRatio && ratio <= maxRatio):
		return nil, fmt.Errorf("cannot convert %g to %g samples/s: both must be above 0, and the second %g to %d times the first", inRate, outRate, minRatio, maxRatio)
	case !(math.Abs(shift) <= inRate/2):
		return nil, fmt.Errorf("an offset of %g Hz lies outside the ±%g Hz that %g samples/s cover", shift, inRate/2, inRate)
	case !(passband > 0):
		return nil, fmt.Errorf("a passband of %g Hz is not above 0", passband)
	}
	d := new(Downconverter)
	if shift != 0 {
		d.mixer = NewMixer(-shift / inRate)
	}
	if inRate == outRate {
		return d, nil
	}
	// From here on, frequencies are in units of outRate.
	rate := inRate / outRate
	band := min(rate, 1)
	passband = min(passband/outRate, maxPassband*band)
	for rate >= 4 {
		factor := stageFactor(rate)
		// All that the last filter lets through, ±(1−passband), stays free of aliases.
		d.stages = append(d.stages, lowPassStage(factor, 1/factor/2, 1/factor-1/rate))
		rate /= factor
	}
	d.stages = append(d.stages, lowPassStage(rate, band/2/rate, (band-2*passband)/rate))
	return d, nil
}

// stageFactor returns what to decimate by when the rate is still ratio times too
// high. It prefers a divisor, since whole steps are the faster to filter.
func stageFactor(ratio float64) float64 {
	most := min(math.Floor(ratio/2), maxFactor)
	for factor := most; factor > most/2; factor-- {
		if math.Mod(ratio, factor) == 0 {
			return factor
		}
	}
	return most
}

// lowPassStage returns a filter without delay that yields an output every step
// inputs. The frequencies are in cycles per input sample.
func lowPassStage(step, cutoff, transition float64) resampler {
	halfWidth := (kaiser.HalfWidth(transition) + 3) &^ 3 // taps come in eights anyway
	// Rounding the time to one of 8192·cutoff phases adds errors 73 dB down.
	phaseBits := 0
	for math.Ldexp(1, phaseBits) < 8192*cutoff && kernel.TimeOf(step).Fraction<<phaseBits != 0 {
		phaseBits++
	}
	return newResampler(tabulate(kaiser.LowPass(cutoff, halfWidth), halfWidth, phaseBits), halfWidth-1, step)
}

// Append consumes src and appends the outputs now complete to dst.
func (d *Downconverter) Append(dst, src []complex64) []complex64 {
	if len(d.stages) == 0 {
		return d.appendShifted(dst, src)
	}
	for piece := range slices.Chunk(src, pieceSamples) {
		d.stages[0].held = d.appendShifted(d.stages[0].held, piece)
		dst = d.cascade(dst, (*resampler).drain)
	}
	return dst
}

// Flush appends the outputs up to the end of the input, and readies d for a new
// stream.
func (d *Downconverter) Flush(dst []complex64) []complex64 {
	if d.mixer != nil {
		d.mixer.reset()
	}
	if len(d.stages) == 0 {
		return dst
	}
	return d.cascade(dst, (*resampler).flush)
}

func (d *Downconverter) appendShifted(dst, src []complex64) []complex64 {
	if d.mixer == nil {
		return append(dst, src...)
	}
	dst, out := extend(dst, len(src))
	d.mixer.Mix(out, src)
	return dst
}

// cascade empties each stage into the next, and the last into dst.
func (d *Downconverter) cascade(dst []complex64, empty func(*resampler, []complex64) []complex64) []complex64 {
	last := len(d.stages) - 1
	for i := range last {
		d.stages[i+1].held = empty(&d.stages[i], d.stages[i+1].held)
	}
	return empty(&d.stages[last], dst)
}
