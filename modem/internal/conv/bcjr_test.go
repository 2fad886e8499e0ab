package conv

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var outers = map[string]*Outer{"1/3": Third, "1/2": Half, "2/3": TwoThirds, "3/4": ThreeQuarters}

// The free distances are those of the published tables.
func TestFreeDistances(t *testing.T) {
	for name, want := range map[string]int{"1/3": 12, "1/2": 6, "2/3": 4, "3/4": 3} {
		const n = 12
		o, least := outers[name], math.MaxInt
		for message := uint64(1); message < 1<<n; message++ {
			weight := 0
			for i, bit := range o.encode(bitsOf(message, n)) {
				if o.keeps(i) {
					weight += int(bit)
				}
			}
			least = min(least, weight)
		}
		if least != want {
			t.Errorf("rate %s: free distance %d, want %d", name, least, want)
		}
	}
}

func TestDecoderMatchesBruteForce(t *testing.T) {
	const n = 9
	rng := rand.New(rand.NewPCG(1, 2))
	var d Decoder
	for name, o := range outers {
		c := NewCoder(o, n, 7, 4) // some bits are repeated
		received, extrinsic := make([]float32, c.SentBits()), make([]float32, c.SentBits())
		for j := range received {
			received[j] = float32(1.5 * rng.NormFloat64())
		}
		sentMass, dataMass := make([][2]float64, c.SentBits()), make([][2]float64, n)
		for message := range uint64(1 << n) {
			data := bitsOf(message, n)
			sent, weight := c.Encode(data), 1.0
			for j, bit := range sent {
				weight *= math.Exp(-float64(bit) * float64(received[j]))
			}
			for j, bit := range sent {
				sentMass[j][bit] += weight
			}
			for i, bit := range data {
				dataMass[i][bit] += weight
			}
		}
		for i, bit := range d.Decode(c, extrinsic, received) {
			if dataMass[i][bit] < dataMass[i][1-bit] {
				t.Errorf("rate %s: data bit %d is not the more probable value", name, i)
			}
		}
		for j, mass := range sentMass {
			want := min(max(math.Log(mass[0]/mass[1])-float64(received[j]), -maxLLR), maxLLR)
			if !(math.Abs(float64(extrinsic[j])-want) < 2e-3) {
				t.Errorf("rate %s: bit %d has extrinsic %g, want %g", name, j, extrinsic[j], want)
			}
		}
	}
}

func TestDecoderStaysFiniteOnWildInput(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	wild := []float32{0, 1e30, -1e30, float32(math.NaN()), float32(math.Inf(-1)), 19, -19}
	var d Decoder
	for name, o := range outers {
		c := NewCoder(o, 2000, 11, 0)
		received, extrinsic := make([]float32, c.SentBits()), make([]float32, c.SentBits())
		for j := range received {
			received[j] = wild[rng.IntN(len(wild))]
		}
		d.Decode(c, extrinsic, received)
		if slices.ContainsFunc(extrinsic, func(l float32) bool { return !(l >= -maxLLR && l <= maxLLR) }) {
			t.Errorf("rate %s: an LLR is out of range", name)
		}
	}
}

func TestInterleaverPartsNeighbours(t *testing.T) {
	const n = 2134
	order := make([]int32, n)
	for i := range order {
		order[i] = int32(i)
	}
	interleave(order)
	place := make([]int, n)
	for j, i := range order {
		place[i] = j + 1
	}
	if slices.Contains(place, 0) {
		t.Fatal("not a permutation")
	}
	for i := range n - 4 {
		for _, later := range place[i+1 : i+5] {
			if distance := max(later-place[i], place[i]-later); distance < n/20 {
				t.Fatalf("bit %d lies only %d from a neighbour", i, distance)
			}
		}
	}
}

func BenchmarkDecode128Bytes(b *testing.B) {
	c := NewCoder(Half, 8*132, 11, 0)
	received, extrinsic := make([]float32, c.SentBits()), make([]float32, c.SentBits())
	rng := rand.New(rand.NewPCG(1, 2))
	for j := range received {
		received[j] = float32(2 + 2*rng.NormFloat64())
	}
	var d Decoder
	for b.Loop() {
		d.Decode(c, extrinsic, received)
	}
}

// bitsOf returns the low n bits of v, the most significant first.
func bitsOf(v uint64, n int) (bits []byte) {
	for i := n - 1; i >= 0; i-- {
		bits = append(bits, byte(v>>i&1))
	}
	return bits
}
