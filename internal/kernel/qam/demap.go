package qam

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel/internal/avx2"
)

// The vector kernels, by planes−1. They take symbols in fours.
var (
	nearestKernels = [...]func(llr []float32, y []complex64, precision []float32, levels [][8]float32, stride int){avx2.Nearest1, avx2.Nearest2, avx2.Nearest3, avx2.Nearest4, avx2.Nearest5}
	demapKernels   = [...]func(llr []float32, y []complex64, precision, prior []float32, levels [][8]float32, stride int){nil, avx2.Demap2, avx2.Demap3, avx2.Demap4, avx2.Demap5}
	momentsKernels = [...]func(mean []complex64, variance []float32, y []complex64, precision, prior []float32, levels [][8]float32, stride int){avx2.Moments1, avx2.Moments2, avx2.Moments3, avx2.Moments4, avx2.Moments5}
)

// bulk returns how many of n symbols go to a vector kernel.
func bulk(n int) int {
	if !avx2.Usable {
		return 0
	}
	return n &^ 3
}

// Demap writes each bit's LLR, given the symbols and the priors of the other bits.
// y[i] is symbol i plus complex noise of variance 1/precision[i]; a precision may
// be 0. Priors are limited to ±20, and results beyond ±40 are only known to be large.
//
// A nil prior stands for zeros. Only the nearest level with a 0 and the nearest
// with a 1 then count (max-log), which is several times quicker, and exact for QPSK.
func (c *Constellation) Demap(extrinsic []float32, y []complex64, precision, prior []float32) {
	stride, done := 2*len(y), bulk(len(y))
	extrinsic, precision = extrinsic[:c.planes*stride], precision[:len(y)]
	if prior == nil || c.planes == 1 {
		if done > 0 {
			nearestKernels[c.planes-1](extrinsic, y[:done], precision, c.vectors, stride)
		}
		c.nearestGo(extrinsic[2*done:], y[done:], precision[done:], stride)
		return
	}
	prior = prior[:len(extrinsic)]
	if done > 0 {
		demapKernels[c.planes-1](extrinsic, y[:done], precision, prior, c.vectors, stride)
	}
	c.demapGo(extrinsic[2*done:], y[done:], precision[done:], prior[2*done:], stride)
}

// nearestGo gives a level l the cost l·(l − 2x), which is its squared distance less x².
func (c *Constellation) nearestGo(llr []float32, y []complex64, precision []float32, stride int) {
	var costs weights
	for i, v := range y {
		for axis, x := range [2]float32{real(v), imag(v)} {
			for label, l := range c.levels {
				costs[label] = l * (l - 2*x)
			}
			// The better of each pair in the top plane leaves the costs of the planes below.
			for p := c.planes - 1; p >= 0; p-- {
				zero, one := float32(math.MaxFloat32), float32(math.MaxFloat32)
				for label, cost := range costs[1<<p : 2<<p] {
					zero, one = lesser(zero, costs[label]), lesser(one, cost)
					costs[label] = lesser(costs[label], cost)
				}
				llr[2*i+axis+p*stride] = precision[i] * (one - zero)
			}
		}
	}
}

// lesser is min without its care for NaN, which is slow.
func lesser(a, b float32) float32 {
	if b < a {
		return b
	}
	return a
}

func (c *Constellation) demapGo(llr []float32, y []complex64, precision, prior []float32, stride int) {
	var w weights
	for i, v := range y {
		for axis, x := range [2]float32{real(v), imag(v)} {
			at := 2*i + axis
			c.weigh(&w, x, precision[i], prior[at:], stride)
			// Summing out the top plane leaves the weights of the planes below.
			for p := c.planes - 1; p >= 0; p-- {
				var zeros, ones float32
				for label, one := range w[1<<p : 2<<p] {
					zeros, ones = zeros+w[label], ones+one
					w[label] += one
				}
				llr[at+p*stride] = roughLog(zeros/ones) - limited(prior[at+p*stride])
			}
		}
	}
}

// Moments writes each symbol's posterior mean and variance, given what Demap is
// given. A nil prior stands for zeros.
func (c *Constellation) Moments(mean []complex64, variance []float32, y []complex64, precision, prior []float32) {
	stride := 2 * len(y)
	mean, variance, precision = mean[:len(y)], variance[:len(y)], precision[:len(y)]
	if prior != nil {
		c.moments(mean, variance, y, precision, prior[:c.planes*stride], stride)
		return
	}
	for from := 0; from < len(y); from += len(noPrior) / 2 {
		to := min(from+len(noPrior)/2, len(y))
		c.moments(mean[from:], variance[from:], y[from:to], precision[from:], noPrior[:], 0)
	}
}

var noPrior [512]float32

func (c *Constellation) moments(mean []complex64, variance []float32, y []complex64, precision, prior []float32, stride int) {
	done := bulk(len(y))
	if done > 0 {
		momentsKernels[c.planes-1](mean, variance, y[:done], precision, prior, c.vectors, stride)
	}
	c.momentsGo(mean[done:], variance[done:], y[done:], precision[done:], prior[2*done:], stride)
}

func (c *Constellation) momentsGo(mean []complex64, variance []float32, y []complex64, precision, prior []float32, stride int) {
	var w weights
	for i, v := range y {
		var centre [2]float32
		var spread float32
		for axis, x := range [2]float32{real(v), imag(v)} {
			c.weigh(&w, x, precision[i], prior[2*i+axis:], stride)
			var total, first, second float32
			for label, l := range c.levels {
				total, first, second = total+w[label], first+w[label]*l, second+w[label]*l*l
			}
			centre[axis] = first / total
			spread += max(0, second/total-centre[axis]*centre[axis])
		}
		mean[i], variance[i] = complex(centre[0], centre[1]), spread
	}
}
