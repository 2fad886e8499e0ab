// Package synth makes signals whose truth is known, for the tests of the receiver's
// stages. It sums the channel's formula sample by sample, and so shares no filter
// with what it tests. Time is in symbols, and a symbol has two samples.
package synth

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"sync"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// Lead is the symbols of noise before and after a burst.
const Lead = 80

// Nominal is the timing of a path without delay, by a perfect clock.
var Nominal = acquire.Timing{Origin: 2 * Lead, Step: 2}

// Pulse shapes these signals.
var Pulse = phy.WidePulse

// Filter returns the matched filter for these signals.
var Filter = sync.OnceValue(func() *acquire.Filter { return acquire.NewFilter(Pulse, 2) })

// A Path is one way from sender to receiver.
type Path struct {
	Delay float64
	Gain  func(time float64) complex128
}

// Steady returns a path with some power in dB, and a phase that its delay sets.
func Steady(delay, dB float64) Path {
	gain := cmplx.Rect(math.Pow(10, dB/20), 1+2*delay)
	return Path{delay, func(float64) complex128 { return gain }}
}

// Fading returns a path of rays from all round, which has Clarke's spectrum with the
// given maximum shift.
func Fading(delay, dB, doppler float64) Path {
	const rays = 7
	random := rand.New(rand.NewPCG(math.Float64bits(delay), 1))
	var shifts, phases [rays]float64
	for i := range rays {
		shifts[i], phases[i] = doppler*math.Cos(math.Pi*(float64(i)+0.4+0.2*random.Float64())/rays), random.Float64()
	}
	size := math.Pow(10, dB/20) / math.Sqrt(rays)
	return Path{delay, func(time float64) (gain complex128) {
		for i, shift := range shifts {
			gain += cmplx.Rect(size, 2*math.Pi*(phases[i]+shift*time))
		}
		return gain
	}}
}

// A Channel is what lies between symbols and samples.
type Channel struct {
	Paths   []Path  // none means one steady path of unit power
	SNR     float64 // dB of a path of unit power
	Clock   float64 // by how much a symbol is too long
	Carrier acquire.Carrier
	Seed    uint64
}

// Noise returns the variance of the noise.
func (c Channel) Noise() float64 { return math.Pow(10, -c.SNR/10) }

const shapeSteps = 512 // per symbol

var shape = sync.OnceValue(func() []float64 {
	table := make([]float64, Pulse.Tail*shapeSteps+2)
	for i := range table {
		table[i] = Pulse.At(float64(i)/shapeSteps) / math.Sqrt2
	}
	return table
})

// Render returns the samples that some symbols give.
func (c Channel) Render(symbols []complex64) []complex64 {
	paths := c.Paths
	table := shape()
	step := 2 * (1 + c.Clock)
	if paths == nil {
		paths = []Path{Steady(0, 0)}
	}
	sum := make([]complex128, 2*(len(symbols)+2*Lead))
	for _, p := range paths {
		for k, x := range symbols {
			z, centre := complex128(x)*p.Gain(float64(k)), Nominal.Origin+(float64(k)+p.Delay)*step
			for n := int(centre-float64(Pulse.Tail)*step) + 1; x != 0 && float64(n) < centre+float64(Pulse.Tail)*step; n++ {
				at := math.Abs(float64(n)-centre) * (shapeSteps / step)
				i := int(at)
				h := table[i] + (table[i+1]-table[i])*(at-float64(i))
				sum[n] += complex(real(z)*h, imag(z)*h)
			}
		}
	}
	samples := make([]complex64, len(sum))
	for n, z := range sum {
		t := (float64(n) - Nominal.Origin) / 2
		settled := 0.0
		if c.Carrier.Settling != 0 {
			settled = -c.Carrier.Settling / c.Carrier.Decay * math.Exp(-c.Carrier.Decay*t)
		}
		samples[n] = complex64(z * cmplx.Rect(1, 2*math.Pi*(t*(c.Carrier.Offset+c.Carrier.Drift*t/2)+settled)))
	}
	AddNoise(samples, c.Noise(), c.Seed)
	return samples
}

// AddNoise adds white Gaussian noise of some variance.
func AddNoise(x []complex64, variance float64, seed uint64) {
	random, size := rand.New(rand.NewPCG(seed, 2)), math.Sqrt(variance/2)
	for n := range x {
		x[n] += complex64(complex(size*random.NormFloat64(), size*random.NormFloat64()))
	}
}

// Between returns the samples of x from one symbol up to another.
func Between(x []complex64, from, to int) []complex64 { return x[2*(Lead+from) : 2*(Lead+to)] }

// Signal loads the samples of each antenna. It returns too the factor by which
// the signal has scaled them.
func Signal(samples ...[]complex64) (s *acquire.Signal, scale float64) {
	s, before := new(acquire.Signal), samples[0][2*Lead]
	s.Load(acquire.Capture{Filter: Filter(), Samples: samples}, Nominal)
	return s, cmplx.Abs(complex128(s.Samples[0][2*Lead] / before))
}

// QPSK returns random symbols of unit power.
func QPSK(n int, seed uint64) []complex64 {
	random, x := rand.New(rand.NewPCG(seed, 3)), make([]complex64, n)
	for k := range x {
		x[k] = [...]complex64{1, 1i, -1, -1i}[random.IntN(4)]
	}
	return x
}

// Windows returns windows of some length, one in every period, that end by symbol n.
func Windows(n, length, period int) (windows []acquire.Window) {
	for start := 0; start+length <= n; start += period {
		windows = append(windows, acquire.Window{Start: start, Length: length})
	}
	return windows
}

// EachFading returns fading paths at some delays, each of the same power in dB.
func EachFading(dB, doppler float64, delays ...float64) (paths []Path) {
	for _, delay := range delays {
		paths = append(paths, Fading(delay, dB, doppler))
	}
	return paths
}

// EqualFading returns fading paths that share a power of 1.
func EqualFading(doppler float64, delays ...float64) []Path {
	return EachFading(-Decibels(float64(len(delays))), doppler, delays...)
}

// GrowingEcho returns a path, and an echo of it that grows to drown it after a preamble.
// Its delay is two words of so:n=14, so it looks like other words.
func GrowingEcho() []Path {
	gain := func(k float64) complex128 { return complex(0, 0.5+min(max(k-2500, 0)/1000, 2)) }
	return []Path{Steady(0, 0), {Delay: 30, Gain: gain}}
}

// AddFalseLine makes the power of some samples ripple a little off the symbol rate, as
// fading between close paths can. It returns them.
func AddFalseLine(x []complex64) []complex64 {
	const depth, clock = 0.25, 100e-6
	for n := 2 * (Lead + 2500); n < len(x); n++ {
		x[n] = cx.Scale(x[n], float32(1+depth*math.Cos(math.Pi*float64(n)*(1+clock))))
	}
	return x
}
