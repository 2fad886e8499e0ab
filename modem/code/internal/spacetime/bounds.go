package spacetime

import "github.com/pilotless-sdr/pilotless/modem/code"

// Bounds implements [code.Bounder], for blocks that fade independently.
//
// The bit error rate of the shortest error events is Sun's (4.13). For an
// uncoded family those are all the events, and it is the union bound. For a
// trellis it is what the bit error rate tends to at high SNR.
func (c *Code) Bounds(snr float64, rxAntennas int) []code.Bound {
	pairwise := c.set.Pairwise(snr, rxAntennas)
	var worst, worstChernoff, words, bits, bitsChernoff float64
	for _, e := range c.events() {
		exact, chernoff := pairwise.Exact(e.Deltas...), pairwise.Chernoff(e.Deltas...)
		worst, worstChernoff = max(worst, exact), max(worstChernoff, chernoff)
		perBit := e.BitErrors / float64(c.run.StepBits())
		words, bits, bitsChernoff = words+e.Rivals*exact, bits+perBit*exact, bitsChernoff+perBit*chernoff
	}
	if c.oneSignal() {
		return []code.Bound{
			{Name: "union bound", Value: min(words, 1)},
			{Name: "worst pair", Value: worst},
			{Name: "worst pair, Chernoff", Value: worstChernoff},
			{Name: "bit union bound", PerBit: true, Value: min(bits, 0.5)},
		}
	}
	return []code.Bound{
		{Name: "shortest events", PerBit: true, Value: min(bits, 0.5)},
		{Name: "shortest events, Chernoff", PerBit: true, Value: min(bitsChernoff, 0.5)},
	}
}
