package schedule

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/detect"
)

// clearScore is a score that neither noise nor a partial match reaches.
const clearScore = 1.35

// unreadSyncs remembers the clear short heads that gave no header. Each is either
// a burst too damaged to read, or one of the eight copies in a long head.
type unreadSyncs struct {
	samplesPerSymbol int64
	count            int     // less those that a later header explained
	recent           []int64 // positions, rising
}

func (u *unreadSyncs) add(c detect.Candidate) {
	const kept = 16
	if c.Head != framing.ShortHead || c.Score < clearScore {
		return
	}
	if n := len(u.recent); n > 0 && c.Start < u.recent[n-1]+int64(c.Head.Symbols()/2)*u.samplesPerSymbol {
		return // the same head again
	}
	u.count++
	u.recent = append(slices.Delete(u.recent, 0, max(len(u.recent)-kept, 0)), c.Start)
}

// explain takes back those between two positions.
func (u *unreadSyncs) explain(from, to int64) {
	u.count -= len(u.recent)
	u.recent = slices.DeleteFunc(u.recent, func(at int64) bool { return at >= from && at < to })
	u.count += len(u.recent)
}

// contradicts reports whether most of those within a long candidate lie where it
// has no copy. A strong long head matches itself well enough at any shift by whole
// slots, and reading hundreds of false headers would take longer than the burst.
func (u *unreadSyncs) contradicts(c detect.Candidate) bool {
	if c.Head != framing.LongHead {
		return false
	}
	const slack = framing.SlotSymbols / 2
	copies, against := c.Head.Copies(), 0
	for _, at := range u.recent {
		symbol := int((at - c.Start) / u.samplesPerSymbol)
		switch {
		case symbol < -framing.ShortHead.Symbols() || symbol >= c.Head.Symbols():
		case slices.ContainsFunc(copies, func(start int) bool { return symbol > start-slack && symbol < start+slack }):
			against--
		default:
			against++
		}
	}
	return against > 0
}
