package schedule

import (
	"testing"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/detect"
)

// In a clean long head, a clear sidelobe may be offered just before each copy.
func TestSidelobesDoNotOutvoteALongHead(t *testing.T) {
	const start = 1000
	u := unreadSyncs{samplesPerSymbol: 1}
	for _, symbol := range framing.LongHead.Copies() {
		u.add(detect.Candidate{Head: framing.ShortHead, Start: start + int64(symbol) - 30, Score: 1.45})
		u.add(detect.Candidate{Head: framing.ShortHead, Start: start + int64(symbol), Score: 2.8})
	}
	if u.contradicts(detect.Candidate{Head: framing.LongHead, Start: start}) {
		t.Error("the true long head is refused")
	}
	if !u.contradicts(detect.Candidate{Head: framing.LongHead, Start: start - 3*framing.SlotSymbols}) {
		t.Error("a shifted one is not refused")
	}
}
