package main

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

// A stage is where on the way a fault strikes.
type stage int

const (
	inBurst    stage = iota // each burst, as it leaves the sender
	onAir                   // the whole stream, after the channel and its noise
	inReceiver              // after that
	inRecorder              // last of all
)

// A damage changes samples in which the capture's own mode has a power of 1.
type damage func(x []complex64) []complex64

// A fault draws a damage of random strength.
type fault struct {
	name  string
	kinds []string // the findings that are right for it
	stage stage
	draw  func(*rand.Rand) damage
}

// faults are in the order of their stages.
var faults = []fault{
	{"compression", []string{"compression"}, inBurst, compression},
	{"cut start", []string{"cut-start"}, inBurst, cutStart},
	{"dropped samples", []string{"slip"}, inBurst, droppedSamples},
	{"underrun", []string{"dropout", "slip"}, inBurst, underrun},
	{"gain step", []string{"gain-step"}, inBurst, gainStep},
	{"late echo", []string{"late-echo"}, onAir, lateEcho},
	{"narrow signal", []string{"interference"}, onAir, narrowSignal},
	{"comb", []string{"interference"}, onAir, comb},
	{"sparks", []string{"neighbour"}, onAir, sparks},
	{"narrow filter", []string{"narrow-filter"}, inReceiver, narrowFilter},
	{"IQ imbalance", []string{"iq-imbalance"}, inReceiver, imbalance},
	{"IQ skew", []string{"iq-skew"}, inReceiver, skew},
	{"wrap", []string{"wrap"}, inRecorder, wrap},
}

func between(random *rand.Rand, low, high float64) float64 { return low + (high-low)*random.Float64() }

func amplitude(dB float64) float64 { return math.Pow(10, dB/20) }

func compression(random *rand.Rand) damage {
	saturation := amplitude(between(random, -3, 1))
	return func(x []complex64) []complex64 {
		channel.Saturate(x, saturation)
		return x
	}
}

func cutStart(random *rand.Rand) damage {
	samples := int(perSymbol * between(random, 80, 250))
	return func(x []complex64) []complex64 {
		clear(x[:samples])
		return x
	}
}

// within returns a place in a burst, after its start and before its end.
func within(random *rand.Rand) func(x []complex64) int {
	share := between(random, 0.35, 0.7)
	return func(x []complex64) int { return int(share * float64(len(x))) }
}

func droppedSamples(random *rand.Rand) damage {
	at, samples := within(random), int(perSymbol*between(random, 2, 80))
	return func(x []complex64) []complex64 { return slices.Delete(x, at(x), at(x)+samples) }
}

func underrun(random *rand.Rand) damage {
	at, samples := within(random), int(perSymbol*between(random, 35, 150))
	return func(x []complex64) []complex64 { return slices.Insert(x, at(x), make([]complex64, samples)...) }
}

func gainStep(random *rand.Rand) damage {
	at, gain := within(random), amplitude(between(random, -12, -7))
	return func(x []complex64) []complex64 {
		kernel.Scale(x[at(x):], x[at(x):], float32(gain))
		return x
	}
}

func lateEcho(random *rand.Rand) damage {
	delay := int(perSymbol * between(random, 45, 300))
	gain := cmplx.Rect(amplitude(between(random, -12, -5)), between(random, 0, 2*math.Pi))
	return func(x []complex64) []complex64 {
		kernel.AddTimes(x[delay:], slices.Clone(x[:len(x)-delay]), complex64(gain))
		return x
	}
}

// narrowSignal is two-tone FSK, up to a tenth of the band wide.
func narrowSignal(random *rand.Rand) damage {
	level, centre := amplitude(between(random, -10, 8)), between(random, -0.35, 0.35)/perSymbol
	shift, seed := between(random, 0.005, 0.05)/perSymbol, random.Uint64()
	return func(x []complex64) []complex64 {
		bits, phase := rand.New(rand.NewPCG(seed, 0)), 0.0
		for bit := range slices.Chunk(x, int(2/shift)) {
			frequency := centre + shift*(float64(bits.IntN(2))-0.5)
			addTone(bit, level, phase, frequency)
			phase = math.Mod(phase+frequency*float64(len(bit)), 1)
		}
		return x
	}
}

func comb(random *rand.Rand) damage {
	level, lines, seed := amplitude(between(random, -10, 5)), 8+random.IntN(20), random.Uint64()
	return func(x []complex64) []complex64 {
		phases := rand.New(rand.NewPCG(seed, 0))
		for line := range lines {
			addTone(x, level/math.Sqrt(float64(lines)), phases.Float64(), ((float64(line)+0.3)/float64(lines)-0.5)/perSymbol)
		}
		return x
	}
}

func addTone(x []complex64, level, phase, frequency float64) {
	tone := slices.Repeat([]complex64{1}, len(x))
	dsp.Rotate(tone, tone, phase, frequency)
	kernel.AddScaled(x, tone, float32(level))
}

func sparks(random *rand.Rand) damage {
	level := amplitude(between(random, 3, 15)) * math.Sqrt(perSymbol/2) // dB over the signal, within its band
	period := int(perSymbol * between(random, 30, 150))
	length, seed := int(float64(period)*between(random, 0.02, 0.1)), random.Uint64()
	return func(x []complex64) []complex64 {
		noise := rand.New(rand.NewPCG(seed, 0))
		for i := range x {
			if i%period < length {
				x[i] += complex64(complex(level*noise.NormFloat64(), level*noise.NormFloat64()))
			}
		}
		return x
	}
}

func narrowFilter(random *rand.Rand) damage {
	const reach = 24 * perSymbol
	width := between(random, 0.5, 0.7) / perSymbol
	filter := dsp.NewInterpolator(func(t float64) float64 {
		return width * dsp.RootRaisedCosine(t*width, 0) * (1 + math.Cos(math.Pi*t/reach)) / 2
	}, reach)
	return func(x []complex64) []complex64 {
		out := make([]complex64, len(x))
		filter.Sample(out, x, 0, 1)
		return out
	}
}

func imbalance(random *rand.Rand) damage {
	gain, phase := amplitude(between(random, 1.5, 3)), between(random, 5, 15)*math.Pi/180
	direct, crossed := float32(gain*math.Cos(phase)), float32(gain*math.Sin(phase))
	return func(x []complex64) []complex64 {
		for i, v := range x {
			x[i] = complex(real(v), direct*imag(v)+crossed*real(v))
		}
		return x
	}
}

func skew(*rand.Rand) damage {
	return func(x []complex64) []complex64 {
		for i := len(x) - 1; i > 0; i-- {
			x[i] = complex(real(x[i]), imag(x[i-1]))
		}
		return x
	}
}

// wrap lets a share of the values overflow. The recording's gain then makes the limit 1.
func wrap(random *rand.Rand) damage {
	share := between(random, 0.003, 0.03)
	return func(x []complex64) []complex64 {
		sizes := make([]float32, len(x))
		for i, v := range x {
			sizes[i] = max(real(v), -real(v))
		}
		slices.Sort(sizes)
		limit := float64(sizes[int((1-share)*float64(len(x)))])
		wrapped := func(v float32) float32 { return float32(math.Remainder(float64(v)/limit, 2) / recordingGain) }
		for i, v := range x {
			x[i] = complex(wrapped(real(v)), wrapped(imag(v)))
		}
		return x
	}
}
