package spacetime

import "github.com/pilotless-sdr/pilotless/modem/code"

// Bounds implements [code.Bounder], for blocks that fade independently.
//
// A word of one signal has the union bound, and the error probability of the
// closest pair, exact ("pairwise", a lower bound) and by Chernoff.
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
		words += e.Rivals * exact
		bits += perBit * exact
		bitsChernoff += perBit * chernoff
	}
	if c.oneSignal() {
		return []code.Bound{
			{Name: "union", Value: min(words, 1)},
			{Name: "pairwise", Value: worst},
			{Name: "chernoff", Value: worstChernoff},
			{Name: "union", PerBit: true, Value: min(bits, 0.5)},
		}
	}
	return []code.Bound{
		{Name: "shortest", PerBit: true, Value: min(bits, 0.5)},
		{Name: "chernoff", PerBit: true, Value: min(bitsChernoff, 0.5)},
	}
}
