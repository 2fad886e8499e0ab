package arq

import (
	"math"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ethertest"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/policy"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// The receiver may ask for the repair of a stranger's burst, or of an earlier try in another
// mode. A burst that the transmitter refuses would end the whole station.
func TestAnyRequestGivesBurstsThatCanBeSent(t *testing.T) {
	for _, c := range []struct {
		mode    *modem.Mode
		request wire.Request
	}{
		{modem.Brief, wire.Request{Groups: math.MaxUint32}},
		{wire.ReportModes[0], wire.SpanRequest(0, math.MaxUint16, 2)},
	} {
		e := ethertest.New(1)
		e.SymbolRate = 1800
		s := settingsOf(e)
		s.Mode, s.Packet = c.mode, 60
		conn := newConnection(&s, "A", "B", wire.Stream)
		conn.meet(0, 0, 1, nil, policy.Greeting{There: wire.Channel{SNR: 20}, Here: wire.Channel{SNR: 20}, Mode: robust})
		conn.Write(make([]byte, s.Packet))
		conn.out.speak(0)
		conn.out.take(time.Second, wire.Frame{Type: wire.Report, Requests: []wire.Request{c.request}}, 20)
		turn := conn.out.speak(time.Second)
		if err := air.Send(new(modem.Buffer), s.Waveform, turn); err != nil || turn[0].Mode != c.mode {
			t.Errorf("%s: the turn starts in %s: %v", c.mode.Name(), turn[0].Mode.Name(), err)
		}
	}
}
