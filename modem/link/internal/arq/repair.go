package arq

import (
	"cmp"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem"
)

// repairSymbols bounds the pieces in one repair burst, which is timed by its
// head alone.
const repairSymbols = 8192

// An order is a request with what its end knows of the packet.
type order struct {
	request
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

// groupStart returns the first word of group g.
func groupStart(g, words int) int { return g * words / groups }

// planRepairs lists the pieces that orders ask for, and cuts each run of one
// mode into bursts of equal length.
func planRepairs(orders []order) (plan []repairBurst) {
	var run []orderedPiece
	for i, o := range orders {
		for g := range groups {
			for w := groupStart(g, o.words); o.Groups<<g>>31 == 1 && w < groupStart(g+1, o.words); w++ {
				run = append(run, orderedPiece{i, modem.Piece{Word: w, Part: int(o.Part) % o.mode.Shape().Parts}})
			}
		}
		if i+1 < len(orders) && orders[i+1].mode == o.mode {
			continue
		}
		most := min(max(repairSymbols, o.mode.Symbols(0))/o.mode.Shape().Samples(), modem.MaxPieces)
		n := (len(run) + most - 1) / most
		for b := range n {
			plan = append(plan, repairBurst{o.mode, run[b*len(run)/n : (b+1)*len(run)/n]})
		}
		run = nil
	}
	return plan[:min(len(plan), maxRepairBursts)]
}

const margin, least, grow = 0.12, 0.04, 0.03

// weakestGroups chooses what to ask for, given how much each word has told of
// its bits and how many repairs have not been enough.
//
// A packet decodes once its mean reliability is somewhat above the outer code's
// rate. Another look at a word of reliability r, through a channel of its own,
// is taken to add (1−r) times the mean. Groups are chosen, weakest first, until
// they would close the gap.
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
	gap := max(float64(in)/float64(out)+margin-mean, least) + grow*float64(repairs)
	for _, g := range list {
		chosen |= 1 << (groups - 1 - g.index)
		if gap -= mean * g.doubt / words; gap <= 0 {
			break
		}
	}
	return chosen
}
