package unitary

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.6g, want %.6g", what, got, want)
	}
}

// sun returns a constellation of the thesis, on DFT column 0 unless told.
func sun(size int, u []int, cols ...int) Constellation {
	if cols == nil {
		cols = []int{0}
	}
	return Constellation{Size: size, Antennas: len(cols), U: u, Cols: cols}
}

// The reference takes singular values of the correlation in its real form,
// where each appears twice.
func TestProfileEqualsSingularValues(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		antennas := rapid.IntRange(1, 3).Draw(t, "antennas")
		length := rapid.IntRange(2*antennas, 8).Draw(t, "length")
		c := sun(32, rapid.SliceOfN(rapid.IntRange(0, 31), length, length).Draw(t, "u"),
			rapid.SliceOfNDistinct(rapid.IntRange(0, length-1), antennas, antennas, rapid.ID).Draw(t, "cols")...)
		a, b := rapid.IntRange(0, 31).Draw(t, "a"), rapid.IntRange(0, 31).Draw(t, "b")
		correlation := mat.NewDense(2*antennas, 2*antennas, nil)
		for m := range antennas {
			for n := range antennas {
				var sum complex128
				for i := range length {
					sum += cmplx.Conj(c.Symbol(a, i, m)) * c.Symbol(b, i, n) * complex(float64(antennas)/float64(length), 0)
				}
				correlation.Set(2*m, 2*n, real(sum))
				correlation.Set(2*m+1, 2*n+1, real(sum))
				correlation.Set(2*m, 2*n+1, -imag(sum))
				correlation.Set(2*m+1, 2*n, imag(sum))
			}
		}
		var svd mat.SVD
		svd.Factorize(correlation, mat.SVDNone)
		want := 1.0
		for _, d := range svd.Values(nil) {
			want *= 1 - d*d
		}
		if got := math.Pow(c.Profile().At(a-b), float64(4*antennas)); math.Abs(got-want) > 1e-9 {
			t.Fatalf("got %g, want %g", got, want)
		}
	})
}

func TestSearchBeatsTheThesis(t *testing.T) {
	for _, test := range []struct {
		thesis      Constellation
		its, wanted float64
	}{
		{sun(8, []int{1, 2}), 0.3827, 0.3826},
		{sun(16, []int{1, 2, 5}), 0.6134, 0.6133},
		{sun(16, []int{0, 15, 15, 8}, 0, 2), 0.3827, 0.594},
		{sun(32, []int{1, 1, 2, 8}, 0, 2), 0.249, 0.41},
		{sun(32, []int{1, 2, 5, 14}), 0.7071, 0.707},
		{sun(64, []int{1, 2, 4, 8, 23}), 0.6574, 0.75},
		{sun(64, []int{1, 8, 5, 24, 19}, 0, 1), 0.5429, 0.5428},
	} {
		c := test.thesis
		near(t, "the thesis's least dissimilarity", c.Profile().Least(), test.its, 5e-4)
		if found := Search(c.Size, c.Length(), c.Antennas, nil, nil); found.Profile().Least() < test.wanted {
			t.Errorf("%+v has least dissimilarity %.4f, want %.4f", found, found.Profile().Least(), test.wanted)
		}
	}
}

func TestSearchFindsTheBestDifferentialSets(t *testing.T) {
	for _, test := range []struct {
		antennas, size int
		least          float64
	}{{2, 4, 0.7071}, {2, 8, 0.5946}, {3, 8, 0.5134}, {3, 16, 0.4483}, {4, 16, 0.5453}, {5, 32, 0.4095}} {
		near(t, "the least dissimilarity", SearchDifferential(test.size, test.antennas).Profile().Least(), test.least, 5e-5)
	}
}

func TestPairwiseErrorProbability(t *testing.T) {
	phi8 := sun(8, []int{1, 2})
	near(t, "(Φ0,Φ0) against (Φ2,Φ6) at 10 dB", phi8.Pairwise(10, 1).Exact(2, 6), 0.018357, 1e-6)
	dbpsk := Constellation{Size: 2, Antennas: 1, U: []int{1}}
	for _, snr := range []float64{0.1, 1, 10, 1e3} {
		// Closed forms in Rayleigh fading: orthogonal signals, and binary DPSK.
		near(t, "an orthogonal pair", phi8.Pairwise(snr, 1).Exact(4)*(2+2*snr), 1, 1e-4)
		near(t, "DBPSK", dbpsk.Pairwise(snr, 1).Exact(1)*(2+2*snr), 1, 1e-4)
		if p := sun(32, []int{1, 1, 2, 8}, 0, 2).Pairwise(snr, 2); p.Chernoff(1, 5) < p.Exact(1, 5) {
			t.Errorf("at SNR %g the Chernoff bound is below the exact value", snr)
		}
	}
}

func TestPartitionGivesSunsTables(t *testing.T) {
	psk := make(Profile, 8)
	for delta := range psk {
		psk[delta] = 2 * math.Sin(math.Pi*float64(delta)/8)
	}
	// Each row is a Pairing: Δ*, the least distance, and the set it works within.
	for name, test := range map[string]struct {
		profile Profile
		want    []Pairing
	}{
		"3.1": {psk, []Pairing{{4, 2, 1, 8}, {2, 1.41, 1, 4}, {1, 0.77, 1, 2}}},
		// The thesis prints Δ* = 1 for the last pairing, within 2Z₂ = {0, 2}.
		"3.2": {sun(16, []int{0, 15, 15, 8}, 0, 2).Profile(), []Pairing{{8, 1, 1, 16}, {4, 0.71, 1, 8}, {1, 0.44, 1, 4}, {2, 0.38, 2, 4}}},
		"3.3": {sun(16, []int{1, 2, 5}).Profile(), []Pairing{{7, 0.98, 1, 16}, {2, 0.74, 2, 16}, {4, 0.61, 4, 16}, {8, 0.61, 8, 16}}},
		"3.4": {sun(8, []int{1, 2}).Profile(), []Pairing{{4, 1, 1, 8}, {2, 0.71, 1, 4}, {1, 0.38, 1, 2}}},
		// The thesis misprints 0.59 as 0.51.
		"5.1": {SearchDifferential(8, 2).Profile(), []Pairing{{4, 1, 1, 8}, {2, 0.71, 1, 4}, {1, 0.59, 1, 2}}},
		"5.2": {SearchDifferential(16, 3).Profile(), []Pairing{{8, 1, 1, 16}, {4, 0.71, 1, 8}, {2, 0.51, 1, 4}, {1, 0.45, 1, 2}}},
	} {
		got, err := test.profile.Partition(nil)
		for i := range got {
			got[i].Least = math.Round(got[i].Least*100) / 100
		}
		if err != nil || !slices.Equal(got, test.want) {
			t.Errorf("Table %s: got %v, %v; want %v", name, got, err, test.want)
		}
	}
}

// For any profile, every signal gets one label, and the subsets of a layer all
// have the least distance that the pairing reports.
func TestPartitionIsCongruent(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := make(Profile, 1<<rapid.IntRange(1, 6).Draw(t, "bits"))
		for delta := 1; delta <= len(p)/2; delta++ {
			p[delta] = rapid.Float64Range(0, 1).Draw(t, "distance")
			p[len(p)-delta] = p[delta]
		}
		pairings, _ := p.Partition(nil)
		labels := PartitionLabels(pairings)
		for _, l := range [][]int{labels, p.SpreadLabels()} {
			if !slices.Equal(slices.Sorted(slices.Values(l)), indices(0, len(p))) {
				t.Fatalf("labels %v are not a permutation", l)
			}
		}
		for k, pairing := range pairings {
			subsets := len(p) >> (k + 1)
			for subset := range subsets {
				least := math.Inf(1)
				for a := subset; a < len(p); a += subsets {
					for b := subset; b < a; b += subsets {
						least = min(least, p.At(labels[a]-labels[b]))
					}
				}
				if least != pairing.Least {
					t.Fatalf("subset %d of %d has least distance %g, not %g", subset, subsets, least, pairing.Least)
				}
			}
		}
	})
}

// Every encoder is tried, and judged by the trellis package's own analysis.
func TestSearchFeedbackFindsTheBestEncoder(t *testing.T) {
	p := sun(8, []int{1, 2}).Profile()
	pairings, _ := p.Partition(nil)
	labels := PartitionLabels(pairings)
	judge := func(h Feedback, states int) merit {
		tr, m := h.Trellis(states, labels), noPairs
		for _, e := range tr.ShortestEvents() {
			m = m.and(p.pair(e.Deltas...))
		}
		m.union = 0
		return m
	}
	for _, states := range []int{4, 8} {
		found := judge(p.SearchFeedback(states, 2, labels), states)
		if found.length != 2 {
			t.Errorf("%d states: the shortest event has length %d, want 2", states, found.length)
		}
		for n := range states * states * states {
			h := Feedback{n%states*2 + 1, n / states % states * 2, n / states / states * 2}
			if h.Connected(states) && judge(h, states).beats(found) {
				t.Errorf("%d states: %v beats the encoder found", states, h)
			}
		}
	}
}
