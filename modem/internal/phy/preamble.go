package phy

import "github.com/pilotless-sdr/pilotless/modem/internal/conv"

// A preamble is a set of groups, scattered among the first payload words so that no
// one fade takes them all. A group is three slots: a header word, the sync word,
// another header word. A slot is WordSymbols symbols and one zero.
const (
	WordSymbols  = 22
	SlotSymbols  = WordSymbols + 1
	GroupSymbols = 3 * SlotSymbols
)

// syncWord has an autocorrelation of at most 3 at any lag, and little
// ambiguity between delay and frequency.
const syncWord = "-+---+-++++++--+++--+-"

// SyncSymbol returns symbol k of the sync word, ±1.
func SyncSymbol(k int) float32 {
	if syncWord[k] == '-' {
		return -1
	}
	return 1
}

// A Preamble is one arrangement of groups, with the codes of its header words and the
// receiver's thresholds for it. It is immutable, and has one address.
type Preamble struct {
	Groups []int // the symbols at which they start

	// A repeated preamble is copies of a Unit, which start at the symbols in Copies.
	// Both are nil in a single preamble.
	Unit   *Preamble
	Copies []int

	Inner string // the spec of the header words' code
	Outer *conv.Outer

	// Needs is the Es/N0 in dB at which a tenth of the headers are lost in noise.
	Needs float64

	// FalseAlarm is the chance that noise crosses the scanner's threshold at one time
	// and carrier. It can be high, as a false candidate costs only an attempt at the
	// header. It lets through the weakest header that can be read.
	FalseAlarm float64

	// EarlyGroups, if not 0, is how many groups suffice to offer a strong preamble
	// before its data can be taken for a shorter one.
	EarlyGroups int

	// ClearScore is a score of the scanner that neither noise nor a partial match
	// reaches. The fewer the groups, the more they can do by chance.
	ClearScore float32

	// AttemptSymbols is how much of the stream pays for one header that fails. Noise
	// alone spends at most half of that.
	AttemptSymbols int64

	// LeastCertainty is what a header's bits must reach in the first pass, or else they
	// are taken for noise.
	LeastCertainty float32
}

// The preambles, named by their number of groups. No distance between two groups of a
// single preamble is found again in any other, or in itself: they are Golomb rulers.
// So one matches another, or a shift of itself, in one group at most.
var (
	Preamble4 = &Preamble{
		Groups: []int{0, 104, 259, 388},
		Inner:  "so:n=22,k=11", Outer: conv.TwoThirds,
		Needs: -2.6, FalseAlarm: 4e-6, ClearScore: 1.6, AttemptSymbols: 2500, LeastCertainty: 0.13,
	}
	Preamble6 = &Preamble{
		Groups: []int{0, 197, 510, 745, 1093, 1365},
		Inner:  "so:n=22,k=10", Outer: conv.Half,
		Needs: -4.3, FalseAlarm: 2e-6, ClearScore: 1.5, AttemptSymbols: 2500, LeastCertainty: 0.08,
	}
	Preamble12 = &Preamble{
		Groups: slots(0, 3, 8, 14, 29, 41, 51, 60, 76, 83, 96, 100),
		Inner:  "so:n=22,k=7", Outer: conv.Third,
		Needs: -8, FalseAlarm: 1e-5, EarlyGroups: 4, ClearScore: 1.35, AttemptSymbols: 2500, LeastCertainty: 0.05,
	}
	Preamble96 = repeat(Preamble{
		Unit: Preamble12, Copies: slots(0, 103, 210, 314, 423, 528, 639, 745),
		Inner: "so:n=22,k=4", Outer: conv.Third,
		Needs: -14, FalseAlarm: 1e-6, ClearScore: 1.35, AttemptSymbols: 12000, LeastCertainty: 0.05,
	})
)

// Preambles lists every preamble, the shortest first.
var Preambles = []*Preamble{Preamble4, Preamble6, Preamble12, Preamble96}

// LongestPreamble returns the one that takes the longest to find.
func LongestPreamble() *Preamble { return Preambles[len(Preambles)-1] }

// LongestSinglePreamble returns the longest that is not repeated.
func LongestSinglePreamble() (longest *Preamble) {
	for _, p := range Preambles {
		if !p.Repeated() {
			longest = p
		}
	}
	return longest
}

// slots returns the symbols at which some slots start.
func slots(numbers ...int) []int {
	for i := range numbers {
		numbers[i] *= SlotSymbols
	}
	return numbers
}

// repeat fills in the groups of a repeated preamble.
func repeat(p Preamble) *Preamble {
	for _, first := range p.Copies {
		for _, group := range p.Unit.Groups {
			p.Groups = append(p.Groups, first+group)
		}
	}
	return &p
}

// Repeated reports whether p is copies of another preamble.
func (p *Preamble) Repeated() bool { return p.Unit != nil }

// Symbols returns the length from the first group to the end of the last, which
// is also that of the shortest burst.
func (p *Preamble) Symbols() int { return p.Groups[len(p.Groups)-1] + GroupSymbols }

// Room returns how many symbols lie between the groups.
func (p *Preamble) Room() int { return p.Symbols() - len(p.Groups)*GroupSymbols }

// Place lays out n runs of payload, each size symbols long, and returns where
// they start and the length of the burst. Runs fill the gaps between groups and
// then follow the last group. If the gaps could hold more than n, each takes its
// share, right after the group before it. Symbols left unused are zero.
func (p *Preamble) Place(n, size int) (starts []int, symbols int) {
	groups, room := p.Groups, p.holdsAll(size)
	starts = make([]int, 0, n)
	for gap, passed := 0, 0; passed < room; gap++ {
		passed += p.holds(gap, size)
		for next := groups[gap] + GroupSymbols; len(starts) < passed*min(n, room)/room; next += size {
			starts = append(starts, next)
		}
	}
	for symbols = p.Symbols(); len(starts) < n; symbols += size {
		starts = append(starts, symbols)
	}
	return starts, symbols
}

// Length returns the symbols that Place does, without placing anything.
func (p *Preamble) Length(n, size int) int { return p.Symbols() + max(n-p.holdsAll(size), 0)*size }

// holds returns how many runs of a size fit in the gap behind a group.
func (p *Preamble) holds(gap, size int) int {
	return (p.Groups[gap+1] - p.Groups[gap] - GroupSymbols) / size
}

func (p *Preamble) holdsAll(size int) (runs int) {
	for gap := range len(p.Groups) - 1 {
		runs += p.holds(gap, size)
	}
	return runs
}
