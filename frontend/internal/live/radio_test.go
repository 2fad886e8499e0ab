package live

import (
	"bytes"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// A recorder is a transmitter that takes everything at once.
type recorder struct {
	Driver
	sent chan []byte
}

func (r recorder) Transmit(o *Outbox, _ <-chan struct{}) error {
	all := make([]byte, 2*minBacklog)
	r.sent <- all[:o.Take(all)]
	return nil
}

func (recorder) Close() {}

func TestTurnLongerThanTheOutbox(t *testing.T) {
	info := iq.Info{Rate: 1000, Channels: 1}
	r := recorder{sent: make(chan []byte, 1)}
	d, err := Start(t.Context(), r, NewQueue(pcm.CS8, info, iq.Options{}), pcm.CS8, info, Directions{Transmit: true})
	if err != nil {
		t.Fatal(err)
	}
	write := func(n int) { d.Sink.Write([][]complex64{slices.Repeat([]complex64{0.5 + 0.5i}, n)}) }
	expect := func(n int) {
		t.Helper()
		if got := <-r.sent; !bytes.Equal(got, append([]byte{0, 0}, bytes.Repeat([]byte{64}, 2*n)...)) {
			t.Errorf("sent %d bytes, want the lead and %d samples", len(got), n)
		}
	}
	write(minBacklog/2 - 1)
	write(1)
	expect(minBacklog / 2) // without a flush, and no earlier
	write(5)
	d.Sink.Flush()
	expect(5)
	write(7)
	d.Sink.Close()
	expect(7)
	if l := d.Sink.(iq.LossCounter).Losses(); l != (iq.Losses{Underruns: 1}) {
		t.Errorf("one turn was torn once, but the losses are %+v", l)
	}
}
