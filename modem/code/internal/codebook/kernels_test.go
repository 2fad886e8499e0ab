package codebook

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func random(rng *rand.Rand, x []float32, scale float64) []float32 {
	for i := range x {
		x[i] = float32(scale * rng.NormFloat64())
	}
	return x
}

func checkClose(t *testing.T, name string, got, want []float32, tolerance float64) {
	t.Helper()
	for i, w := range want {
		if !(math.Abs(float64(got[i]-w)) <= tolerance*(1+math.Abs(float64(w)))) {
			t.Fatalf("%s[%d] = %g, want %g", name, i, got[i], w)
		}
	}
}

func TestScoreMatchesGo(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range (maxSigns + 1) * MaxGains {
		signs, gains := i/MaxGains, 1+i%MaxGains
		words := make([]uint64, Block<<rng.IntN(7))
		for w := range words {
			words[w] = rng.Uint64() & (1<<signs - 1)
		}
		var m Model
		for j := range 1 + signs {
			random(rng, m.Rows[j][:2*gains], 0.2)
		}
		for g := range gains {
			random(rng, m.Spread[g][:gains], 1)
		}
		random(rng, m.Offset[:2*gains], 1)
		l, size := NewList(words, signs, gains), 2*gains*len(words)
		// The last cell of each slice guards against a write beyond the end.
		got, gotEstimates := random(rng, make([]float32, len(words)+1), 1), make([]float32, size+1)
		want, wantEstimates := slices.Clone(got), slices.Clone(gotEstimates)
		l.Score(got, gotEstimates, &m)
		scoreGo(l, want, wantEstimates, &m)
		checkClose(t, "scores", got, want, 1e-4)
		checkClose(t, "estimates", gotEstimates, wantEstimates, 1e-4)
		l.Score(got, nil, &m)
		scoreGo(l, want, nil, &m)
		checkClose(t, "scores without estimates", got, want, 2e-4)
	}
}

func TestPosteriorKernelsMatchGo(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for i := range 60 {
		n, gains := MinWords<<(i%5), 1+i%MaxGains
		scores := random(rng, make([]float32, n+1), []float64{1, 10, 100, 1e30}[i%4])[1:]
		scores[rng.IntN(n)] = float32(math.NaN())
		best := peak(scores)
		if want := peakGo(scores); best != want {
			t.Fatalf("peak at %d, want %d", best, want)
		}
		got, want := make([]float32, n), make([]float32, n)
		gotLive, live := make([]int32, n/lanes), make([]int32, n/lanes)
		gotLive, live = gotLive[:weigh(got, scores, gotLive, scores[best])], live[:weighGo(want, scores, live, scores[best])]
		if checkClose(t, "weights", got, want, 1e-4); !slices.Equal(gotLive, live) {
			t.Fatalf("live rows %v, want %v", gotLive, live)
		}
		for w, s := range scores {
			if exact := math.Exp(float64(s-scores[best])) * (1 << headroom); exact > 1e-37 && math.Abs(float64(got[w])/exact-1) > 2e-4 {
				t.Fatalf("weight %g, want %g", got[w], exact)
			}
		}

		var centre Vector
		var gotSums, sums [MaxGains][3]float32
		estimates := random(rng, make([]float32, 2*gains*n), 1)
		shiftGo(centre[:], random(rng, centre[:], 1), 10)
		moments(want, estimates, live, gains, &centre, &gotSums)
		momentsGo(want, estimates, live, gains, &centre, &sums)
		for g := range sums {
			checkClose(t, "moments", gotSums[g][:], sums[g][:], 1e-4)
		}

		copy(got, want)
		gotZero, gotOne := fold(got[:n/2], got[:n/2], got[n/2:])
		zero, one := foldGo(want[:n/2], want[:n/2], want[n/2:])
		checkClose(t, "sides", []float32{gotZero, gotOne}, []float32{zero, one}, 1e-5)
		shift(got[n/2:], got, 3)
		shiftGo(want[n/2:], want, 3)
		checkClose(t, "folded and shifted", got, want, 0)
	}
}

func TestForkMatchesGo(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	const n = 4 * ForkWidth
	for first := range n + 1 {
		var got [3][n + 1]float64 // plus, minus and row, each with a guard cell
		for i := range len(got) * (n + 1) {
			got[i%3][i/3] = float64(rng.IntN(99) - 49)
		}
		want := got
		plus, minus := Fork(got[0][:n], got[1][:], got[2][:], first)
		wantPlus, wantMinus := forkGo(want[0][:n], want[1][:], want[2][:], first)
		if plus != wantPlus || minus != wantMinus || !slices.Equal(got[0][first:], want[0][first:]) || !slices.Equal(got[1][first:], want[1][first:]) {
			t.Errorf("from %d: %v with totals %g and %g, want %v with %g and %g", first, got[:2], plus, minus, want[:2], wantPlus, wantMinus)
		}
	}
}
