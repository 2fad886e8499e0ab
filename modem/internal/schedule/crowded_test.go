package schedule

import (
	"reflect"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

// The genie reads no header at an SINR of −20 dB, and is given the payload's samples as they came.
func TestHeadersAreFoundUnderNarrowSignals(t *testing.T) {
	a := newAir(9000, train(phy.Preamble4, 3, 1000, 1500, 15)...)
	synth.FSK(115, 170, 45.45, 2).Add(a.samples, 35)
	want := []heard{{0, false}, {1, false}, {2, false}}
	if got := a.receive(t); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v", got)
	}
	s := a.scheduler(t)
	var got []heard
	for at := 0; at < len(a.samples); at += 250 {
		got = s.Append(got, [][]complex64{a.samples[at:][:250]})
	}
	if got = s.Flush(got); !reflect.DeepEqual(got, want) {
		t.Errorf("in small pieces: %v", got)
	}
}

func TestPacketFoundOnBothSidesOfASlipIsDeliveredOnce(t *testing.T) {
	s := newAir(0).scheduler(t)
	for i, c := range []struct {
		symbol   float64
		decoded  bool
		checksum uint32
		results  int
	}{{0, true, 1, 1}, {90, true, 1, 1}, {-90, false, 0, 1}, {90, true, 2, 2}, {600, true, 1, 3}} {
		j := &job[heard]{lock: burst.Lock{Timing: acquire.Timing{Origin: perSymbol * c.symbol}}}
		j.Decoded, j.Checksum = c.decoded, c.checksum
		s.deliver(j)
		if len(s.results) != c.results {
			t.Errorf("%d results after job %d, want %d", len(s.results), i, c.results)
		}
	}
}
