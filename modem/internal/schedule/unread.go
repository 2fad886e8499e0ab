package schedule

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/internal/detect"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

func isClear(c detect.Candidate) bool { return c.Score >= c.Preamble.ClearScore }

// unreadSyncs remembers the clear preambles that gave no header. Each is a burst too
// damaged to read, one of the copies in a repeated preamble, or a chance match
// within the preamble of a strong burst.
type unreadSyncs struct {
	samplesPerSymbol int64
	count            int // less those that a later header explained
	recent           []detect.Candidate
}

func (u *unreadSyncs) add(c detect.Candidate) {
	const kept = 16
	if !isClear(c) || c.Early || c.Preamble.Repeated() {
		return
	}
	if n := len(u.recent); n > 0 && c.Preamble == u.recent[n-1].Preamble && c.Start < u.recent[n-1].Start+int64(c.Preamble.Symbols()/2)*u.samplesPerSymbol {
		if c.Score > u.recent[n-1].Score { // the same preamble again, and the first may have been its sidelobe
			u.recent[n-1] = c
		}
		return
	}
	u.count++
	u.recent = append(slices.Delete(u.recent, 0, max(len(u.recent)-kept, 0)), c)
}

// explain takes back those between two positions.
func (u *unreadSyncs) explain(from, to int64) {
	u.count -= len(u.recent)
	u.recent = slices.DeleteFunc(u.recent, func(c detect.Candidate) bool { return c.Start >= from && c.Start < to })
	u.count += len(u.recent)
}

// contradicts reports whether most of those within a repeated candidate lie where it
// has no copy. A strong repeated preamble matches itself well enough at any shift by whole
// slots, and reading hundreds of false headers would take longer than the burst.
func (u *unreadSyncs) contradicts(c detect.Candidate) bool {
	if !c.Preamble.Repeated() {
		return false
	}
	const slack = phy.SlotSymbols / 2
	copies, against := c.Preamble.Copies, 0
	for _, unit := range u.recent {
		symbol := int((unit.Start - c.Start) / u.samplesPerSymbol)
		switch {
		case unit.Preamble != c.Preamble.Unit || symbol < -c.Preamble.Unit.Symbols() || symbol >= c.Preamble.Symbols():
		case slices.ContainsFunc(copies, func(start int) bool { return symbol > start-slack && symbol < start+slack }):
			against--
		default:
			against++
		}
	}
	return against > 0
}

// repeatedBy returns the repeated preamble of which c and the unread one before it are
// successive copies, if there is one.
//
// The scanner's own sum over the copies is capped and assumes a perfect clock. In a strong
// burst whose clock is far off, sidelobes at other carriers can outscore it.
func (u *unreadSyncs) repeatedBy(c detect.Candidate) (whole detect.Candidate, ok bool) {
	const slack, sameCarrier = 4, 0.03 // symbols; cycles per symbol
	n := len(u.recent)
	if n < 2 || u.recent[n-1] != c {
		return whole, false
	}
	before := u.recent[n-2]
	if before.Preamble != c.Preamble || math.Abs(before.Offset-c.Offset) > sameCarrier {
		return whole, false
	}
	apart := int((c.Start - before.Start) / u.samplesPerSymbol)
	for _, p := range phy.Preambles {
		for i := 1; p.Unit == c.Preamble && i < len(p.Copies); i++ {
			miss := apart - (p.Copies[i] - p.Copies[i-1])
			if max(miss, -miss) <= slack {
				c.Preamble, c.Start = p, c.Start-int64(p.Copies[i])*u.samplesPerSymbol
				return c, true
			}
		}
	}
	return whole, false
}
