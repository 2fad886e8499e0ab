// Package signaltest makes and measures signals for the tests of dsp and its
// subpackages.
package signaltest

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

// Noise returns n complex Gaussian samples of unit variance.
func Noise(n int, seed uint64) []complex64 {
	random := rand.New(rand.NewPCG(seed, 1))
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex64(complex(random.NormFloat64()/math.Sqrt2, random.NormFloat64()/math.Sqrt2))
	}
	return x
}

// Tone returns n samples of amplitude·e^(2πi·(phase + frequency·k)).
func Tone(n int, amplitude, frequency, phase float64) []complex64 {
	x := make([]complex64, n)
	for k := range x {
		x[k] = complex64(cmplx.Rect(amplitude, 2*math.Pi*(phase+frequency*float64(k))))
	}
	return x
}

// Sum returns the sum of signals, as long as the first.
func Sum(signals ...[]complex64) []complex64 {
	sum := make([]complex64, len(signals[0]))
	for _, x := range signals {
		for i := range min(len(sum), len(x)) {
			sum[i] += x[i]
		}
	}
	return sum
}

// Power returns the mean of |x|².
func Power(x []complex64) float64 { return Distance(x, make([]complex64, len(x))) }

// Distance returns the mean of |x−y|² over the length of x.
func Distance(x, y []complex64) float64 {
	var sum float64
	for i := range x {
		d := complex128(x[i]) - complex128(y[i])
		sum += real(d)*real(d) + imag(d)*imag(d)
	}
	return sum / float64(max(len(x), 1))
}

// DB converts a ratio of powers.
func DB(ratio float64) float64 { return 10 * math.Log10(ratio) }

// Pieces cuts x at random into slices from empty to a few thousand long.
func Pieces(x []complex64, seed uint64) (pieces [][]complex64) {
	random := rand.New(rand.NewPCG(seed, 2))
	for len(x) > 0 {
		n := min(len(x), random.IntN(1<<random.IntN(13)))
		pieces, x = append(pieces, x[:n]), x[n:]
	}
	return pieces
}

// Throughput benchmarks work on so many samples, in Msamples/s.
func Throughput(b *testing.B, name string, samples int, work func()) {
	b.Run(name, func(b *testing.B) {
		b.ReportAllocs()
		work()
		for b.Loop() {
			work()
		}
		b.ReportMetric(float64(samples)*float64(b.N)/b.Elapsed().Seconds()/1e6, "Msps")
	})
}

// EachShape calls check with every length up to 100, each at several alignments.
func EachShape(check func(n, offset int)) {
	for n := range 101 {
		for _, offset := range [...]int{0, 1, 3} {
			check(n, offset)
		}
	}
}

// Twins runs two forms of a kernel, each on its own copy of initial, and fails
// unless the copies agree within tolerance. Cells that neither should write guard
// against overruns.
func Twins[T float32 | complex64](t *testing.T, initial []T, tolerance float64, fast, plain func([]T)) {
	t.Helper()
	got, want := append([]T(nil), initial...), append([]T(nil), initial...)
	fast(got)
	plain(want)
	for i := range got {
		var distance float64
		switch d := any(got[i] - want[i]).(type) {
		case float32:
			distance = math.Abs(float64(d))
		case complex64:
			distance = cmplx.Abs(complex128(d))
		}
		if got[i] != want[i] && !(distance <= tolerance) {
			t.Fatalf("element %d is %v, and %v in plain Go", i, got[i], want[i])
		}
	}
}

// Reals returns n Gaussian numbers of variance ½.
func Reals(n int, seed uint64) []float32 {
	x := make([]float32, n)
	for i, v := range Noise(n, seed) {
		x[i] = real(v)
	}
	return x
}
