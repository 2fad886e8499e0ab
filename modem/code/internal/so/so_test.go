package so_test

import (
	"fmt"
	"math/big"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/catalog"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/tree"
)

func build(t *testing.T, spec string) *tree.Code {
	t.Helper()
	c, err := catalog.Parse(spec)
	if err != nil {
		t.Fatal(err)
	}
	return c.(*tree.Code)
}

func TestKnownWords(t *testing.T) {
	for _, row := range []struct {
		spec  string
		index uint64
		want  string
	}{
		{"so:n=22,k=11", 0, "-----------+-+-+-+-+-+"},
		{"so:n=22,k=11", 1, "--------++-++--+-+-+-+"},
		{"so:n=22,k=11", 1024, "------------+-+-+-+-+-"},
		{"so:n=22,k=11", 2047, "-++++++++++++-+-+-+-+-"},
		{"so:n=11,k=5", 1, "----+--+-++"},
		{"so:n=11,k=5", 16, "-+-----++-+"},
	} {
		c := build(t, row.spec)
		k, x := c.Shape().Bits, make([]complex64, c.Shape().Symbols)
		bits := make([]byte, k)
		for j := range bits {
			bits[j] = byte(row.index >> (k - 1 - j) & 1)
		}
		c.Encode([][]complex64{x}, bits)
		var got string
		for _, v := range x {
			got += map[complex64]string{1: "+", -1: "-"}[v]
		}
		if got != row.want {
			t.Errorf("%s word %d is %s, want %s", row.spec, row.index, got, row.want)
		}
	}
}

// selfOrthogonal reports whether every off-diagonal entry of every span's Gram
// matrix is 0 or theta.
func selfOrthogonal(word uint64, s code.Shape, theta int) bool {
	sign := func(i int) int {
		if i < 0 || i >= s.Symbols {
			return 0
		}
		return int(word>>(s.Symbols-1-i)&1)*2 - 1
	}
	for first := 0; first < s.Samples(); first += s.Coherence {
		for p := range s.Taps {
			for q := range p {
				sum := 0
				for t := first; t < first+s.Coherence; t++ {
					sum += sign(t-p) * sign(t-q)
				}
				if sum != 0 && sum != theta {
					return false
				}
			}
		}
	}
	return true
}

func TestWordsFollowTheDefinition(t *testing.T) {
	for spec, trees := range map[string]int{
		"so:n=14,k=11": 2, "so:n=15,k=7": 1, "so:n=14,k=6,trees=1": 1, "so:n=9,k=4,taps=1": 1, "so:n=8,k=1": 2,
		"so:n=16,k=7,taps=3": 2, "so:n=15,k=6,taps=3": 1, "so:n=15,k=6,trees=2,taps=3": 2,
		"so:n=16,k=6,block=9": 2, "so:n=16,k=4,block=6": 2, "so:n=16,k=4,trees=1,taps=3,block=9": 1,
	} {
		c := build(t, spec)
		s := c.Shape()
		count := 1 << s.Bits / trees
		for half := range trees {
			var all []uint64
			for word := range uint64(1) << (s.Symbols - 1) {
				if selfOrthogonal(word, s, 2*half-1) {
					all = append(all, word)
				}
			}
			for i := range count {
				if got, want := c.Word(uint64(half*count+i)), all[i*(len(all)-1)/max(1, count-1)]; got != want {
					t.Fatalf("%s: word %d of tree %d is %b, want %b", spec, i, half, got, want)
				}
			}
		}
	}
}

// With two taps a word has a set number of sign changes, so binomials give its rank.
func TestRanksOfTheLongestCode(t *testing.T) {
	c, last := build(t, "so:n=64,k=32,trees=1"), big.NewInt(1<<32-1)
	for _, index := range []int64{0, 1, 0x9e3779b9, 1<<32 - 1} {
		word, got, changes := c.Word(uint64(index)), new(big.Int), int64(32)
		for rest := int64(62); rest >= 0; rest-- {
			previous, sign := int64(word>>(rest+1)&1), int64(word>>rest&1)
			if sign == 1 && changes >= previous {
				got.Add(got, new(big.Int).Binomial(rest, changes-previous))
			}
			changes -= previous ^ sign
		}
		want := new(big.Int).Binomial(63, 32)
		want.Div(want.Mul(want.Sub(want, big.NewInt(1)), big.NewInt(index)), last)
		if changes != 0 || got.Cmp(want) != 0 {
			t.Errorf("word %d has rank %v and %d changes too few, want %v", index, got, changes, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for spec, want := range map[string][2]string{
		"so:n=22,k=20":                {"only 352716 sequences", "so:n=22,k=19"},
		"so:n=100,k=11":               {"n must be at most 64", "so:n=64,k=11"},
		"so:n=64,k=40":                {"k must be at most 32", "so:n=64,k=32"},
		"so:n=22,k=11,taps=4":         {"taps must be at most 3", "so:n=22,k=11,taps=3"},
		"so:n=21,k=11,trees=2":        {"no second tree", "so:n=21,k=11"},
		"so:n=16,k=8,block=15":        {"look alike", "so:n=16,k=8,trees=1,block=15"},
		"so:n=22":                     {"give the symbols and bits", "so:n=22,k=11"},
		"flat:n=12,k=10,block=4":      {"room for 9 bits", "block=4"},
		"stbc:k=1":                    {"k must be at least 2", "stbc:k=2"},
		"sots:n=22,k=11,states=2":     {"no two can merge", "states=16"},
		"sots:n=22,k=11,states=99999": {"states must be at most 4096", "states=4096"},
	} {
		_, err := catalog.Parse(spec)
		if got := fmt.Sprint(err); !strings.Contains(got, want[0]) || !strings.HasSuffix(got, want[1]) {
			t.Errorf("%s: got %q, want %q", spec, got, want)
		}
	}
}
