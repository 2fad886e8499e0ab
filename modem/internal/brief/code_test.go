package brief

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestABlockGivesItsMessageBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := Message{Kind: rapid.IntRange(0, MaxKind).Draw(t, "kind"), Data: rapid.SliceOfN(rapid.Byte(), 0, MaxBytes).Draw(t, "data")}
		b := m.block()
		got, ok := b.message()
		if !ok || !got.equal(m) {
			t.Fatalf("got %v, %v", got, ok)
		}
		i := rapid.IntRange(0, blockBits-1).Draw(t, "bit")
		b.setBit(i, uint8(1-b.bit(i)))
		if _, ok := b.message(); ok {
			t.Fatalf("passed with bit %d wrong", i)
		}
	})
}

// The tables of optimal codes give 18 for memory 8 at rate ⅓.
func TestFreeDistance(t *testing.T) {
	least := codedBits
	for pattern := 1; pattern < 1<<13; pattern += 2 {
		var b block
		for i := range 13 {
			b.setBit((blockBits-5+i)%blockBits, uint8(pattern>>i)) // across the seam of the circle
		}
		weight := 0
		for _, bit := range encode(&b) {
			weight += int(bit)
		}
		least = min(least, weight)
	}
	if least != 18 {
		t.Errorf("the lightest codeword has weight %d", least)
	}
}

// A doubt is LLRs that settle all but ten bits, which lie across the seam, and
// every block that those bits can make.
type doubt struct {
	llr    [codedBits]float32
	blocks []block
}

func newDoubt(rng *rand.Rand) doubt {
	const first, open = blockBits - 4, 10
	var d doubt
	b := randomMessage(rng).block()
	for i, bit := range encode(&b) {
		d.llr[i] = maxLLR * (1 - 2*float32(bit))
	}
	for i := range outputs * (open + memory) {
		d.llr[(outputs*first+i)%codedBits] = float32(math.Round(8*rng.NormFloat64())) / costPerNat
	}
	for pattern := range 1 << open {
		for i := range open {
			b.setBit((first+i)%blockBits, uint8(pattern>>i))
		}
		d.blocks = append(d.blocks, b)
	}
	return d
}

func (d *doubt) logLikelihood(b block) (sum float64) {
	for i, bit := range encode(&b) {
		sum += float64(d.llr[i]) * (0.5 - float64(bit))
	}
	return sum
}

func TestPosteriorMatchesBruteForce(t *testing.T) {
	d := newDoubt(rand.New(rand.NewPCG(1, 0)))
	var sums [codedBits][2]float64
	reference := d.logLikelihood(d.blocks[0])
	for _, b := range d.blocks {
		p := math.Exp(d.logLikelihood(b) - reference)
		for i, bit := range encode(&b) {
			sums[i][bit] += p
		}
	}
	for i, got := range new(trellis).posterior(&d.llr) {
		want := math.Log(sums[i][0] / sums[i][1])
		if !(math.Abs(math.Tanh(float64(got)/2)-math.Tanh(want/2)) < 1e-3) {
			t.Errorf("bit %d: LLR %g, want %g", i, got, want)
		}
	}
}

func TestTheListIsTheLikeliestCodewordsInOrder(t *testing.T) {
	const size = 100
	for seed := range uint64(3) {
		d := newDoubt(rand.New(rand.NewPCG(seed, 0)))
		var want, got []float64
		for _, b := range d.blocks {
			want = append(want, d.logLikelihood(b))
		}
		slices.SortFunc(want, func(a, b float64) int { return cmp.Compare(b, a) })

		tr := new(trellis)
		tr.posterior(&d.llr)
		distinct := map[block]bool{}
		for b := range new(lister).list(&d.llr, tr.surestCut(), size) {
			got = append(got, d.logLikelihood(*b))
			distinct[*b] = true
		}
		if !slices.Equal(got, want[:size]) || len(distinct) != size {
			t.Errorf("seed %d: %d distinct codewords with\n%v, want\n%v", seed, len(distinct), got, want[:size])
		}
	}
}
