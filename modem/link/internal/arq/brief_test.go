package arq

import (
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ethertest"
)

// No copy of any frame arrives whole, so each packet must be pieced together from several.
func TestCopiesOfABriefPacketFillEachOthersGaps(t *testing.T) {
	e := ethertest.New(3)
	e.SymbolRate = 1800
	s := settingsOf(e)
	s.Mode, s.Packet, s.Timeout = modem.Brief, 60, time.Hour
	p := startPair(e, s, 6000, 0)
	e.At(time.Minute, func() { e.Damaged = 1 }) // after the call
	e.Run(t, 100*time.Hour)
	p.mustSucceed(t)
}
