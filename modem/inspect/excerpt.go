package inspect

import (
	"context"
	"math"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
)

// An excerpt is a band of the first antenna, moved to 0 Hz, over a stretch of time.
type excerpt struct {
	band
	from, to       int64   // in the capture
	rate, passband float64 // samples/s, and the Hz kept on either side
	samples        []complex64
	focus          int // the index of the band's own time
}

// cut gathers the samples of excerpts, in one pass.
func (r *Report) cut(ctx context.Context, excerpts []*excerpt) (err error) {
	rate := r.capture.Receiver.SampleRate
	converters := make([]*dsp.Downconverter, len(excerpts))
	var at, end int64
	for i, e := range excerpts {
		e.from = max(e.from, 0)
		e.focus, end = int(float64(e.sample-e.from)*e.rate/rate), max(end, e.to)
		if converters[i], err = dsp.NewDownconverter(rate, e.rate, math.Remainder(e.centre, rate), e.passband); err != nil {
			return err
		}
	}
	err = r.eachBlock(ctx, func(block [][]complex64) bool {
		x := block[0]
		dsp.Sanitize(x)
		for i, e := range excerpts {
			if from, to := max(e.from-at, 0), min(e.to-at, int64(len(x))); from < to {
				e.samples = converters[i].Append(e.samples, x[from:to])
			}
		}
		at += int64(len(x))
		return at < end
	})
	for i, e := range excerpts {
		e.samples = converters[i].Flush(e.samples)
	}
	return err
}

// blockPowers returns the mean of |x|² in each whole block of size samples.
func blockPowers(x []complex64, size int) []float64 {
	powers := make([]float64, len(x)/size)
	for i := range powers {
		powers[i] = float64(kernel.Energy(x[i*size:][:size])) / float64(size)
	}
	return powers
}

// pulsed reports whether the band's power comes in pulses shorter than any burst,
// as that of ADS-B or radar does. In a burst, even a weak or fading one, some
// stretch of steadySymbols stays above half of the band's mean power for nine
// tenths of its length. Even the emptiest burst starts with so many.
func (e *excerpt) pulsed() bool {
	const blockSymbols, steadySymbols = 8, 128
	const blocks = steadySymbols / blockSymbols
	reach := int(e.symbols / 2 * e.rate / e.width)
	around := e.samples[min(max(e.focus-reach, 0), len(e.samples)):min(e.focus+reach, len(e.samples))]
	converter, err := dsp.NewDownconverter(e.rate, e.width, 0, 0.4*e.width)
	if err != nil {
		return false
	}
	powers := blockPowers(converter.Flush(converter.Append(nil, around)), blockSymbols)
	half, weak := numeric.Mean(powers)/2, 0
	for i, p := range powers {
		if p < half {
			weak++
		}
		if i >= blocks && powers[i-blocks] < half {
			weak--
		}
		if i >= blocks-1 && weak <= blocks/10 {
			return false
		}
	}
	return len(powers) >= blocks
}
