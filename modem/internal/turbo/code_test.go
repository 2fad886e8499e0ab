package turbo

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

func randomBits(r *rand.Rand, n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(r.Uint32() & 1)
	}
	return b
}

// index returns where an array holds a step.
func (c *Code) index(step int) int { return step%c.rows*lanes + step/c.rows }

// source returns the step of the first trellis that a step of the second takes.
func (c *Code) source(step int) int {
	m := int(c.interleave[step%c.rows])
	return m/lanes + (step/c.rows+m)%lanes*c.rows
}

// Around a ring, parity·(1+D²+D³) = input·(forward polynomial) has one solution.
func TestWordsMeetTheParityChecks(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, k := range []int{1, 32, 33, 100, 112, 160, 1056, 12032, 32800} {
		c, data := New(k), randomBits(r, k)
		word, n := c.Encode(data), lanes*c.rows
		if !bytes.Equal(word[:n], append(data, make([]byte, n-k)...)) {
			t.Errorf("%d bits: the word does not start with the data", k)
		}
		for stream := 1; stream < streams; stream++ {
			for step := range n {
				var sum byte
				for _, d := range []int{0, 2, 3} {
					sum ^= word[stream*n+c.index((step+n-d)%n)]
				}
				for _, d := range [][]int{{0, 1, 2, 3}, {0, 1, 3}}[stream%2] {
					from := (step + n - d) % n
					if stream > 2 {
						from = c.source(from)
					}
					sum ^= word[c.index(from)]
				}
				if sum != 0 {
					t.Fatalf("%d bits: array %d fails at step %d", k, stream, step)
				}
			}
		}
	}
}

func TestStreamSendsEachBitOnceAndThenRepeats(t *testing.T) {
	for _, k := range []int{32, 40, 112, 1001} {
		c := New(k)
		n := lanes * c.rows
		sent, length := make([]int, c.Len()), c.Len()-(n-k)
		for i := range length {
			sent[c.Position(i)]++
			if c.Position(i+2*length) != c.Position(i) || (i < k) != (c.Position(i) < k) {
				t.Fatalf("%d bits: bit %d is out of place", k, i)
			}
		}
		if slices.Max(sent) != 1 || slices.Contains(sent[k:n], 1) {
			t.Errorf("%d bits: padding or a repeat is in the first period", k)
		}
	}
}

func TestRunsOfParityCoverBothTrellises(t *testing.T) {
	const k, run = 12032, 400
	c := New(k)
	for from := k; from+run < 3*k; from += 333 {
		var hits [2][lanes]int
		for i := range run {
			at := c.Position(from + i)
			hits[at/k/3][at%lanes]++
		}
		if least := min(slices.Min(hits[0][:]), slices.Min(hits[1][:])); least < run/2/lanes-3 {
			t.Fatalf("from bit %d, a window gets only %d", from, least)
		}
	}
}

// Two ones a multiple of 7 apart in both trellises make the lightest codewords.
func TestInterleaverPartsLightPairs(t *testing.T) {
	for k, least := range map[int]int{160: 21, 1056: 35, 4128: 70, 12032: 112} {
		c := New(k)
		for step := range c.rows {
			for d := period; d < least; d += period {
				e := (c.source((step+d)%k) - c.source(step) + k) % k
				if e = min(e, k-e); e%period == 0 && d+e < least {
					t.Errorf("%d bits: steps %d apart in one trellis are %d apart in the other", k, d, e)
				}
			}
		}
	}
}
