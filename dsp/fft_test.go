package dsp

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/signaltest"
)

func TestFFTMatchesGonum(t *testing.T) {
	for n := 1; n <= 1<<14; n *= 2 {
		x, wide := signaltest.Noise(n, 1), make([]complex128, n)
		for i, v := range x {
			wide[i] = complex128(v)
		}
		var want []complex64
		for _, v := range fourier.NewCmplxFFT(n).Coefficients(nil, wide) {
			want = append(want, complex64(v))
		}
		f, got := NewFFT(n), make([]complex64, n)
		f.Forward(got, x)
		f.Forward(x, x)
		if d := signaltest.Distance(got, want) / float64(n); !(d < 1e-12) || !slices.Equal(x, got) {
			t.Errorf("n=%d: relative error %g, or the result differs in place", n, d)
		}
	}
}

func noiseTemplates(count, length int) (templates [][]complex64) {
	for f := range count {
		templates = append(templates, signaltest.Noise(length-f%3, uint64(f)))
	}
	return templates
}

func TestCorrelatorBankMatchesItsDefinition(t *testing.T) {
	for _, c := range []struct{ count, length int }{{1, 1}, {24, 55}, {11, 85}, {8, 217}} {
		templates := noiseTemplates(c.count, c.length)
		b := NewCorrelatorBank(templates)
		x, got := signaltest.Noise(b.Window(), 99), slices.Repeat([]float32{5}, b.Hop()*c.count)
		b.AddPower(got, x)
		for i, power := range got {
			var sum complex128
			for k, v := range templates[i%c.count] {
				sum += complex128(x[i/c.count+k]) * cmplx.Conj(complex128(v))
			}
			if want := 5 + cx.Norm128(sum); !(math.Abs(float64(power)-want) < 1e-4*want) {
				t.Fatalf("%+v: entry %d is %v, want %v", c, i, power, want)
			}
		}
	}
}
