package arq

import (
	"cmp"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// A repair burst is timed by its preamble alone, which bounds the symbols of its pieces.
const (
	repairSymbols     = 8192
	longRepairSymbols = 20480 // behind the preamble of 96 groups

	longPreambleSymbols = 19504 // the length of that preamble
)

// piecesPerBurst returns the most pieces that one repair burst holds.
func piecesPerBurst(m *modem.Mode) int {
	symbols := repairSymbols
	if m.Symbols(0) >= longPreambleSymbols {
		symbols = longRepairSymbols
	}
	return min(max(symbols/m.Shape().Samples(), 1), modem.MaxPieces)
}

// An order is a request with what its end knows of the packet.
type order struct {
	wire.Request
	mode  *modem.Mode
	words int
}

// A repairBurst is the contents of one burst. Both ends derive it from a report.
type repairBurst struct {
	mode   *modem.Mode
	pieces []orderedPiece
}

type orderedPiece struct {
	order int // its place in the list of orders
	modem.Piece
}

// groups is how many groups a request divides a packet's words into.
const groups = 32

// groupStart returns the first word of group g.
func groupStart(g, words int) int { return g * words / groups }

// maxSpan bounds the words of one request, in lengths of the packet.
const maxSpan = 2

// wanted lists the words that an order asks for.
func (o order) wanted() (words []int) {
	if o.mode.Incremental() {
		first, count := o.Span()
		for i := range min(count, maxSpan*o.words, math.MaxUint16+1-first) { // a piece names no later word
			words = append(words, first+i)
		}
		return words
	}
	for g := range groups {
		for w := groupStart(g, o.words); o.Groups<<g>>31 == 1 && w < groupStart(g+1, o.words); w++ {
			words = append(words, w)
		}
	}
	return words
}

// planRepairs lists the pieces that orders ask for, and cuts each run of one
// mode into bursts of equal length.
func planRepairs(orders []order) (plan []repairBurst) {
	var run []orderedPiece
	for i, o := range orders {
		for _, w := range o.wanted() {
			run = append(run, orderedPiece{i, modem.Piece{Word: w, Part: int(o.Part) % o.mode.Shape().Parts}})
		}
		if i+1 < len(orders) && orders[i+1].mode == o.mode {
			continue
		}
		most := piecesPerBurst(o.mode)
		n := (len(run) + most - 1) / most
		for b := range n {
			plan = append(plan, repairBurst{o.mode, run[b*len(run)/n : (b+1)*len(run)/n]})
		}
		run = nil
	}
	return plan[:min(len(plan), wire.MaxRepairBursts)]
}

// How much a request asks for. Asking for less saves nothing once the requests
// and their rounds are counted.
const (
	decodable  = 0.8  // the mean reliability at which a packet decodes, over the outer code's rate
	gapFactor  = 1.5  // doubt to ask for, for each unit of reliability that is missing
	extraShare = 0.15 // of all doubt, asked for in any case
	extraStep  = 0.1  // added to that for each repair that was not enough

	// A packet that almost decoded may show little reliability, since most of that
	// comes in the last passes. So the first request names at most this share of the words.
	firstShare = 0.25
)

const (
	parityStep = 0.06 // of a packet, added for each repair that was not enough
	leastYield = 0.5  // that a request allows for
)

// parityFor returns how many new words to ask for. Each word of the last repair
// has made up for yield words of what was lacking.
func parityFor(lacks, words, repairs int, yield float64) int {
	wanted := float64(max(lacks, 1))/min(max(yield, leastYield), 1) + parityStep*float64(repairs*words)
	return min(int(math.Ceil(wanted)), maxSpan*words)
}

// weakestGroups chooses what to ask for, given how much each word has told of
// its bits. Another look at a word of reliability r can add at most its doubt,
// 1−r, so groups are taken, weakest first, until they hold enough doubt.
func weakestGroups(reliability []float32, mode *modem.Mode, repairs int) (chosen uint32) {
	type group struct {
		index        int
		words, doubt float64 // doubt is Σ(1−r)
	}
	var list []group
	words, mean := float64(len(reliability)), 1.0
	for g := range groups {
		next := group{index: g}
		for _, r := range reliability[groupStart(g, len(reliability)):groupStart(g+1, len(reliability))] {
			next.words, next.doubt = next.words+1, next.doubt+1-float64(r)
		}
		if next.words > 0 {
			list, mean = append(list, next), mean-next.doubt/words
		}
	}
	slices.SortStableFunc(list, func(a, b group) int { return cmp.Compare(b.doubt/b.words, a.doubt/a.words) })

	in, out := mode.OuterRate()
	wanted := gapFactor*max(decodable*float64(in)/float64(out)-mean, 0) + (1-mean)*(extraShare+extraStep*float64(repairs))
	room := words
	if repairs == 0 && mode.Shape().Parts == 1 {
		room *= firstShare
	}
	for _, g := range list {
		chosen |= 1 << (groups - 1 - g.index)
		wanted -= g.doubt / words
		room -= g.words
		if wanted <= 0 || room <= 0 {
			break
		}
	}
	return chosen
}
