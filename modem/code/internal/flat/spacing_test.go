package flat

import (
	"math"
	"testing"
)

// leastDistance is the least Σ‖P − P′‖² = Σ 2(1 − ρ²) over all pairs of words.
func leastDistance(r recipe, step uint64) float64 {
	least := math.Inf(1)
	for i := range uint64(1) << r.k {
		for j := range i {
			var total float64
			for first := 0; first < r.n; first += r.block {
				var sum, length float64
				for at := first; at < min(first+r.block, r.n); at++ {
					sum, length = sum+1-2*float64((i*step^j*step)>>(r.n-1-at)&1), length+1
				}
				total += 2 * (1 - sum*sum/(length*length))
			}
			least = min(least, total)
		}
	}
	return least
}

func TestSearchFindsTheBestInterval(t *testing.T) {
	for _, r := range []recipe{{12, 4, 12}, {14, 4, 5}, {12, 5, 6}, {9, 2, 4}} {
		step, _ := newSpacing(r.shape()).search()
		got := leastDistance(r, step)
		for other := uint64(1); other*(1<<r.k-1) < 1<<(r.n-1); other++ {
			if d := leastDistance(r, other); d > got+1e-9 {
				t.Fatalf("%v: Δ = %d has distance %g, but %d has %g", r, step, got, other, d)
			}
		}
	}
}

func TestWusCode(t *testing.T) {
	r := recipe{36, 6, 12}
	step, _ := newSpacing(r.shape()).search()
	if got, largest := leastDistance(r, step), leastDistance(r, (1<<35-1)/63); step != 487593006 || got <= largest {
		t.Errorf("Δ = %d has distance %g; the largest Δ has %g", step, got, largest)
	}
}

func TestTwinsAreFound(t *testing.T) {
	r := recipe{12, 5, 3}
	for step := uint64(1); step*31 < 1<<11; step++ {
		if got, want := newSpacing(r.shape()).hasTwins(step), leastDistance(r, step) == 0; got != want {
			t.Errorf("Δ = %d: twins %t, want %t", step, got, want)
		}
	}
}
