package measure

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/attempt"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
)

// evm returns the RMS error of the equalised symbols, whose mean power is 1. Where there
// are none, or those sent are not known, it is that of the noise at an SNR given as a ratio.
func evm(a *attempt.Attempt, sent [][]complex64, snr float64) float64 {
	ladder, ok := a.Input.Scheme.(*layout.Ladder)
	if !ok || !a.Done || len(a.Soft.Equalised) != len(sent) {
		return 1 / math.Sqrt(max(snr, 1e-3))
	}
	var energy float64
	var difference [256]complex64
	plan := ladder.Plan(a.Input.Header)
	for stream, points := range a.Soft.Equalised {
		for _, run := range plan.Runs {
			for at := run.Start; at < run.Start+run.Length; at += len(difference) {
				n := copy(difference[:], sent[stream][at:run.Start+run.Length])
				kernel.AddScaled(difference[:n], points[:n], -1)
				energy += float64(kernel.Energy(difference[:n]))
				points = points[n:]
			}
		}
	}
	return math.Sqrt(energy / float64(plan.QAM*len(sent)))
}
