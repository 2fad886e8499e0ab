package brief

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/mat"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

func TestEnvelopeIsConstantAndPowerStaysInTheBand(t *testing.T) {
	const rate, size = 8, 8 * 1024
	rng := rand.New(rand.NewPCG(1, 0))
	for _, m := range []Message{{}, {Data: make([]byte, MaxBytes)}, randomMessage(rng), randomMessage(rng)} {
		x := make([]complex64, size)
		Modulate(m).Sample(x, 0, 1.0/rate)
		wide := make([]complex128, size)
		for n, v := range x {
			wide[n] = complex128(v)
			if n >= rampSymbols*rate && n <= (Symbols-rampSymbols)*rate && math.Abs(cmplx.Abs(wide[n])-1) > 1e-6 {
				t.Fatalf("sample %d has magnitude %g", n, cmplx.Abs(wide[n]))
			}
		}
		fft := fourier.NewCmplxFFT(size)
		var total, outside, far float64
		for bin, v := range fft.Coefficients(nil, wide) {
			widths := math.Abs(fft.Freq(bin)) * rate * SymbolsPerHertz
			total += cx.Dot128(v, v)
			if widths > 0.5 {
				outside += cx.Dot128(v, v)
			}
			if widths > 1 {
				far += cx.Dot128(v, v)
			}
		}
		if outside > 1e-3*total || far > 1e-5*total {
			t.Errorf("%v: %.2g of the power is outside the band, and %.2g outside twice the band", m, outside/total, far/total)
		}
	}
}

func TestTheSignalIsItsSymbolsOnTheMainPulse(t *testing.T) {
	b := randomMessage(rand.New(rand.NewPCG(2, 0))).block()
	symbols := symbolsOf(&b)
	x := make([]complex64, 2500)
	modulate(symbols).Sample(x, 10, 0.3)
	var residual float64
	for n, v := range x {
		at := 10 + 0.3*float64(n) - firstCentre
		rest := complex128(v)
		for k := int(at) - 2; k <= int(at)+3; k++ {
			rest -= cx.Scale128(cx.Phasor(float64(k)/4), float64(symbols[k])*mainPulse(at-float64(k)))
		}
		residual += cx.Dot128(rest, rest) / float64(len(x))
	}
	if residual > 0.002 {
		t.Errorf("the main pulse leaves %.2g of the energy", residual)
	}
}

// The smoother and the evidence are checked against the Gaussian formulas, with
// the closed form of the Butterworth process's autocorrelation.
func TestSmootherMatchesTheGaussianFormulas(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 0))
	f := fading{power: 2, spread: 0.01}
	var cells [cellCount]observation
	prior, total := mat.NewSymDense(cellCount, nil), mat.NewSymDense(cellCount, nil)
	measured := mat.NewVecDense(cellCount, nil)
	var noiseOnly float64 // the log-likelihood without a path
	for i := range cells {
		weight, m := 0.1+rng.Float64(), 1+rng.NormFloat64()
		cells[i] = observation{sum: complex(m*weight, 0), weight: weight}
		measured.SetVec(i, m)
		noiseOnly += math.Log(weight) - m*m*weight
		for j := range i + 1 {
			angle := 2 * math.Pi * f.spread * cellSymbols * float64(i-j) / math.Sqrt2
			prior.SetSym(i, j, f.power*math.Exp(-angle)*(math.Cos(angle)+math.Sin(angle)))
			total.SetSym(i, j, prior.At(i, j))
		}
		total.SetSym(i, i, f.power+1/weight)
	}
	var factors mat.Cholesky
	var solved mat.VecDense
	var shares mat.Dense
	if !factors.Factorize(total) || factors.SolveVecTo(&solved, measured) != nil || factors.SolveTo(&shares, prior) != nil {
		t.Fatal("the covariance is singular")
	}
	want := -factors.LogDet() - mat.Dot(measured, &solved) - noiseOnly
	if got := f.filter(&cells, nil); math.Abs(got-want) > 1e-6 {
		t.Errorf("evidence %g, want %g", got, want)
	}
	for i, e := range f.smooth(&cells) {
		row := mat.NewVecDense(cellCount, mat.Row(nil, i, prior))
		gain, variance := mat.Dot(row, &solved), f.power-mat.Dot(row, shares.ColView(i))
		if math.Abs(real(e.gain)-gain) > 1e-6 || math.Abs(e.variance-variance) > 1e-6 {
			t.Fatalf("cell %d: %v, want %g with variance %g", i, e, gain, variance)
		}
	}
}
