package stream

import (
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// keyedTurn spreads the lead-in and tail, and spares a transceiver's relay.
const keyedTurn = 15 * time.Second

// TurnLength returns after how much signal a one-way sender should flush a live
// sink. One more burst may follow, so a keyed turn stays well under its limit.
func TurnLength(sink iq.Sink) time.Duration {
	if keyer, ok := sink.(iq.Keyer); ok {
		return min(keyedTurn, (keyer.Limit()-keyer.LeadIn()-keyer.Tail())/2)
	}
	return time.Second
}

// Turns cuts what a one-way sender writes to a radio into transmissions. So a slow
// computer makes a gap between bursts instead of tearing one.
type Turns struct {
	Sink    iq.Sink
	Samples int64 // written
	flushed int64 // of those
}

func (t *Turns) Write(src [][]complex64) error {
	t.Samples += int64(len(src[0]))
	return t.Sink.Write(src)
}

// Between ends a radio's turn if that is long enough. Call it between bursts.
func (t *Turns) Between() error {
	info := t.Sink.Info()
	if info.Live && float64(t.Samples-t.flushed) > info.Rate*TurnLength(t.Sink).Seconds() {
		return t.Flush()
	}
	return nil
}

// Flush ends the turn, unless it is empty.
func (t *Turns) Flush() error {
	if t.flushed == t.Samples {
		return nil
	}
	t.flushed = t.Samples
	return t.Sink.Flush()
}
