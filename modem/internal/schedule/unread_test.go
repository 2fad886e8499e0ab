package schedule

import (
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/internal/detect"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// In a clean long preamble, a clear sidelobe may be offered just before each copy.
func TestSidelobesDoNotOutvoteALongHead(t *testing.T) {
	const start = 1000
	u := unreadSyncs{samplesPerSymbol: 1}
	for _, symbol := range phy.Preamble96.Copies {
		u.add(detect.Candidate{Preamble: phy.Preamble12, Start: start + int64(symbol) - 30, Score: 1.45})
		u.add(detect.Candidate{Preamble: phy.Preamble12, Start: start + int64(symbol), Score: 2.8})
	}
	if u.contradicts(detect.Candidate{Preamble: phy.Preamble96, Start: start}) {
		t.Error("the true long preamble is refused")
	}
	if !u.contradicts(detect.Candidate{Preamble: phy.Preamble96, Start: start - 3*phy.SlotSymbols}) {
		t.Error("a shifted one is not refused")
	}
}
