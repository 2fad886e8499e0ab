package kernel

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/signaltest"
)

var nan, inf = float32(math.NaN()), float32(math.Inf(1))

func TestRealKernelsMatchGo(t *testing.T) {
	initial, x := signaltest.Reals(420, 1), signaltest.Reals(520, 2)
	offsets := []int{7, 0, 301, 7, 64}
	signaltest.EachShape(func(n, at int) {
		twins := func(n int, fast, plain func(dst []float32)) {
			t.Helper()
			signaltest.Twins(t, initial, 1e-5, func(d []float32) { fast(d[at:][:n]) }, func(d []float32) { plain(d[at:][:n]) })
		}
		x := x[at:]
		twins(n, func(d []float32) { Add(d, x) }, func(d []float32) { addGo(d, x) })
		twins(n, func(d []float32) { SumAt(d, x, offsets[:n%6]) }, func(d []float32) { sumAtGo(d, x, offsets[:n%6]) })
		twins(n, func(d []float32) { Exp(d, d) }, func(d []float32) { expGo(d, d) })
		twins(n, func(d []float32) { Log(d, d) }, func(d []float32) { logGo(d, d) })
		twins(1, func(d []float32) { d[0] = Max(x[:n]) }, func(d []float32) { d[0] = maxGo(x[:n]) })
		if n > 0 {
			twins(n, func(d []float32) { SumRows(d, x[:4*n+at]) }, func(d []float32) { sumRowsGo(d, x[:4*n+at]) })
		}
	})
}

func TestRealKernelsByHand(t *testing.T) {
	src, dst := []float32{1, 2, 3, 4, 5, 6, nan}, make([]float32, 2)
	expect := func(name string, got []float32, want ...float32) {
		t.Helper()
		if !slices.Equal(got, want) {
			t.Errorf("%s gave %v, want %v", name, got, want)
		}
	}
	SumAt(dst, src, []int{3, 0})
	expect("SumAt", dst, 5, 7)
	SumRows(dst, src)
	expect("SumRows", dst, 9, 12)
	Add(dst, src)
	expect("Add", dst, 10, 14)
	expect("Max", []float32{Max(src), Max(nil), Max([]float32{-3, nan})}, 6, -inf, -3)
}

func TestExpAndLogAreAccurate(t *testing.T) {
	var x []float32
	for v := float32(-87); v <= 87; v += 0.0037 {
		x = append(x, v)
	}
	powers, logs := make([]float32, len(x)), make([]float32, len(x))
	Exp(powers, x)
	Log(logs, powers)
	for i := range x {
		if want := math.Exp(float64(x[i])); !(math.Abs(float64(powers[i])-want) <= 1e-5*want) {
			t.Fatalf("Exp(%v) = %v, want %v", x[i], powers[i], want)
		}
		if want := math.Log(float64(powers[i])); !(math.Abs(float64(logs[i])-want) <= 1e-6*math.Abs(want)) {
			t.Fatalf("Log(%v) = %v, want %v", powers[i], logs[i], want)
		}
	}
}

func TestExpAndLogSaturate(t *testing.T) {
	x := []float32{nan, -inf, -1000, 1000, inf}
	Exp(x, x)
	Log(x, x)
	y := []float32{nan, -1, 0, 1e-42, inf}
	Log(y, y)
	want := []float64{-87, -87, -87, 87, 87, -87.3, -87.3, -87.3, -87.3, 88.7}
	for i, got := range append(x, y...) {
		if !(math.Abs(float64(got)-want[i]) < 0.05) {
			t.Errorf("case %d gave %v, want %v", i, got, want[i])
		}
	}
}

func TestComplexKernelsMatchTheirDefinitions(t *testing.T) {
	x, y := signaltest.Noise(110, 1), signaltest.Noise(110, 2)
	signaltest.EachShape(func(n, at int) {
		v := x[at:][:n]
		var dot complex128
		for i := range v {
			dot += complex128(v[i]) * cmplx.Conj(complex128(y[i]))
		}
		energy := complex(signaltest.Power(v)*float64(n), 0)
		got := []complex64{DotConj(v, y), dotConjGo(v, y), complex(Energy(v), 0), complex(energyGo(v), 0)}
		for i, want := range []complex128{dot, dot, energy, energy} {
			if !(cmplx.Abs(complex128(got[i])-want) <= 1e-6*float64(n)) {
				t.Fatalf("n=%d: result %d is %v, want %v", n, i, got[i], want)
			}
		}
		signaltest.Twins(t, y, 0, func(d []complex64) { Scale(d[1:][:n], v, 0.3) }, func(d []complex64) { scaleGo(d[1:][:n], v, 0.3) })
	})
}

func BenchmarkKernels(b *testing.B) {
	const n = 4608
	x, y, dst := signaltest.Noise(n, 1), make([]complex64, n), make([]float32, n)
	reals, raw := signaltest.Reals(8*n, 1), make([]byte, 4*n)
	Scale(x, x, 0.2)
	offsets := []int{0, 1000, 2400, 5000, 9000, 12000, 20000, 30000}
	signaltest.Throughput(b, "SumAt", n, func() { SumAt(dst, reals, offsets) })
	signaltest.Throughput(b, "SumRows", 384, func() { SumRows(dst[:24], reals[:384]) })
	signaltest.Throughput(b, "Exp", n, func() { Exp(dst, reals) })
	signaltest.Throughput(b, "Log", n, func() { Log(reals[:n], dst) })
	signaltest.Throughput(b, "Energy/11", 11, func() { Energy(x[:11]) })
	signaltest.Throughput(b, "Energy/23", 23, func() { Energy(x[:23]) })
	signaltest.Throughput(b, "DotConj/11", 11, func() { DotConj(x[:11], x[50:]) })
	signaltest.Throughput(b, "DotConj/23", 23, func() { DotConj(x[:23], x[50:]) })
	signaltest.Throughput(b, "ToInt8", n, func() { ToInt8(raw, x) })
	signaltest.Throughput(b, "ToInt16", n, func() { ToInt16(raw, x) })
	signaltest.Throughput(b, "FromInt8", n, func() { FromInt8(y, raw) })
	signaltest.Throughput(b, "FromInt16", n, func() { FromInt16(y, raw) })
}
