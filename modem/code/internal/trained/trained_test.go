package trained

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/walsh"
)

func parse(text string) (code.Code, error) {
	spec, err := code.ParseSpec(text)
	if err != nil {
		return nil, err
	}
	return New(spec)
}

func TestLexicodesAreTheKnownBest(t *testing.T) {
	for _, c := range []struct{ n, k, want int }{{7, 4, 3}, {15, 11, 3}, {16, 11, 4}, {23, 12, 7}, {24, 12, 8}, {5, 1, 5}, {9, 8, 2}, {6, 6, 1}} {
		masks, claimed := lexicode(c.n, c.k)
		least := c.n
		for word := 1; word < 1<<c.k; word++ {
			weight := 0
			for _, mask := range masks {
				weight += bits.OnesCount(uint(word&mask)) & 1
			}
			least = min(least, weight)
		}
		if least != c.want || claimed != c.want {
			t.Errorf("(%d, %d): distance %d, claimed %d, want %d", c.n, c.k, least, claimed, c.want)
		}
	}
}

// convolution returns B, with which a word arrives as B·h.
func convolution(c code.Code, word int) *mat.Dense {
	s := c.Shape()
	bits, x := make([]byte, s.Bits), make([]complex64, s.Symbols)
	walsh.WriteBits(bits, word)
	c.Encode([][]complex64{x}, bits)
	b := mat.NewDense(s.Samples(), s.Taps, nil)
	for n, symbol := range x {
		for p := range s.Taps {
			b.Set(n+p, p, float64(real(symbol)))
		}
	}
	return b
}

func TestDecoderIsCoherentAfterLeastSquares(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		k, taps := rapid.IntRange(1, 7).Draw(t, "k"), rapid.IntRange(1, 3).Draw(t, "taps")
		training := taps + rapid.IntRange(0, 6).Draw(t, "spare training")
		c, err := parse(fmt.Sprintf("trained:n=%d,k=%d,taps=%d,training=%d", k+training+rapid.IntRange(0, 6).Draw(t, "parity"), k, taps, training))
		if err != nil {
			t.Fatal(err)
		}
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		look, y := code.Look{Noise: 1}, mat.NewDense(c.Shape().Samples(), 2, nil)
		for n := range c.Shape().Samples() {
			y.SetRow(n, []float64{rng.NormFloat64(), rng.NormFloat64()})
			look.Samples = append(look.Samples, complex64(complex(y.At(n, 0), y.At(n, 1))))
		}
		var h mat.Dense
		if err := h.Solve(convolution(c, 0).Slice(0, training, 0, taps), y.Slice(0, training, 0, 2)); err != nil {
			t.Fatal(err)
		}
		distance := func(word int) float64 {
			var e mat.Dense
			e.Mul(convolution(c, word), &h)
			e.Sub(&e, y)
			return e.Norm(2)
		}
		least := math.Inf(1)
		for word := range 1 << k {
			least = min(least, distance(word))
		}
		decoder, _ := c.NewDecoder("auto")
		decided := make([]byte, k)
		decoder.Decode(decided, []code.Look{look})
		if got := distance(walsh.Index(decided)); got > least+1e-4 {
			t.Errorf("chose a word at %v over one at %v", got, least)
		}
	})
}

func TestRefusalsNameTheNearestCode(t *testing.T) {
	for spec, want := range map[string]string{
		"trained:n=11,k=11":             "trained:n=13,k=11",
		"trained:n=99,k=20,taps=4":      "trained:n=64,k=16,taps=3",
		"trained:n=22,k=11,training=1":  "trained:n=22,k=11,training=2",
		"trained:n=22,k=11,training=12": "trained:n=22,k=11,training=11",
	} {
		if _, err := parse(spec); err == nil || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("%s: got %v, want an error that ends in %s", spec, err, want)
		}
		if _, err := parse(want); err != nil {
			t.Error(err)
		}
	}
}
