package kernel

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/pilotless-sdr/pilotless/internal/signaltest"
)

func TestElementwiseKernelsMatchGo(t *testing.T) {
	initial, a, b := signaltest.Noise(210, 1), signaltest.Noise(110, 2), signaltest.Noise(110, 3)
	const c = 0.6 - 0.7i
	signaltest.EachShape(func(n, at int) {
		twins := func(n int, fast, plain func(dst []complex64)) {
			t.Helper()
			signaltest.Twins(t, initial, 1e-5, func(d []complex64) { fast(d[at:][:n]) }, func(d []complex64) { plain(d[at:][:n]) })
		}
		twins(n, func(d []complex64) { Mul(d, d, b, c) }, func(d []complex64) { mulGo(d, d, b, c) })
		twins(n, func(d []complex64) { AddProducts(d, a, b) }, func(d []complex64) { addProductsGo(d, a, b) })
		twins(n, func(d []complex64) { AddTimes(d, a, c) }, func(d []complex64) { addTimesGo(d, a, c) })
		twins(2*n, func(d []complex64) { Radix2(d, b[:n]) }, func(d []complex64) { radix2Go(d, d[n:], b[:n]) })
		signaltest.Twins(t, make([]float32, 110), 1e-5, func(d []float32) { Power(d[:n], a[at:]) }, func(d []float32) { powerGo(d[:n], a[at:]) })

		for _, bad := range []complex64{complex(float32(math.NaN()), 0), -11i} {
			x := slices.Clone(a[at:])
			x[n] = bad
			if !Within(x[:n], 10) || !withinGo(x[:n], 10) || Within(x[:n+1], 10) || withinGo(x[:n+1], 10) || Within(x, 10) {
				t.Fatalf("Within misjudges %v at %d", bad, n)
			}
		}
	})
}

func TestCellsMatchGo(t *testing.T) {
	x := signaltest.Noise(100*CellSamples, 1)
	var got, want [100]Cell
	Cells(got[:], x)
	cellsGo(want[:], x)
	for i, w := range want {
		if !(math.Abs(float64(got[i][0]-w[0]))+math.Abs(float64(got[i][1]-w[1])) < 1e-4) {
			t.Fatalf("cell %d is %v, want %v", i, got[i], w)
		}
	}
}

func TestFilterMatchesGo(t *testing.T) {
	x, initial := signaltest.Noise(1000, 1), signaltest.Noise(60, 2)
	rapid.Check(t, func(r *rapid.T) {
		h := NewTaps(rapid.IntRange(1, 70).Draw(r, "width"), rapid.IntRange(0, 5).Draw(r, "phaseBits"),
			func(phase, k int) float64 { return math.Sin(float64(phase*71 + k*k)) })
		start, step := TimeOf(rapid.Float64Range(0, 50).Draw(r, "start")), TimeOf(rapid.Float64Range(0, 16).Draw(r, "step"))
		if rapid.Bool().Draw(r, "whole") {
			step.Fraction = 0
		}
		n := rapid.IntRange(0, 50).Draw(r, "n")
		plain := func(d []complex64) { h.filterGo(d[:n], x, start, step) }
		signaltest.Twins(t, initial, 1e-4, func(d []complex64) { h.Filter(d[:n], x, start, step) }, plain)
		signaltest.Twins(t, initial, 1e-4, func(d []complex64) { h.FilterEdge(d[:n], x, start, step) }, plain)
	})
}

func TestStepsBeforeCounts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		start, step := TimeOf(rapid.Float64Range(-50, 50).Draw(t, "start")), TimeOf(rapid.Float64Range(0, 9).Draw(t, "step"))
		end, limit := rapid.IntRange(-60, 60).Draw(t, "end"), rapid.IntRange(0, 300).Draw(t, "limit")
		want := 0
		for at := start; want < limit && at.Whole < end; at = at.Add(step) {
			want++
		}
		if got := start.StepsBefore(end, step, limit); got != want {
			t.Fatalf("got %d, want %d", got, want)
		}
	})
}

func TestTransformKernelsMatchGo(t *testing.T) {
	const n = 64
	x, reals := signaltest.Noise(n+4, 1), signaltest.Reals((n+1)*len(Lanes{}), 2)
	lanesOf := func(flat []float32) (lanes []Lanes) {
		for point := range slices.Chunk(flat, len(Lanes{})) {
			lanes = append(lanes, Lanes(point))
		}
		return lanes
	}
	onLanes := func(kernel func([]Lanes)) func([]float32) {
		return func(flat []float32) {
			lanes := lanesOf(flat)
			kernel(lanes[:n])
			for i, point := range lanes {
				copy(flat[i*len(point):], point[:])
			}
		}
	}
	for _, q := range []int{4, 16} {
		w := Twiddles(q)
		signaltest.Twins(t, x, 1e-5, func(d []complex64) { Radix4(d[:n], w) }, func(d []complex64) { radix4Go(d[:n], w) })
		signaltest.Twins(t, reals, 1e-5, onLanes(func(d []Lanes) { Radix4Lanes(d, w) }), onLanes(func(d []Lanes) { radix4LanesGo(d, w) }))
	}
	h := lanesOf(reals)
	signaltest.Twins(t, reals, 1e-5, onLanes(func(d []Lanes) { StartLanes(d, h, x) }), onLanes(func(d []Lanes) { startLanesGo(d, h, x) }))
	signaltest.Twins(t, reals, 1e-5, func(d []float32) { AddLanePowers(d[1:], h, 11, LaneCount) }, func(d []float32) { addLanePowersGo(d[1:], h, 11, LaneCount) })
}
