package acquire

import (
	"math"

	"github.com/pilotless-sdr/pilotless/dsp/kernel"
	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/cx"
)

// CoarseOffset returns the carrier offset that is left, up to ±1/22, from how far
// the phase turns between the halves of each of the head's known words.
func (s *Signal) CoarseOffset(sent [][]complex64, words []Window, delays []float64) float64 {
	const half = framing.WordSymbols / 2
	var y [framing.WordSymbols]complex64
	var turn complex64
	for _, w := range words {
		for antenna := range s.Samples {
			for _, delay := range delays {
				s.Read(y[:], antenna, float64(w.Start)+delay)
				// A word under a loud neighbour counts no more than a clear one.
				weight := 1 / max(kernel.Energy(y[:]), silence)
				for _, row := range sent {
					x := row[w.Start:w.End()]
					turn += cx.Scale(cx.MulConj(kernel.DotConj(y[half:], x[half:]), kernel.DotConj(y[:half], x[:half])), weight)
				}
			}
		}
	}
	return math.Atan2(float64(imag(turn)), float64(real(turn))) / (2 * math.Pi * half)
}

// silence keeps a silent word from dividing by 0.
const silence = 1e-12
