package hackrf

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/standin"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

const (
	transferSamples = 131072
	leadSamples     = 8000
)

var (
	open      = live.Opener(Open)
	at915     = iq.Options{Freq: 915e6}
	check     = standin.Check
	wantError = standin.WantError
	buffer    = [][]complex64{make([]complex64, transferSamples)}
)

// pattern returns n samples, none with a zero part, and their bytes.
func pattern(n int) ([][]complex64, []byte) {
	x, raw := make([]complex64, n), make([]byte, 0, 2*n)
	for k := range x {
		i, q := int8(1+k%127), int8(-1-k%113)
		x[k], raw = complex(float32(i)/128, float32(q)/128), append(raw, byte(i), byte(q))
	}
	return [][]complex64{x}, raw
}

func TestMain(m *testing.M) { standin.Main(m) }

func TestBurstsLeaveWholeAndOnce(t *testing.T) {
	radio := &standin.HackRF{Clocked: true}
	standin.Bus(t, radio)
	sink, err := open.Sink(t.Context(), "", at915)
	check(t, err)
	lengths := []int{1, 500}
	for _, edge := range []int{transferSamples - leadSamples, transferSamples, 4*transferSamples - leadSamples, 5*transferSamples - leadSamples} {
		lengths = append(lengths, edge-1, edge, edge+1)
	}
	for n, length := range lengths {
		x, want := pattern(length)
		check(t, sink.Write(x))
		check(t, sink.Flush())
		got := radio.Radiated(n)
		if !bytes.Equal(bytes.TrimRight(got, "\x00"), append(make([]byte, 2*leadSamples), want...)) {
			t.Errorf("of %d bytes, %d left between zeros", len(want), len(bytes.Trim(got, "\x00")))
		}
	}
	check(t, sink.Close())
	if got, want := radio.Modes(), strings.TrimSpace(strings.Repeat("tx off ", len(lengths))); got != want {
		t.Errorf("modes: %s", got)
	}
	if want := "tx freq=914500000 rate=8000000 filter=2500000 lna=16 vga=16 txvga=0 amp=0 bias=0 limit=8000000"; radio.Log()[0] != want {
		t.Errorf("by default: %s\nwant: %s", radio.Log()[0], want)
	}
	if l := sink.(iq.LossCounter).Losses(); l != (iq.Losses{}) {
		t.Errorf("losses: %+v", l)
	}
	if limit := radio.UnderrunLimit(); limit != "0" {
		t.Errorf("the next program finds an underrun limit of %s", limit)
	}
}

func TestTheFlushIsInTimeAtLowRates(t *testing.T) {
	for _, rate := range []float64{2e6, 3e6, 4.321e6} {
		radio := new(standin.HackRF)
		standin.Bus(t, radio)
		sink, err := open.Sink(t.Context(), "", iq.Options{Freq: 915e6, Rate: rate})
		check(t, err)
		x, want := pattern(6 * transferSamples)
		check(t, sink.Write(x))
		check(t, sink.Close())
		if !bytes.Equal(bytes.Trim(radio.Radiated(0), "\x00"), want) {
			t.Errorf("at %g samples/s the burst did not leave whole", rate)
		}
	}
}

func TestOtherBoards(t *testing.T) {
	for _, c := range []struct {
		board   standin.Board
		options iq.Options
		want    string
	}{
		{standin.Rad1o, at915, "<nil>"},
		{standin.Rad1o, iq.Options{Freq: 915e6, Radio: iq.Radio{BiasTee: true}}, "has none"},
		{standin.Pro, iq.Options{Freq: 475e3}, "<nil>"},
		{standin.Pro, iq.Options{Freq: 50e3}, "a Pro from 100k"},
		{standin.One, iq.Options{Freq: 475e3}, "tunes from 1M"},
	} {
		standin.Bus(t, &standin.HackRF{Board: c.board})
		source, err := open.Source(t.Context(), "", c.options)
		if wantError(t, err, c.want); err == nil {
			check(t, source.Close())
		}
	}
}

func TestTurnaroundsKeepSettingsAndQueue(t *testing.T) {
	radio := new(standin.HackRF)
	standin.Bus(t, radio)
	o := iq.Options{Freq: 433.92e6, Rate: 10e6, Offset: -2e6}
	o.Radio = iq.Radio{Amp: true, BiasTee: true, PPM: 10, TxGain: new(7.0), RxGain: new(60.0), Stages: map[string]float64{"vga": 20}}
	d, err := open.Duplex(t.Context(), "", o)
	check(t, err)
	for _, blocks := range []int{3, 2, 1, 0} { // a short last block in each slot
		x, _ := pattern(blocks*transferSamples + 10)
		check(t, d.Sink.Write(x))
		check(t, d.Sink.Flush())
	}
	check(t, d.Source.Close())
	if got, want := radio.Modes(), strings.Repeat("rx off tx off ", 4)+"rx off"; got != want {
		t.Fatalf("modes: %s", got)
	}
	log := radio.Log()
	for i := 0; i < len(log); i += 2 {
		if !strings.Contains(log[i], "freq=435915641 rate=10000000 filter=6000000 lna=32 vga=20 txvga=7 amp=1 bias=1") {
			t.Errorf("start %d: %s", i/2, log[i])
		}
	}
	if last := log[len(log)-1]; last != "off shortest=65536" {
		t.Errorf("the receive queue at the end: %s", last)
	}
	if err := standin.End(d.Source); err != io.EOF {
		t.Errorf("after Close, Read gave %v", err)
	}
}

// A tone shows the sign of the samples, their order, and the crystals.
func TestToneCrossesAndPPMCorrects(t *testing.T) {
	for ppm, want := range map[float64]float64{0: 36580, -20: 18290} {
		standin.Bus(t, &standin.HackRF{Serial: "a", PPM: 20}, &standin.HackRF{Serial: "b", PPM: -20})
		sink, err := open.Sink(t.Context(), "a", at915)
		check(t, err)
		check(t, sink.Write([][]complex64{slices.Repeat([]complex64{0.9}, 4*transferSamples)}))
		check(t, sink.Close())

		source, err := open.Source(t.Context(), "B", iq.Options{Freq: 915e6, Radio: iq.Radio{PPM: ppm}})
		check(t, err)
		heard, err := standin.Read(source, 3*transferSamples)
		check(t, err)
		x := heard[0]
		check(t, source.Close())
		const lag = 50
		var turn complex128
		for i := transferSamples; i < len(x)-2*lag; i++ { // differences remove the DC spike
			turn += complex128(x[i+2*lag]-x[i+lag]) * cmplx.Conj(complex128(x[i+lag]-x[i]))
		}
		if got := cmplx.Phase(turn) / (2 * math.Pi * lag) * 8e6; math.Abs(got-want) > 300 {
			t.Errorf("with --ppm %g the tone is at %.0f Hz, want %g", ppm, got, want)
		}
	}
}

func TestShortfallsAreCounted(t *testing.T) {
	radio := new(standin.HackRF)
	standin.Bus(t, radio)
	d, err := open.Duplex(t.Context(), "", at915)
	check(t, err)
	defer d.Sink.Abort()
	losses := d.Source.(iq.LossCounter).Losses
	radio.Suffer(t, standin.Shortfall)
	standin.Await(t, "the overrun", func() bool { return losses().Overruns == 1 })
	check(t, d.Sink.Close())

	sink, err := open.Sink(t.Context(), "", at915)
	check(t, err)
	radio.Suffer(t, standin.Shortfall)
	check(t, sink.Write(buffer))
	check(t, sink.Close())
	if in, out := losses(), sink.(iq.LossCounter).Losses(); in != (iq.Losses{Overruns: 1}) || out != (iq.Losses{Underruns: 1}) {
		t.Errorf("receiving: %+v; transmitting: %+v", in, out)
	}
}

func TestCancellingStopsTheTransmitter(t *testing.T) {
	radio := new(standin.HackRF)
	standin.Bus(t, radio)
	radio.Suffer(t, standin.Stalled)
	ctx, cancel := context.WithCancel(t.Context())
	sink, err := open.Sink(ctx, "", at915)
	check(t, err)
	check(t, sink.Write(buffer))
	flushed := make(chan error)
	go func() { flushed <- sink.Flush() }()
	standin.Await(t, "the start", func() bool { return radio.Modes() == "tx" })
	cancel()
	if err := <-flushed; !errors.Is(err, context.Canceled) {
		t.Errorf("Flush gave %v", err)
	}
	sink.Abort()
	if radio.Modes() != "tx off" {
		t.Errorf("modes: %s", radio.Modes())
	}
}

func TestFaultsEndTheStream(t *testing.T) {
	standin.Impatient(t)
	for _, fault := range []standin.Fault{standin.Unplugged, standin.Stalled} {
		a, b := &standin.HackRF{Serial: "a"}, &standin.HackRF{Serial: "b"}
		standin.Bus(t, a, b)
		source, err := open.Source(t.Context(), "a", at915)
		check(t, err)
		a.Suffer(t, fault)
		wantError(t, standin.End(source), "if it was not unplugged")
		check(t, source.Close())

		sink, err := open.Sink(t.Context(), "b", at915)
		check(t, err)
		b.Suffer(t, fault)
		check(t, sink.Write(buffer))
		wantError(t, sink.Close(), "if it was not unplugged")
		if fault == standin.Stalled && (a.Modes() != "rx off" || b.Modes() != "tx off") {
			t.Errorf("modes: %s, and %s", a.Modes(), b.Modes())
		}
	}
}

func TestOpeningSaysWhatToDo(t *testing.T) {
	type bus = []*standin.HackRF
	for _, c := range []struct {
		radios       bus
		serial, want string
	}{
		{want: "no HackRF is attached"},
		{serial: "a", want: "no HackRF is attached"},
		{radios: bus{{Forbidden: true}}, want: "udev rules"},
		{radios: bus{{Forbidden: true}}, serial: "1", want: "udev rules"},
		{radios: bus{{OldFirmware: true}}, want: "firmware 2018.01.1 is too old"},
		{radios: bus{{Serial: "a1"}}, serial: "a", want: "choose from hackrf:00000000000000a1"},
		{radios: bus{{Serial: "a1"}, {Serial: "b1"}}, serial: "1", want: "several serial numbers"},
	} {
		standin.Bus(t, c.radios...)
		_, err := open.Sink(t.Context(), c.serial, at915)
		wantError(t, err, c.want)
	}
}

func TestBusyRadiosAndDevices(t *testing.T) {
	standin.Bus(t, &standin.HackRF{Serial: "a"}, &standin.HackRF{Serial: "b", OldFirmware: true}, &standin.HackRF{Forbidden: true})
	first, err := open.Sink(t.Context(), "a", at915)
	check(t, err)
	defer first.Abort()
	_, err = open.Source(t.Context(), "a", at915)
	wantError(t, err, "close the other program")

	found, err := Devices()
	check(t, err)
	for i, want := range []string{"busy", "too old", "no permission"} {
		wantError(t, errors.New(found[i].Problem), want)
	}

	var warnings string
	second, err := open.Source(t.Context(), "", iq.Options{Freq: 915e6, Warn: func(w string) { warnings += w }})
	check(t, err)
	defer second.Close()
	_, err = second.Read(buffer) // old firmware can receive
	check(t, err)
	if !strings.Contains(warnings, "using hackrf:000000000000000b") || !strings.Contains(warnings, "too old") {
		t.Errorf("warnings: %s", warnings)
	}
}
