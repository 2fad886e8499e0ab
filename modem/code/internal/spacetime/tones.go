package spacetime

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas32"

	"github.com/pilotless-sdr/pilotless/modem/code/internal/unitary"
)

// In a cyclic constellation the log-likelihood of signal l is a short Fourier
// series, Re Σ c[f]·ω^(−l·f), whose frequencies f are the exponents u[t] and
// their differences. Antennas and looks only add to the coefficients, so the
// work per signal does not grow with either. The channel's moments likewise
// need only the posterior mean of each ω^(−l·f).
type tones struct {
	single []int          // by t: the tone of u[t]
	pair   [][]int        // by t, then s < t: the tone of u[t] − u[s]
	waves  blas32.General // rows 2i and 2i+1: the cosine and sine of tone i, by signal
}

func newTones(set unitary.Constellation) *tones {
	var frequencies []int
	tone := func(f int) int {
		f &= set.Size - 1
		if !slices.Contains(frequencies, f) {
			frequencies = append(frequencies, f)
		}
		return slices.Index(frequencies, f)
	}
	ts := &tones{pair: make([][]int, set.Length())}
	for t, u := range set.U {
		ts.single = append(ts.single, tone(u))
		for s := 0; s < t && !set.Differential(); s++ {
			ts.pair[t] = append(ts.pair[t], tone(u-set.U[s]))
		}
	}
	ts.waves = blas32.General{Rows: 2 * len(frequencies), Cols: set.Size, Stride: set.Size}
	for _, f := range frequencies {
		for _, wave := range []func(float64) float64{math.Cos, math.Sin} {
			for l := range set.Size {
				ts.waves.Data = append(ts.waves.Data, float32(wave(2*math.Pi*float64(l*f%set.Size)/float64(set.Size))))
			}
		}
	}
	return ts
}

// A series holds one complex number per tone, by parts.
type series []float32

func (ts *tones) newSeries() series { return make(series, ts.waves.Rows) }

func (s series) add(tone int, c complex128) {
	s[2*tone] += float32(real(c))
	s[2*tone+1] += float32(imag(c))
}

func (s series) conjugate(tone int) complex128 {
	return complex(float64(s[2*tone]), -float64(s[2*tone+1]))
}

// evaluate writes the value of s for each signal. A series too large to be
// real, or not a number, says nothing about any signal.
func (ts *tones) evaluate(metrics []float32, s series) {
	const largest = 1e25
	for _, c := range s {
		if !(c < largest && c > -largest) {
			clear(metrics)
			return
		}
	}
	blas32.Gemv(blas.Trans, 1, ts.waves, vector(s), 0, vector(metrics))
}

// average writes the mean of ω^(l·f) for each tone, given the probability of
// each signal l.
func (ts *tones) average(s series, probabilities []float32) {
	blas32.Gemv(blas.NoTrans, 1, ts.waves, vector(probabilities), 0, vector(s))
}

func vector(x []float32) blas32.Vector { return blas32.Vector{N: len(x), Inc: 1, Data: x} }
