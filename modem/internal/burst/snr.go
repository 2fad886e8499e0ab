package burst

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/pilotless-sdr/pilotless/dsp/kernel"
	"github.com/pilotless-sdr/pilotless/framing"
)

// snr returns the mean received signal energy per sample over the noise, in dB.
//
// In a weak burst the known slots measure the signal, and the rest is noise. In
// a strong one that rest is mostly echoes and fading that the taps cannot follow,
// so the noise is measured apart, and the rest is signal.
func (f *frame) snr() float64 {
	var signal, total float32
	for _, br := range f.branches {
		signal += br.power
		if br.delay == 0 {
			total += br.power + br.measured
		}
	}
	noise := total - signal
	if signal > 2*noise {
		noise, total = f.quietNoise(), 0
		for b := range f.signal.samples {
			for i := range f.parts() {
				total += kernel.Energy(f.look(i, b).Samples) / float32(f.parts()*f.shape.Samples())
			}
		}
		signal = total - noise
	}
	return 10 * math.Log10(min(max(float64(signal/(noise+1e-30)), 1e-3), 1e6))
}

// The noise is what no channel with taps from firstTap to lastTap, each changing
// linearly with time, can make of the sync word.
const (
	firstTap, lastTap = -2, 3
	innerSamples      = framing.WordSymbols - (lastTap - firstTap) // those that only the sync word reaches
)

// noiseBasis returns an orthonormal basis of what such a channel cannot make.
var noiseBasis = sync.OnceValue(func() (basis [][]complex64) {
	const terms = 2 * (lastTap - firstTap + 1)
	model := mat.NewDense(innerSamples, terms, nil)
	for n := range innerSamples {
		for tap := range terms / 2 {
			x := float64(framing.SyncSymbol(n + tap))
			model.Set(n, 2*tap, x)
			model.Set(n, 2*tap+1, x*float64(n))
		}
	}
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(model)
	qr.QTo(&q)
	for column := terms; column < innerSamples; column++ {
		v := make([]complex64, innerSamples)
		for n := range v {
			v[n] = complex(float32(q.At(n, column)), 0)
		}
		basis = append(basis, v)
	}
	return basis
})

// quietNoise returns the variance of the noise, summed over the antennas.
func (f *frame) quietNoise() (noise float32) {
	f.scratch = zeroed(f.scratch, innerSamples)
	for antenna := range f.signal.samples {
		for _, group := range f.groups {
			f.read(f.scratch, antenna, float64(group+framing.SlotSymbols+lastTap))
			for _, v := range noiseBasis() {
				noise += norm(kernel.DotConj(f.scratch, v))
			}
		}
	}
	return noise / float32(len(f.groups)*len(noiseBasis()))
}
