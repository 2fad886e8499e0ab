package stream

import (
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/page"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

type fakeCard struct {
	iq.Sink
	iq.Keyer
	cut bool
}

func (c *fakeCard) Limit() time.Duration { return time.Minute }
func (c *fakeCard) Cut()                 { c.cut = true }
func (c *fakeCard) Losses() iq.Losses    { return iq.Losses{Underruns: 3} }

// The link keeps to a transceiver's limit, and cuts a turn short, only if it sees these.
func TestAWatchedSinkKeepsItsAbilities(t *testing.T) {
	card := new(fakeCard)
	sink := watchSink(card, page.New("tx", ""))
	sink.(iq.Cutter).Cut()
	if !card.cut || sink.(iq.Keyer).Limit() != time.Minute || sink.(iq.LossCounter).Losses().Underruns != 3 {
		t.Error("a call did not reach the card")
	}
	if _, keys := watchSink(struct{ iq.Sink }{card}, page.New("tx", "")).(iq.Keyer); keys {
		t.Error("a plain sink has become a keyer")
	}
}
