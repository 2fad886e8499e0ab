package layout_test

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

// A floor marks the symbols of a burst that are in use.
type floor []bool

func newFloor(t *rapid.T, preamble *phy.Preamble, symbols int) floor {
	f := make(floor, symbols)
	for _, start := range preamble.Groups {
		f.take(t, start, phy.GroupSymbols)
	}
	return f
}

func (f floor) take(t *rapid.T, start, length int) {
	if start+length > len(f) || slices.Contains(f[start:start+length], true) {
		t.Fatalf("%d symbols from %d are not free in a burst of %d", length, start, len(f))
	}
	copy(f[start:], slices.Repeat([]bool{true}, length))
}

func drawLadder(t *rapid.T, like *layout.Ladder) *layout.Ladder {
	rung := like.Rung
	rung.Bits, rung.In, rung.Out = 2*rapid.IntRange(1, 4).Draw(t, "planes"), rapid.IntRange(1, 5).Draw(t, "sixths"), 6
	rung.Run = rapid.SampledFrom([]int{56, 216}).Draw(t, "run")
	rung.Preambles.Large = rapid.SampledFrom([]*phy.Preamble{phy.Preamble4, phy.Preamble6, phy.Preamble12}).Draw(t, "preamble")
	if rung.Preambles.Large == phy.Preamble12 {
		rung.Preambles.LargeFrom = 10_000
	}
	return layout.NewLadder(rung, like.Anchors)
}

func TestLadderBurstsAreTiledAndTrained(t *testing.T) {
	like := synth.Ladder(2, 1, 2)
	rapid.Check(t, func(t *rapid.T) {
		s, h := drawLadder(t, like), framing.Header{Length: rapid.IntRange(0, 2048).Draw(t, "length")}
		words := s.Count(h.Length)
		if rapid.Bool().Draw(t, "repair") {
			words = 1 + h.Length%60
			h.Kind, h.Length = layout.Repair, words
		}
		p := s.Plan(h)
		if preamble, symbols := s.Extent(h); preamble != p.Preamble || symbols != p.Anchors.Symbols || p.Words() != words {
			t.Fatalf("Extent gives %d groups and %d symbols, and there are %d words", len(preamble.Groups), symbols, p.Words())
		}
		f, qam := newFloor(t, p.Preamble, p.Anchors.Symbols), 0
		for _, start := range p.Anchors.Starts {
			f.take(t, start, s.Anchors.Shape().Samples())
		}
		// An anchor may be left out on each side of a word, where the preamble is near.
		for at, untrained := 0, 0; at < len(f); at++ {
			if untrained++; f[at] {
				untrained = 0
			} else if h.Kind != layout.Repair && untrained > s.Run*3/2+s.Anchors.Shape().Samples() {
				t.Fatalf("nothing trains the %d symbols up to %d", untrained, at)
			}
		}
		for _, r := range p.Runs {
			f.take(t, r.Start, r.Length)
			qam += r.Length
		}
		if qam != p.QAM || h.Kind != layout.Repair && (slices.Contains(f, false) || qam*s.Bits*s.In < h.PayloadLength()*s.Out) {
			t.Fatalf("%d QAM symbols of %d are placed, or they do not suffice", qam, p.QAM)
		}
	})
}

func TestLadderSendsTheStreamOnceAndInOrder(t *testing.T) {
	like := synth.Ladder(2, 1, 2)
	rapid.Check(t, func(t *rapid.T) {
		s, length := drawLadder(t, like), rapid.SampledFrom([]int{0, 16, 77}).Draw(t, "length")
		own, repair := s.Sources(length), s.Plan(framing.Header{Kind: layout.Repair, Length: 2})
		got, filled := slices.Clone(own), make([]bool, repair.Bits())
		for i := range 2 {
			s.EachBit(repair, i, length, s.Count(length)+i, func(sent int, source int32) { got, filled[sent] = append(got, source), true })
		}
		want, code := make([]int32, len(got)), s.Code(length)
		for i := range want {
			want[i] = int32(code.Position(i))
		}
		slices.Sort(got)
		if slices.Sort(want); !slices.Equal(got, want) || slices.Contains(filled, false) {
			t.Fatal("a burst and two more words are not the start of the stream")
		}
		again := make([]bool, code.Len())
		for word := range s.Count(length) {
			s.EachBit(repair, 0, length, word, func(_ int, source int32) { again[source] = true })
		}
		if slices.ContainsFunc(own, func(source int32) bool { return !again[source] }) {
			t.Fatal("a message's own words do not repeat all of it")
		}
	})
}

func TestDataLiesInTheBestPlaneAllOverTheBurst(t *testing.T) {
	const length = 500
	s, h := synth.Ladder(6, 2, 3), framing.Header{Length: length}
	best, data := s.Sources(length)[:2*s.Plan(h).QAM], h.PayloadLength()
	for run := range slices.Chunk(best[:len(best)/200*200], 200) {
		var quarters [4]float64
		for _, source := range run {
			quarters[int(source)*4/data]++ // parity would be out of range
		}
		synth.Within(t, "bits from one quarter of the data", slices.Min(quarters[:]), 30, 50)
	}
}

func TestWordsLieApartAtUnitPower(t *testing.T) {
	var schemes []*layout.Words
	for _, spec := range []string{"so:n=14,k=7", "hadamard:k=6,blocks=4", "ustm:t=4,m=2,l=16"} {
		schemes = append(schemes, synth.Words(spec))
	}
	rapid.Check(t, func(t *rapid.T) {
		s := schemes[rapid.IntRange(0, 2).Draw(t, "scheme")]
		h := framing.Header{Length: rapid.IntRange(0, 80).Draw(t, "length"), Kind: rapid.SampledFrom([]int{0, layout.Opening}).Draw(t, "kind")}
		preamble, symbols := s.Extent(h)
		words, parts := s.Contents(h)
		f, where, x := newFloor(t, preamble, symbols), s.Place(parts), s.Assemble(s.Encode(h, make([]byte, h.Length)))
		var energy float64
		for _, start := range where.Starts {
			f.take(t, start, where.RunSymbols)
			for _, row := range x {
				for _, v := range row[start:][:where.RunSymbols] {
					energy += float64(real(v)*real(v) + imag(v)*imag(v))
				}
			}
		}
		if len(x[0]) != symbols || words*s.Shape().Bits != s.Coder(h.Length).SentBits() || math.Abs(energy/float64(parts*s.Shape().Symbols)-1) > 1e-3 {
			t.Fatalf("%d words have %d symbols and the energy %g", words, len(x[0]), energy)
		}
	})
}

func TestUncoverUndoesWrite(t *testing.T) {
	shape := synth.Words("so:n=14,k=7").Shape()
	word := synth.QPSK(shape.Symbols, 1)
	for _, p := range []layout.Placement{{Covered: true}, {Twist: 1}, {Twist: -1}} {
		p.RunSymbols, p.RunsPerPart, p.Starts = shape.Symbols, 1, []int{5}
		burst := make([]complex64, 30)
		p.Write([][]complex64{burst}, 0, [][]complex64{word}, 0, shape)
		synth.Within(t, "change, dB", synth.Error(burst[5:], word), -3, 6)
		p.Uncover(burst[5:], 5)
		synth.Within(t, "error, dB", synth.Error(burst[5:], word), -200, -100)
	}
}
