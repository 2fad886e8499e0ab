package qam

import "math"

// The vector kernels have the same two limits built in.
const (
	priorLimit = 20
	// leastLog keeps weights, and their ratios, among the normal numbers.
	leastLog = -64
)

// weights are the probabilities of one axis's labels, relative to the greatest.
type weights [1 << maxPlanes]float32

func limited(prior float32) float32 {
	switch {
	case prior > priorLimit:
		return priorLimit
	case prior > -priorLimit:
		return prior
	}
	return -priorLimit
}

// weigh sets w from the received value x and the priors, which lie stride apart.
func (c *Constellation) weigh(w *weights, x, precision float32, prior []float32, stride int) {
	w[0] = 0
	for p := range c.planes {
		cost := limited(prior[p*stride])
		for label, sum := range w[:1<<p] {
			w[1<<p+label] = sum + cost
		}
	}
	top := float32(math.Inf(-1))
	for label, l := range c.levels {
		m := precision*((2*x-l)*l) - w[label]
		w[label] = m
		if m > top {
			top = m
		}
	}
	for label, m := range w[:len(c.levels)] {
		w[label] = roughExp(m - top)
	}
}

// roughExp returns e^x for x ≤ 0, within 2e-4 of its value. NaN counts as leastLog.
func roughExp(x float32) float32 {
	if !(x > leastLog) {
		x = leastLog
	}
	const round = 3 << 22 // adding it leaves the nearest integer in the low bits
	z := float32(x * math.Log2E)
	k := z + round
	r := z - (k - round)
	return math.Float32frombits(math.Float32bits(1+r*(0.69328293+r*(0.24221096+r*0.05500893))) + math.Float32bits(k)<<23)
}

// roughLog returns ln x within 1e-4, for a positive normal x.
func roughLog(x float32) float32 {
	const rootHalfBits = 0x3f3504f3
	bits := int32(math.Float32bits(x))
	k := (bits - rootHalfBits) >> 23
	m := math.Float32frombits(uint32(bits - k<<23))
	s := (m - 1) / (m + 1)
	return float32(k)*math.Ln2 + s*(2+s*s*(2.0/3))
}
