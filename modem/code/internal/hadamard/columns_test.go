package hadamard

import (
	"fmt"
	"hash/crc32"
	"maps"
	"math"
	"math/bits"
	"slices"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

func parse(text string) (*hadamard, error) {
	spec, err := code.ParseSpec("hadamard:" + text)
	if err != nil {
		return nil, err
	}
	c, err := New(spec)
	h, _ := c.(*hadamard)
	return h, err
}

func mustParse(t interface{ Fatal(...any) }, text string) *hadamard {
	h, err := parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return h
}

// Each sum is the CRC-32 of a list in Appendix B, written as "1,2,3".
func TestColumnsOfAppendixB(t *testing.T) {
	for spec, want := range map[string]uint32{
		"k=3,blocks=2,method=1": 0xeed4b159, // B.1
		"k=4,blocks=2,method=1": 0x06ffead8, // B.2
		"k=5,blocks=2,method=1": 0x650ae921, // B.3
		"k=6,blocks=2,method=1": 0x242a9f1e, // B.4
		"k=7,blocks=2,method=1": 0xc02e3c88, // B.5
		"k=8,blocks=2,method=1": 0xd323b610, // B.6
		"k=5,blocks=4,method=1": 0x033004bb, // B.7
		"k=6,blocks=4,method=1": 0x892b4472, // B.8
		"k=7,blocks=4,method=1": 0xd16773a2, // B.9
		"k=8,blocks=4,method=1": 0xc4d0eb76, // B.10
		"k=3,blocks=2,method=2": 0xeed4b159, // B.11
		"k=4,blocks=2,method=2": 0x72ccde03, // B.12
		"k=5,blocks=2,method=2": 0x6e7d0f43, // B.13
		"k=6,blocks=2,method=2": 0x2edef8bd, // B.14
		"k=7,blocks=2,method=2": 0xd7374795, // B.15
		"k=8,blocks=2,method=2": 0x8db928ed, // B.16
		"k=5,blocks=4,method=2": 0x033004bb, // B.17
		"k=6,blocks=4,method=2": 0x3d5c7f85, // B.18
		"k=7,blocks=4,method=2": 0x7110be3b, // B.19
		"k=8,blocks=4,method=2": 0x83ada4e3, // B.20
	} {
		list := listColumns(slices.Concat(mustParse(t, spec).blocks...), ",")
		if crc32.ChecksumIEEE([]byte(list)) != want {
			t.Errorf("%s: columns %s are not those of the thesis", spec, list)
		}
	}
}

func TestTransformOfFigure12(t *testing.T) {
	want := []string{"1 2 3 4 5 16 22 31", "7 9 10 11 12 13 24 30", "6 15 17 18 19 20 21 32", "8 14 23 25 26 27 28 29"}
	for b, block := range mustParse(t, "k=4,blocks=2,method=1").blocks.toFourBlocks() {
		if got := listColumns(slices.Sorted(slices.Values(block)), " "); got != want[b] {
			t.Errorf("block %d: got %s, want %s", b+1, got, want[b])
		}
	}
}

func TestSpectra(t *testing.T) {
	for blocks, halves := range map[int]int{1: 0, 2: 2, 4: 6} {
		for k := max(leastBits(blocks), 2); k <= maxBits; k++ {
			for method := 1; method <= 2; method++ {
				m := 1 << k
				want := map[int]int{0: m*(m-1)/2 - halves*m}
				if halves > 0 {
					want[m/blocks/2] = halves * m
				}
				for b, block := range design(k, blocks, method) {
					if got := spectrum(block, m); !maps.Equal(got, want) {
						t.Errorf("k=%d method=%d, block %d of %d: got %v, want %v", k, method, b+1, blocks, got, want)
					}
				}
			}
		}
	}
	const joined = "[1-2 0 336] [1-2 1/4 128] [1-2 1/2 32] [3-4 0 336] [3-4 1/4 128] [3-4 1/2 32] [1-4 0 496]"
	if got := fmt.Sprint(mustParse(t, "k=5,blocks=4").Describe()[0].Rows); !strings.Contains(got, joined) {
		t.Errorf("four blocks used as two: got %s, want %s", got, joined)
	}
}

func TestTableII(t *testing.T) {
	want := []string{"1234", "1256", "1278", "1357", "1368", "1458", "1467"}
	var listed, refused []string
	for _, split := range badSplits(8) {
		listed = append(listed, listColumns(split[0], ""))
	}
	for set := 1; set < 256; set += 2 {
		if bits.OnesCount(uint(set)) != 4 {
			continue
		}
		first := slices.DeleteFunc(run(0, 8), func(c int) bool { return set>>c&1 == 0 })
		if _, err := parse("k=3,blocks=2,split=" + listColumns(first, "/")); err != nil {
			refused = append(refused, listColumns(first, ""))
		}
	}
	slices.Sort(refused)
	if !slices.Equal(listed, want) || !slices.Equal(refused, want) {
		t.Errorf("listed %v and refused %v, want %v", listed, refused, want)
	}
}

func TestPairwiseErrorMatchesClosedForms(t *testing.T) {
	if got := pairwiseError(10, []float64{0.5, 0.5}, 1); math.Abs(got-0.029674) > 1e-6 {
		t.Errorf("(3.3) at Λ=20, ρ=1/2: got %v, want 0.029674", got)
	}
	for _, lambda := range []float64{0.5, 20, 200} {
		s := lambda * lambda * 0.75
		a := math.Sqrt(s / (s + 16*lambda + 64))
		want := 0.5 + a*(-35+a*a*(35+a*a*(-21+a*a*5)))/32
		four, twoByTwo := pairwiseError(lambda/4, []float64{0.5, 0.5, 0.5, 0.5}, 1), pairwiseError(lambda/4, []float64{0.5, 0.5}, 2)
		if math.Abs(four/want-1) > 1e-6 || math.Abs(twoByTwo/want-1) > 1e-6 {
			t.Errorf("(3.6) at Λ=%v: got %v and, with two antennas, %v; want %v", lambda, four, twoByTwo, want)
		}
	}
}

func TestRefusalsNameTheNearestCode(t *testing.T) {
	for spec, want := range map[string]string{
		"k=4,blocks=4":               "hadamard:k=5,blocks=4",
		"k=11,blocks=2":              "hadamard:k=10,blocks=2",
		"k=5,blocks=3":               "hadamard:k=5,blocks=2",
		"k=5,blocks=9":               "hadamard:k=5,blocks=4",
		"k=7,blocks=4,n=64":          "hadamard:k=7,blocks=4,n=68",
		"k=7,blocks=4,n=81":          "hadamard:k=7,blocks=4,n=84",
		"k=5,blocks=1,n=99":          "hadamard:k=5,blocks=1,n=32",
		"k=3,blocks=2,split=1/2/5/6": "split=1/2/3/8",
		"k=3,blocks=2,split=1/2/2/9": "from 1 to 8",
		"k=5":                        "hadamard:k=5,blocks=4",
	} {
		if _, err := parse(spec); err == nil || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("%s: got %v, want an error that ends in %s", spec, err, want)
		}
	}
}
