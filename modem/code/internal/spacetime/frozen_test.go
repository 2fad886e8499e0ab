package spacetime

import (
	"fmt"
	"hash/crc32"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

// The worked examples of docs/codes/space-time.md.
func TestDocumentedExamples(t *testing.T) {
	for _, test := range []struct {
		spec    string
		bits    []byte
		signals []int // as sent, block by block
	}{
		{"ustm:t=2,m=1,l=8", []byte{1, 0, 1}, []int{7}},
		{"dustm:m=2,l=8,steps=2", []byte{0, 1, 1, 1, 1, 0}, []int{0, 3, 1}},
		{"tcustm:t=2,m=1,l=8,states=2,steps=2", []byte{1, 0, 1, 1}, []int{2, 7, 1}},
		{"mtcustm:t=2,m=1,l=8,k=2,steps=1", []byte{1, 0, 1, 1}, []int{3, 5, 0, 2}},
		{"tcdustm:m=2,l=8,states=4,steps=3,depth=2", []byte{0, 1, 1, 0, 1, 1}, []int{0, 2, 0, 5, 7}},
	} {
		c := build(t, test.spec)
		word, length := encode(c, test.bits), c.set.Length()
		var signals []int
		for block := range slices.Chunk(word[0], length) {
			for l := range c.set.Size {
				if slices.Equal(block, c.symbol(l, 0)) {
					signals = append(signals, l)
				}
			}
		}
		if !slices.Equal(signals, test.signals) {
			t.Errorf("%s: sent signals %v, want %v", test.spec, signals, test.signals)
		}
	}
}

// The searches decide the waveform, so their results must never change. The
// specs cover each search, exhaustive and not.
func TestWaveformsAreFrozen(t *testing.T) {
	for spec, want := range map[string]uint32{
		"ustm:t=4,m=1,l=64":             0x9fd88ce7,
		"ustm:t=4,m=2,l=16":             0x3762b777,
		"ustm:t=4,m=2,l=32":             0x5c294cf7,
		"ustm:t=8,m=3,l=256":            0x10abad13,
		"dustm:m=2,l=8,steps=32":        0xc0ef0051,
		"dustm:m=8,l=256":               0x985eb81e,
		"tcustm:t=2,m=1,l=8,states=8":   0xa6ed104b,
		"tcustm:t=4,m=2,l=64,states=2":  0x4418f777,
		"tcustm:t=4,m=2,l=32,states=32": 0x17cab29a,
		"mtcustm:t=2,m=1,l=8,k=2":       0xbb23847e,
		"mtcustm:t=4,m=2,l=16,k=2":      0xd16a81bd,
		"mtcustm:t=4,m=2,l=32,k=3":      0x82841531,
		"tcdustm:m=2,l=8,states=4":      0x38057247,
		"tcdustm:m=3,l=16,states=8":     0x8c9ee695,
	} {
		c, rng, sum := build(t, spec), rand.New(rand.NewPCG(7, 7)), crc32.NewIEEE()
		for range 32 {
			bits := make([]byte, c.Shape().Bits)
			for i := range bits {
				bits[i] = byte(rng.Uint64() & 1)
			}
			turn := c.set.Size * c.set.Length() // every phase is a multiple of 2π/turn
			for _, x := range slices.Concat(encode(c, bits)...) {
				fmt.Fprintln(sum, (int(math.Round(cmplx.Phase(complex128(x))/(2*math.Pi)*float64(turn)))+turn)%turn)
			}
		}
		if got := sum.Sum32(); got != want {
			t.Errorf("%s: the words have checksum %#08x, want %#08x", spec, got, want)
		}
	}
}
