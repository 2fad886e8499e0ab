package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func randomBytes(rng *rand.Rand, n, below int) []uint8 {
	x := make([]uint8, n)
	for i := range x {
		x[i] = uint8(rng.IntN(below))
	}
	return x
}

func TestByteKernelsMatchTheirDefinitions(t *testing.T) {
	const n = 384
	rng := rand.New(rand.NewPCG(1, 1))
	high, low, power, scale := make([]uint8, n), make([]uint8, n), make([]float32, n), make([]float32, n)
	for i := range power {
		power[i], scale[i] = 20*rng.Float32(), 3*rng.Float32()
	}
	power[5], power[6] = float32(math.NaN()), float32(math.Inf(1))
	for _, kernel := range []func(high, low []uint8, power, scale []float32, highCap, lowCap uint8){QuantiseBytes, quantiseGo} {
		kernel(high, low, power, scale, 30, 18)
		for i := range high {
			want := uint8(30)
			if v := float64(power[i] * scale[i]); v < 30 {
				want = uint8(math.RoundToEven(v))
			}
			if high[i] != want || low[i] != min(want, 18) {
				t.Fatalf("%g·%g is quantised to %d and %d", power[i], scale[i], high[i], low[i])
			}
		}
	}

	src, offsets := randomBytes(rng, 2*n, 64), []int{0, 7, 200, n, 1, 2, 3, 90, 91}
	for _, kernel := range []func(dst, src []uint8, offsets []int){SumBytesAt, sumBytesAtGo} {
		kernel(high, src, offsets)
		for i, got := range high {
			want := 0
			for _, at := range offsets {
				want += int(src[at+i])
			}
			if int(got) != min(want, 255) {
				t.Fatalf("sum %d is %d, want %d", i, got, want)
			}
		}
	}

	for range 200 {
		early, late, single, mean := randomBytes(rng, n, 256), randomBytes(rng, n, 256), uint8(250+rng.IntN(6)), uint8(235+rng.IntN(21))
		want := n
		for i := range slices.Backward(early) {
			if early[i] > single || (int(early[i])+int(late[i])+1)/2 > int(mean) {
				want = i / VectorBytes * VectorBytes
			}
		}
		if got, twin := SkipLow(early, late, single, mean), skipLowGo(early, late, single, mean); got != want || twin != want {
			t.Fatalf("skipped to %d, and in Go to %d; want %d", got, twin, want)
		}
		Quarter(low, early)
		for i, v := range early {
			if low[i] != v/4 {
				t.Fatalf("a Quarter of %d is %d", v, low[i])
			}
		}
	}
}
