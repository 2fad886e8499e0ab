package analyser

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// phaseBlocks are the lengths, in symbols, over which a gain is averaged. Short blocks
// suit a strong signal, and long ones a weak one.
var phaseBlocks = [...]int{12, 48, 192}

// phaseEvidence holds, for each length of block, estimates of the variance that the
// carrier's phase gains in one symbol.
//
// Noise and fading bend the logarithm of a gain alike in its real and imaginary parts.
// A random walk of the phase, of variance v per symbol, adds v·B to the variance of the
// second differences of the imaginary part alone, for blocks of B symbols.
type phaseEvidence [len(phaseBlocks)]sum

func (p *phaseEvidence) merge(other phaseEvidence) {
	for i := range p {
		p[i].merge(other[i])
	}
}

func (f *fit) phaseEvidence() (p phaseEvidence) {
	const leastSNR = 30 // in a block, for its logarithm to be near Gaussian
	if f.reference.guessed != nil {
		return p
	}
	first := f.components[0]
	y := slices.Clone(f.left)
	kernel.AddProducts(y, first.gain, first.output)
	noise := f.noise()
	for i, symbols := range phaseBlocks {
		size := symbols * Oversampling
		gains := make([]complex128, len(y)/size)
		for j := range gains {
			x := first.output[j*size:][:size]
			if e := energy(x); e > float64(size)/2 {
				gains[j] = dot(y[j*size:][:size], x) / complex(e, 0)
			}
		}
		typical := meanPower(first.gain)
		snr := typical * float64(symbols) / noise
		var bends []complex128
		var drift complex128
		for j := 2; j < len(gains) && snr > leastSNR; j++ {
			if min(cx.Norm128(gains[j-2]), cx.Norm128(gains[j-1]), cx.Norm128(gains[j])) > typical/4 {
				bend := cmplx.Log(gains[j-2] * gains[j] / (gains[j-1] * gains[j-1]))
				bends = append(bends, bend)
				drift += complex(0, imag(bend))
			}
		}
		if len(bends) < 4 {
			continue
		}
		var spread float64
		for j := range bends {
			bends[j] -= drift / complex(float64(len(bends)), 0)
			spread += cx.Norm128(bends[j]) / float64(len(bends))
		}
		for _, bend := range bends {
			p[i].add((imag(bend)*imag(bend)-real(bend)*real(bend))/float64(symbols), 1/(spread*spread+1e-20))
		}
	}
	return p
}

// radians returns the RMS of the phase's step in one symbol, by the length of block
// that shows it most clearly, or 0 if none does.
func (p phaseEvidence) radians() (rms float64) {
	clearest := 6.0 // standard errors; neighbouring differences share blocks
	for _, s := range p {
		if clarity := s.mean() / s.standardError(); s.count >= 20 && clarity > clearest {
			clearest, rms = clarity, math.Sqrt(s.mean())
		}
	}
	return rms
}
