package measure

import (
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// intact returns the last symbol at which the samples hold the symbols sent.
//
// It is Page's cumulative sum, run backwards. By chance a window's score is
// exponential with mean 1, and the sum reaches enough once in a million tries.
func intact(sync *acquire.Sync, sent [][]complex64, snr float32) int {
	const toll, enough, faint = 1.5, 25, 0.2
	var samples [phy.GroupSymbols]complex64
	y, signal := samples[:phy.SlotSymbols], &sync.Signal
	if snr < faint {
		y = samples[:]
	}
	var evidence float32
	end := len(sent[0])
	for at := end - len(y); at >= 0; at -= len(y) {
		for _, delay := range sync.Profile.Delays {
			for antenna := range signal.Samples {
				signal.Read(y, antenna, float64(at)+delay)
				for _, row := range sent {
					if x := row[at:][:len(y)]; kernel.Energy(x) > 0 {
						evidence += float32(len(y))*cx.Norm(kernel.DotConj(y, x))/(kernel.Energy(x)*kernel.Energy(y)+1e-30) - toll
					}
				}
			}
		}
		if evidence > enough {
			return end
		}
		if evidence < 0 {
			evidence, end = 0, at
		}
	}
	return 0
}
