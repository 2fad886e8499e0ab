package framing

import "slices"

// A burst's head is a set of groups, scattered among the first payload words so
// that no one fade takes them all. A group is three slots: a header word, the
// sync word, another header word. A slot is WordSymbols symbols and one zero.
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

// pattern holds the slots at which groups start. It is a Golomb ruler: shifted
// against itself, it matches in one group at most.
var pattern = []int{0, 3, 8, 14, 29, 41, 51, 60, 76, 83, 96, 100}

// A Head is one arrangement of groups.
type Head uint8

// The short head is the pattern of twelve groups. The long head, for very weak
// signals, is eight copies of it. The compact head of four groups and the medium
// head of six are for bursts too short or too fast to pay for twelve.
const (
	ShortHead Head = iota
	LongHead
	CompactHead
	MediumHead

	heads
)

// copies holds the slots at which the pattern starts.
var copies = [heads][]int{
	ShortHead: {0},
	LongHead:  {0, 103, 210, 314, 423, 528, 639, 745},
}

// ownGroups holds the symbols at which the groups of the other heads start. No
// distance between two of them is found again in any head, so one head matches
// another in one group at most.
var ownGroups = [heads][]int{
	CompactHead: {0, 104, 259, 388},
	MediumHead:  {0, 197, 510, 745, 1093, 1365},
}

// Copies returns the symbols at which the copies of the short head start. The
// compact and the medium head hold none.
func (h Head) Copies() []int {
	var starts []int
	for _, slot := range copies[h] {
		starts = append(starts, slot*SlotSymbols)
	}
	return starts
}

// Groups returns the symbols at which the groups start.
func (h Head) Groups() []int {
	starts := slices.Clone(ownGroups[h])
	for _, first := range copies[h] {
		for _, slot := range pattern {
			starts = append(starts, (first+slot)*SlotSymbols)
		}
	}
	return starts
}

// Symbols returns the length from the first group to the end of the last, which
// is also that of the shortest burst.
func (h Head) Symbols() int {
	if starts := ownGroups[h]; starts != nil {
		return starts[len(starts)-1] + GroupSymbols
	}
	return (copies[h][len(copies[h])-1]+pattern[len(pattern)-1])*SlotSymbols + GroupSymbols
}

// Place lays out n runs of payload, each size symbols long, and returns where
// they start and the length of the burst. Runs fill the gaps between groups and
// then follow the last group. If the gaps could hold more than n, each takes its
// share, right after the group before it. Symbols left unused are zero.
func (h Head) Place(n, size int) (starts []int, symbols int) {
	groups := h.Groups()
	holds := func(gap int) int { return (groups[gap+1] - groups[gap] - GroupSymbols) / size }
	room := 0
	for gap := range len(groups) - 1 {
		room += holds(gap)
	}
	starts = make([]int, 0, n)
	for gap, passed := 0, 0; passed < room; gap++ {
		passed += holds(gap)
		for next := groups[gap] + GroupSymbols; len(starts) < passed*min(n, room)/room; next += size {
			starts = append(starts, next)
		}
	}
	for symbols = h.Symbols(); len(starts) < n; symbols += size {
		starts = append(starts, symbols)
	}
	return starts, symbols
}
