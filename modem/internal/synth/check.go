package synth

import (
	"math"
	"testing"
)

// Within fails a test unless a figure lies from low to high. It logs one that does,
// so that go test -v shows the margins.
func Within(t testing.TB, what string, got, low, high float64) {
	t.Helper()
	report := t.Logf
	if !(got >= low && got <= high) {
		report = t.Errorf
	}
	report("%s: %.4g, want %.4g to %.4g", what, got, low, high)
}

// Near is Within for a figure that should be want ± tolerance.
func Near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	Within(t, what, got, want-tolerance, want+tolerance)
}

// Decibels converts a ratio of powers.
func Decibels[T float32 | float64](ratio T) float64 { return 10 * math.Log10(float64(ratio)) }

// Error returns the power of got − want over that of want, in dB.
func Error(got, want []complex64) float64 {
	var left, all float32
	for i, w := range want {
		d := got[i] - w
		left, all = left+real(d)*real(d)+imag(d)*imag(d), all+real(w)*real(w)+imag(w)*imag(w)
	}
	return max(Decibels(left/all), -200)
}
