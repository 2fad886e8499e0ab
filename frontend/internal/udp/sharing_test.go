package udp

import (
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/internal/standin"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

const perDatagram = datagramBytes / 8

func encode(x []complex64) []byte {
	return (&live.Framer{Format: pcm.CF32}).Append(nil, [][]complex64{x}, 0, len(x))
}

// A recorder is an ear that notes a silence as the sample −1.
type recorder []complex64

func (r *recorder) hear(samples []byte) {
	x := make([]complex64, len(samples)/8)
	pcm.CF32.Decode(x, samples)
	*r = append(*r, x...)
}

func (r *recorder) silence() { *r = append(*r, -1) }

func TestMixer(t *testing.T) {
	a, b := netip.AddrPortFrom(netip.IPv6Loopback(), 1), netip.AddrPortFrom(netip.IPv6Loopback(), 2)
	var m *mixer
	send := func(from netip.AddrPort, x ...complex64) { m.add(from, encode(x)) }
	end := func(from netip.AddrPort) {
		for _, datagram := range endOfTurn(datagramBytes) {
			m.add(from, datagram)
		}
	}
	for name, c := range map[string]struct {
		play func()
		want []complex64
	}{
		"a pause after zeros": {func() { send(a, 1); send(a, 0); m.age(200 * time.Millisecond); send(a, 2) }, []complex64{1, 0, 2}},
		"the mark": {func() {
			send(a, 1)
			end(a)
			send(a, 0)
			send(a, 2)
			end(a)
			m.age(time.Hour)
		}, []complex64{1, -1, 0, 2, -1}},
		"no mark": {func() { send(a, 1); send(a, 0); m.age(300 * time.Millisecond); m.age(time.Hour) }, []complex64{1, 0, -1}},
		"turns":   {func() { send(a, 1); end(a); send(b, 2) }, []complex64{1, -1, 2}},
		"an overlap": {func() {
			send(a, 1)
			send(b, 10, 20, 30)
			send(a, 2)
			end(b)
			send(a, 3, 4, 5)
			end(a)
		}, []complex64{1, 12, 23, 34, 5, -1}},
		"a sender that dies": {func() { send(a, 1); send(b, 2, 3); end(b); m.age(time.Second) }, []complex64{1, 2, 3, -1}},
		"a sender that lags": {func() { send(a, 1); send(b, ramp(1002, 0)...) }, []complex64{1, 1, 2}},
	} {
		var got recorder
		m = newMixer(&got, shape{rate: 10e3, frame: 8, datagram: datagramBytes})
		if c.play(); !slices.Equal(got, c.want) {
			t.Errorf("%s: heard %v, want %v", name, got, c.want)
		}
	}
}

func TestAPauseAfterZerosLeavesABurstWhole(t *testing.T) {
	address, _ := freeAddresses(t)
	source, err := OpenSource(t.Context(), address, iq.Options{})
	check(t, err)
	defer source.Close()
	conn, err := net.Dial("udp4", address)
	check(t, err)
	defer conn.Close()
	want := slices.Concat(ramp(perDatagram, 1), make([]complex64, perDatagram), ramp(perDatagram, 2))
	for x := range slices.Chunk(want, perDatagram) {
		conn.Write(encode(x))
		time.Sleep(30 * time.Millisecond)
	}
	if !slices.Equal(read(t, source, len(want)), want) {
		t.Error("zeros came into the burst")
	}
}

func TestASlowStreamIsDrainedInFull(t *testing.T) {
	address, _ := freeAddresses(t)
	source, err := OpenSource(t.Context(), address, iq.Options{SymbolRate: 100})
	check(t, err)
	defer source.Close()
	sink, err := CreateSink(t.Context(), address, iq.Options{})
	check(t, err)
	check(t, sink.Write([][]complex64{{1}}))
	check(t, sink.Close())
	read(t, source, 4*drainSymbols)
}

// awaitCallers waits until one of the stations is the hub of so many others.
func awaitCallers(t *testing.T, n int, stations ...iq.Source) {
	t.Helper()
	standin.Await(t, "the hub's callers", func() bool {
		return slices.ContainsFunc(stations, func(station iq.Source) bool {
			s := station.(*source)
			s.mu.Lock()
			defer s.mu.Unlock()
			return s.hub != nil && len(s.hub.callers) >= n
		})
	})
}

func readAfterSilence(t *testing.T, s iq.Source, n int) (x []complex64) {
	for len(x) < n {
		x = append(x, read(t, s, n-len(x))...)
		for len(x) > 0 && x[0] == 0 {
			x = x[1:]
		}
	}
	return x
}

func TestStationsShareAnAddressAndOutliveTheHub(t *testing.T) {
	address, _ := freeAddresses(t)
	warnings := make(chan string, 10)
	o := iq.Options{Rate: 4e6, Warn: func(w string) { warnings <- w }}
	var sinks []iq.Sink
	var sources []iq.Source
	for range 3 {
		d, err := OpenDuplex(t.Context(), address, o)
		check(t, err)
		defer d.Source.Close()
		sinks, sources = append(sinks, d.Sink), append(sources, d.Source)
	}
	monitor, err := OpenSource(t.Context(), address, o)
	check(t, err)
	defer monitor.Close()
	sources = append(sources, monitor)

	for round := range 2 {
		awaitCallers(t, len(sources)-1, sources...)
		for from, sink := range sinks {
			want := ramp(5000, float32(10*round+from))
			check(t, sink.Write([][]complex64{want}))
			check(t, sink.Flush())
			for to, source := range sources {
				if to == from {
					continue // if it had heard itself, its next turn would show that
				}
				if !slices.Equal(readAfterSilence(t, source, len(want)), want) {
					t.Fatalf("round %d: station %d did not hear station %d", round, to, from)
				}
			}
		}
		if round == 0 {
			if w := <-warnings; !strings.Contains(w, "each hears all the others") {
				t.Errorf("the hub said %q", w)
			}
		}
		check(t, sinks[0].Close())
		sinks, sources = sinks[1:], sources[1:]
	}
}

func TestHubBoundsAndForgetsItsCallers(t *testing.T) {
	var warnings int
	h := hub{conn: listen(t), shape: shape{rate: 1e6, frame: 8, datagram: datagramBytes}, warn: func(string, ...any) { warnings++ }}
	for port := range uint16(2 * maxStations) {
		h.meet(netip.AddrPortFrom(netip.IPv6Loopback(), port))
	}
	if len(h.callers) != maxStations || warnings != 1 {
		t.Errorf("%d callers and %d warnings", len(h.callers), warnings)
	}
	if h.age(2 * forgetAfter); len(h.callers) != 1 {
		t.Errorf("%d callers are left, want 1", len(h.callers))
	}
}
