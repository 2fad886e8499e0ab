package dsp

import (
	"fmt"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/signaltest"
)

const benchSamples = 1 << 14

func BenchmarkMixing(b *testing.B) {
	x, y, m := signaltest.Noise(benchSamples, 1), make([]complex64, benchSamples), NewMixer(0.123)
	signaltest.Throughput(b, "Mixer", len(x), func() { m.Mix(y, x) })
	signaltest.Throughput(b, "Rotate/long", len(x), func() { Rotate(y, x, 0.1, 0.123) })
	signaltest.Throughput(b, "Rotate/23", 23, func() { Rotate(y, x[:23], 0.1, 0.123) })
}

func BenchmarkSanitize(b *testing.B) {
	x := signaltest.Noise(benchSamples, 1)
	signaltest.Throughput(b, "clean", len(x), func() { Sanitize(x) })
}

// BenchmarkInterpolator counts outputs; the other benchmarks count inputs.
func BenchmarkInterpolator(b *testing.B) {
	x, y := signaltest.Noise(benchSamples, 1), make([]complex64, benchSamples)
	p := NewInterpolator(func(t float64) float64 { return RootRaisedCosine(t, 0.35) }, 12)
	signaltest.Throughput(b, "shape", len(y), func() { p.Sample(y, x, 20, 1.0/80) })
	signaltest.Throughput(b, "match/long", 4096, func() { p.Sample(y[:4096], x, 20.3, 2.0001) })
	signaltest.Throughput(b, "match/23", 23, func() { p.Sample(y[:23], x, 20.3, 2.0001) })
}

func BenchmarkDecimator(b *testing.B) {
	x, d := signaltest.Noise(benchSamples, 1), NewDecimator(signaltest.Reals(64, 2), 8)
	var y []complex64
	signaltest.Throughput(b, "by8with64taps", len(x), func() { y = d.Append(y[:0], x) })
}

func BenchmarkDownconverter(b *testing.B) {
	x := signaltest.Noise(benchSamples, 1)
	var y []complex64
	for _, inRate := range []float64{1e6, 2.4e6, 8e6, 20e6} {
		d := newDownconverter(b, inRate, 123e3)
		signaltest.Throughput(b, fmt.Sprint(inRate/1e6, "M"), len(x), func() { y = d.Append(y[:0], x) })
	}
}

func BenchmarkFFT(b *testing.B) {
	for _, n := range []int{256, 1024, 4096} {
		f, x, y := NewFFT(n), signaltest.Noise(n, 1), make([]complex64, n)
		signaltest.Throughput(b, fmt.Sprint(n), n, func() { f.Forward(y, x) })
	}
}

func BenchmarkCorrelatorBank(b *testing.B) {
	for _, length := range []int{55, 109} {
		bank := NewCorrelatorBank(noiseTemplates(24, length))
		x, powers := signaltest.Noise(bank.Window(), 1), make([]float32, 24*bank.Hop())
		signaltest.Throughput(b, fmt.Sprint("24x", length), bank.Hop(), func() { bank.AddPower(powers, x) })
	}
}

func BenchmarkCleaner(b *testing.B) {
	x := signaltest.Noise(benchSamples, 1)
	var y []complex64
	for carriers := range 3 {
		c := NewCleaner(2)
		signaltest.Throughput(b, fmt.Sprint(carriers, "carriers"), len(x), func() { y = c.Append(y[:0], x) })
		x = signaltest.Sum(x, signaltest.Tone(len(x), 3, float64(carriers)/8, 0))
	}
}
