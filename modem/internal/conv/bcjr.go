package conv

import (
	"math"
	"slices"
)

// maxLLR bounds what enters and leaves the decoder. No single word, however
// sure of itself, can then outvote its neighbours, and every path weight stays
// within the range of a float64.
const maxLLR = 20

const (
	maxStates = 16
	maxLabels = 8
)

// A Decoder is the forward-backward (BCJR) decoder of the outer codes. The zero
// value is ready to use. It is not safe for concurrent use.
type Decoder struct {
	llr, odds []float32 // per coded bit: LLR; P(1)/P(0)
	alpha     []float64 // per step and state
	data      []byte
}

// Decode takes the LLR of each bit that c sent and stores in extrinsic what the
// other bits say of it. It returns the most probable value of each data bit,
// valid until the next call.
func (d *Decoder) Decode(c *Coder, extrinsic, received []float32) []byte {
	n := c.outer.codedBits(c.dataBits)
	d.llr, d.odds = resize(d.llr, n), resize(d.odds, n)
	clear(d.llr)
	for j, i := range c.source {
		d.llr[i] += clamp(received[j], maxLLR)
	}
	for i, l := range d.llr {
		d.llr[i] = clamp(l, 2*maxLLR)
		d.odds[i] = float32(math.Exp(float64(-d.llr[i])))
	}

	t := newTrellis(c.outer)
	steps := n / t.outputs
	d.alpha, d.data = resize(d.alpha, steps*t.states), resize(d.data, steps)
	d.forward(&t)
	d.backward(&t)

	for j, i := range c.source {
		others := d.llr[i] - clamp(received[j], maxLLR) // repeats of this bit
		extrinsic[j] = clamp(others-roughLog(d.odds[i]), maxLLR)
	}
	return d.data[:c.dataBits]
}

// A trellis is made of butterflies: states 2j and 2j+1 lead to j (input 0) and
// j+states/2 (input 1). As every polynomial has both end taps, the straight
// branches carry labels[j] and the crossing ones its complement.
type trellis struct {
	states, outputs int
	labels          [maxStates / 2]uint8
}

func newTrellis(o *Outer) trellis {
	t := trellis{states: 1 << o.memory, outputs: len(o.polys)}
	for j := range t.states / 2 {
		t.labels[j] = o.label(uint(2 * j))
	}
	return t
}

// labelWeights sets w[l] to the likelihood of label l, relative to label 0.
func labelWeights(w *[maxLabels]float64, odds []float32) {
	a, b := float64(odds[0]), float64(odds[1])
	w[0], w[1], w[2], w[3] = 1, a, b, a*b
	if len(odds) > 2 {
		c := float64(odds[2])
		w[4], w[5], w[6], w[7] = c, a*c, b*c, a*b*c
	}
}

// tiny keeps the weights of unlikely states clear of the subnormal numbers.
const tiny = 1e-100

// forward stores the weight of each state before each step.
func (d *Decoder) forward(t *trellis) {
	var w [maxLabels]float64
	half, flip := t.states/2, uint8(1<<t.outputs-1)
	clear(d.alpha[:t.states])
	d.alpha[0] = 1
	scale := 1.0
	for step := range len(d.data) - 1 {
		labelWeights(&w, d.odds[step*t.outputs:][:t.outputs])
		from, to := d.alpha[step*t.states:][:t.states], d.alpha[(step+1)*t.states:][:t.states]
		sum := 0.0
		for j, l := range t.labels[:half] {
			straight, cross := w[l%maxLabels], w[(l^flip)%maxLabels]
			even, odd := from[2*j]*scale+tiny, from[2*j+1]*scale+tiny
			zero, one := even*straight+odd*cross, even*cross+odd*straight
			to[j], to[j+half] = zero, one
			sum += zero + one
		}
		scale = 1 / sum
	}
}

// backward decides the data bits and replaces d.odds by the extrinsic odds.
func (d *Decoder) backward(t *trellis) {
	var w [maxLabels]float64
	var states [2][maxStates]float64
	half, flip := t.states/2, uint8(1<<t.outputs-1)
	after, before := &states[0], &states[1]
	after[0] = 1
	scale := 1.0
	for step := len(d.data) - 1; step >= 0; step-- {
		odds := d.odds[step*t.outputs:][:t.outputs]
		labelWeights(&w, odds)
		alpha := d.alpha[step*t.states:][:t.states]
		var byLabel [maxLabels]float64
		var sum, preferOne float64
		for j, l := range t.labels[:half] {
			straight, cross := w[l%maxLabels], w[(l^flip)%maxLabels]
			zero, one := after[j]*scale+tiny, after[j+half]*scale+tiny
			even, odd := alpha[2*j], alpha[2*j+1]
			byLabel[l%maxLabels] += even*zero + odd*one
			byLabel[(l^flip)%maxLabels] += even*one + odd*zero
			preferOne += one*(even*cross+odd*straight) - zero*(even*straight+odd*cross)
			before[2*j], before[2*j+1] = zero*straight+one*cross, zero*cross+one*straight
			sum += before[2*j] + before[2*j+1]
		}
		d.data[step] = byte(^math.Float64bits(preferOne) >> 63)
		extrinsicOdds(odds, &byLabel, &w)
		after, before, scale = before, after, 1/sum
	}
}

// extrinsicOdds sums the labels' path weights p for each output, weighted by
// the likelihood w of the label's other outputs.
func extrinsicOdds(odds []float32, p, w *[maxLabels]float64) {
	ratio := func(one, zero float64) float32 { return float32(min(max(one/zero, 1e-30), 1e30)) }
	if len(odds) == 2 {
		odds[0] = ratio(p[1]+p[3]*w[2], p[0]+p[2]*w[2])
		odds[1] = ratio(p[2]+p[3]*w[1], p[0]+p[1]*w[1])
		return
	}
	odds[0] = ratio(p[1]+p[3]*w[2]+p[5]*w[4]+p[7]*w[6], p[0]+p[2]*w[2]+p[4]*w[4]+p[6]*w[6])
	odds[1] = ratio(p[2]+p[3]*w[1]+p[6]*w[4]+p[7]*w[5], p[0]+p[1]*w[1]+p[4]*w[4]+p[5]*w[5])
	odds[2] = ratio(p[4]+p[5]*w[1]+p[6]*w[2]+p[7]*w[3], p[0]+p[1]*w[1]+p[2]*w[2]+p[3]*w[3])
}

// roughLog returns ln x within 2e-4, for a normal x: with x = 2^k·m and 1 ≤ m < 2,
// it takes two terms of ln(m/√2) = 2·artanh((m−√2)/(m+√2)).
func roughLog(x float32) float32 {
	bits := math.Float32bits(x)
	k, m := float32(bits>>23)-127, math.Float32frombits(bits&(1<<23-1)|127<<23)
	s := (m - math.Sqrt2) / (m + math.Sqrt2)
	return (k+0.5)*math.Ln2 + s*(2+s*s*(2.0/3))
}

// clamp limits x to ±limit, and turns NaN into 0.
func clamp(x, limit float32) float32 {
	switch {
	case x > limit:
		return limit
	case x < -limit:
		return -limit
	case x != x:
		return 0
	}
	return x
}

func resize[T byte | float32 | float64](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
