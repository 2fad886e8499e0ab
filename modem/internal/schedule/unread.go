package schedule

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/detect"
)

// clearScore is, for each head, a score that neither noise nor a partial match
// reaches. The fewer its words, the more they can do by chance.
var clearScore = [...]float32{framing.ShortHead: 1.35, framing.LongHead: 1.35, framing.CompactHead: 1.6, framing.MediumHead: 1.5}

func isClear(c detect.Candidate) bool { return c.Score >= clearScore[c.Head] }

// unreadSyncs remembers the clear heads that gave no header. Each is a burst too
// damaged to read, one of the eight copies in a long head, or a chance match
// within the head of a strong burst.
type unreadSyncs struct {
	samplesPerSymbol int64
	count            int // less those that a later header explained
	recent           []detect.Candidate
}

func (u *unreadSyncs) add(c detect.Candidate) {
	const kept = 16
	if !isClear(c) || c.Early || c.Head == framing.LongHead {
		return
	}
	if n := len(u.recent); n > 0 && c.Head == u.recent[n-1].Head && c.Start < u.recent[n-1].Start+int64(c.Head.Symbols()/2)*u.samplesPerSymbol {
		if c.Score > u.recent[n-1].Score { // the same head again, and the first may have been its sidelobe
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

// contradicts reports whether most of those within a long candidate lie where it
// has no copy. A strong long head matches itself well enough at any shift by whole
// slots, and reading hundreds of false headers would take longer than the burst.
func (u *unreadSyncs) contradicts(c detect.Candidate) bool {
	if c.Head != framing.LongHead {
		return false
	}
	const slack = framing.SlotSymbols / 2
	copies, against := c.Head.Copies(), 0
	for _, short := range u.recent {
		symbol := int((short.Start - c.Start) / u.samplesPerSymbol)
		switch {
		case short.Head != framing.ShortHead || symbol < -framing.ShortHead.Symbols() || symbol >= c.Head.Symbols():
		case slices.ContainsFunc(copies, func(start int) bool { return symbol > start-slack && symbol < start+slack }):
			against--
		default:
			against++
		}
	}
	return against > 0
}
