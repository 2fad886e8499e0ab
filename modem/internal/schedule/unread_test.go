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

func TestTwoCopiesPointToTheirRepeatedPreamble(t *testing.T) {
	const start = 1000
	copies := phy.Preamble96.Copies
	for i := 1; i < len(copies); i++ {
		for offset, want := range map[float64]bool{0.1: true, -0.1: false} {
			u := unreadSyncs{samplesPerSymbol: 2}
			u.add(detect.Candidate{Preamble: phy.Preamble12, Start: start + 2*int64(copies[i-1]) + 3, Score: 2, Offset: offset})
			c := detect.Candidate{Preamble: phy.Preamble12, Start: start + 2*int64(copies[i]), Score: 2, Offset: 0.1}
			u.add(c)
			whole, ok := u.repeatedBy(c)
			if ok != want || ok && (whole.Preamble != phy.Preamble96 || whole.Start != start) {
				t.Errorf("copy %d after a carrier of %g: %v, at %d", i, offset, ok, whole.Start)
			}
		}
	}
}
