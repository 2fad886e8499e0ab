package synth

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// Interference is made at 1800 symbols/s, as on an audio channel, and has unit power
// for each symbol like a path of 0 dB. Frequencies are in Hz from our carrier.
const sampleRate = 3600

// An Interferer returns n samples.
type Interferer func(n int) []complex64

// Add adds the interferer to x, at some power in dB.
func (f Interferer) Add(x []complex64, dB float64) []complex64 {
	kernel.AddScaled(x, f(len(x)), float32(math.Pow(10, dB/20)/math.Sqrt2))
	return x
}

// FSK is random tones with a continuous phase.
func FSK(lowest, step, baud float64, tones int) Interferer {
	return func(n int) []complex64 {
		random, x := rand.New(rand.NewPCG(1, 5)), make([]complex64, n)
		var phase, frequency, next float64
		for i := range x {
			if float64(i) >= next {
				frequency = lowest + step*float64(random.IntN(tones))
				next += sampleRate / baud
			}
			phase += 2 * math.Pi * frequency / sampleRate
			x[i] = complex64(cmplx.Rect(1, phase))
		}
		return x
	}
}

// Lines is steady tones from one frequency up to another, which share the power.
func Lines(from, to, step float64) Interferer {
	return func(n int) []complex64 {
		random, x := rand.New(rand.NewPCG(2, 5)), make([]complex64, n)
		size := math.Sqrt(1 / (math.Floor((to-from)/step) + 1))
		for f := from; f <= to; f += step {
			z, turn := cmplx.Rect(size, 2*math.Pi*random.Float64()), cmplx.Rect(1, 2*math.Pi*f/sampleRate)
			for i := range x {
				x[i] += complex64(z)
				z *= turn
			}
		}
		return x
	}
}

// Keyed switches the interferer on for about half of the periods of so many seconds, at
// random, with edges of 5 ms.
func (f Interferer) Keyed(period float64) Interferer {
	return func(n int) []complex64 {
		const edge = 0.005 * sampleRate
		random, x := rand.New(rand.NewPCG(3, 5)), f(n)
		var rise, direction float64
		for i := range x {
			if i%int(period*sampleRate) == 0 {
				direction = float64(2*random.IntN(2) - 1)
			}
			rise = min(max(rise+direction/edge, 0), 1)
			x[i] = cx.Scale(x[i], float32(1-math.Cos(math.Pi*rise))/2)
		}
		return x
	}
}

// Crowd is so many FT8 signals of unequal power between two frequencies.
func Crowd(from, to float64, signals int) Interferer {
	return func(n int) []complex64 {
		random, x := rand.New(rand.NewPCG(4, 5)), make([]complex64, n)
		for range signals {
			lowest, dB := from+(to-from)*random.Float64(), -30*random.Float64()
			FSK(lowest, 6.25, 6.25, 8).Add(x, dB)
		}
		return unitPower(x, 1)
	}
}

// Noise is Gaussian noise between two frequencies.
func Noise(from, to float64) Interferer {
	return func(n int) []complex64 {
		x := make([]complex64, n)
		AddNoise(x, 1, 6)
		return unitPower(passBand(x, from, to), 1)
	}
}

// Sparks is noise for a tenth of the time, so many times a second. It rings, as it does
// behind the sharp filter of a sideband receiver.
func Sparks(rate float64) Interferer {
	return func(n int) []complex64 {
		const duty, finer = 0.1, 4 // the sparks' edges lie between samples
		x := make([]complex64, n)
		AddNoise(x, 1, 5)
		for i := range x {
			covered := 0.0
			for k := range finer {
				_, phase := math.Modf((float64(i) + float64(k)/finer) * rate / sampleRate)
				if phase < duty {
					covered++
				}
			}
			x[i] = cx.Scale(x[i], float32(math.Sqrt(covered)))
		}
		return unitPower(passBand(x, -1200, 1200), duty)
	}
}

// passBand returns x through a filter whose edges are 60 Hz wide.
func passBand(x []complex64, from, to float64) []complex64 {
	const half = 120
	taps := make([]complex64, 2*half+1)
	for i := range taps {
		t := float64(i-half) / sampleRate
		lowPass := to - from
		if t != 0 {
			lowPass = math.Sin(math.Pi*(to-from)*t) / (math.Pi * t)
		}
		window := 1 + math.Cos(math.Pi*float64(i-half)/half)
		taps[i] = complex64(cmplx.Rect(lowPass*window, math.Pi*(from+to)*t))
	}
	padded := slices.Concat(make([]complex64, half), x, make([]complex64, half))
	for i := range x {
		x[i] = kernel.DotConj(padded[i:][:len(taps)], taps)
	}
	return x
}

// unitPower scales x to a power of 1 during the share of the time for which it is on.
func unitPower(x []complex64, duty float64) []complex64 {
	kernel.Scale(x, x, float32(math.Sqrt(duty*float64(len(x))/float64(kernel.Energy(x)))))
	return x
}

// Settle gives the samples of a burst a carrier that starts so many Hz off, and decays in
// so many seconds.
func Settle(x []complex64, hertz, seconds float64) {
	for i := range x {
		cycles := -hertz * seconds * math.Exp(-float64(i)/sampleRate/seconds)
		x[i] *= complex64(cmplx.Rect(1, 2*math.Pi*cycles))
	}
}

// Unbalance makes Q stronger than I by some dB, turns it by some radians and makes it late
// by some samples.
func Unbalance(x []complex64, dB, radians, late float64) {
	const half = 16
	sinc := func(t float64) float64 {
		if t == 0 {
			return 1
		}
		return math.Sin(math.Pi*t) / (math.Pi * t) * (1 + math.Cos(math.Pi*t/half)) / 2
	}
	delayed := make([]complex64, len(x))
	dsp.NewInterpolator(sinc, half).Sample(delayed, x, -late, 1)
	turn := complex64(cmplx.Rect(math.Pow(10, dB/20), radians))
	for i, v := range delayed {
		x[i] = complex(real(x[i]), imag(v*turn))
	}
}
