package mend

import (
	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
)

// TuneToClearest tunes to the sync word that fits best, if there is a second as clear
// as noise never is. Where the carrier jumps within a preamble, the mean over all its words
// suits none of them.
func TuneToClearest(s *acquire.Signal, known []complex64, syncs []acquire.Window) bool {
	const (
		steps, step = 8, 0.005 // cycles per symbol
		clear       = 0.45     // the share of a word's energy; noise gets there once in 10⁵
	)
	var best acquire.Carrier
	var most float32
	count := 0
	for _, w := range syncs {
		y, x := make([]complex64, w.Length), known[w.Start:w.End()]
		s.Read(y, 0, float64(w.Start))
		dsp.Rotate(y, y, 0, (steps+1)*step)
		var own float32
		for i := -steps; i <= steps; i++ {
			dsp.Rotate(y, y, 0, -step)
			share := cx.Norm(kernel.DotConj(y, x)) / (kernel.Energy(y)*kernel.Energy(x) + 1e-30)
			own = max(own, share)
			if share > most {
				best.Offset, most = float64(i)*step, share
			}
		}
		if own > clear {
			count++
		}
	}
	if count >= 2 {
		s.Tune(best)
	}
	return count >= 2
}
