package sim

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

// blockFading is the channel of [code.Shape]. Each tap has variance 1/Taps, so
// a symbol arrives with the mean energy it left with.
type blockFading struct {
	shape     code.Shape
	coherence int  // samples between changes
	perPart   bool // the count starts again with each part
	gains     []complex64
}

func newBlockFading(s code.Shape, coherence int) *blockFading {
	f := &blockFading{shape: s, coherence: min(coherence, s.Parts*s.Samples()), gains: make([]complex64, s.Antennas*s.Taps)}
	if coherence <= 0 {
		f.coherence, f.perPart = min(s.Coherence, s.Samples()), s.Parts > 1
		if s.Differential {
			f.coherence = s.Samples()
		}
	}
	return f
}

func (f *blockFading) String() string {
	paths := "flat Rayleigh"
	if f.shape.Taps > 1 {
		paths = fmt.Sprintf("%d Rayleigh taps", f.shape.Taps)
	}
	switch {
	case f.coherence == f.shape.Parts*f.shape.Samples():
		return paths + ", new every word"
	case f.perPart && f.shape.Samples()%f.coherence != 0:
		return fmt.Sprintf("%s, new every %d symbols of a part", paths, f.coherence)
	}
	return fmt.Sprintf("%s, new every %d symbols", paths, f.coherence)
}

// receive passes a word to one antenna, whose look at part p is looks[p·stride].
func (f *blockFading) receive(looks []code.Look, stride int, word [][]complex64, noise float64, rng *rand.Rand) {
	s, left := f.shape, 0 // samples until the next change
	tapScale, noiseScale := math.Sqrt(0.5/float64(s.Taps)), math.Sqrt(noise/2)
	for part := range s.Parts {
		if f.perPart {
			left = 0
		}
		samples := looks[part*stride].Samples
		for n := range samples {
			if left == 0 {
				for g := range f.gains {
					f.gains[g] = gaussian(rng, tapScale)
				}
				left = f.coherence
			}
			left--
			y := gaussian(rng, noiseScale)
			for m, symbols := range word {
				for p := max(n-s.Symbols+1, 0); p <= min(n, s.Taps-1); p++ {
					y += f.gains[m*s.Taps+p] * symbols[part*s.Symbols+n-p]
				}
			}
			samples[n] = y
		}
	}
}

// gaussian returns a complex number whose parts each have the given deviation.
func gaussian(rng *rand.Rand, deviation float64) complex64 {
	return complex(float32(deviation*rng.NormFloat64()), float32(deviation*rng.NormFloat64()))
}
