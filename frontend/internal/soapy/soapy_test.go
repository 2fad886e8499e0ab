package soapy

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/standin"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

var (
	open      = live.Opener(Open)
	at915     = iq.Options{Freq: 915e6}
	check     = standin.Check
	wantError = standin.WantError
)

func TestMain(m *testing.M) { standin.Main(m) }

// loopback returns the arguments of a new stand-in, and a reader of its log.
func loopback(t *testing.T) (args string, log func() string) {
	standin.Soapy(t)
	air, logFile := filepath.Join(t.TempDir(), "air"), filepath.Join(t.TempDir(), "log")
	return "driver=standin,tx=" + air + ",rx=" + air + ",log=" + logFile, func() string {
		text, _ := os.ReadFile(logFile)
		return strings.ReplaceAll(string(text), "\n", "; ")
	}
}

func ramps(n int) [][]complex64 {
	x := [][]complex64{make([]complex64, n), make([]complex64, n)}
	for i := range n {
		x[0][i], x[1][i] = complex(float32(i+1), 1), complex(2, float32(i+1))
	}
	return x
}

// wantBurst skips silence, and then expects these samples and silence again.
func wantBurst(t *testing.T, source iq.Source, want [][]complex64) {
	t.Helper()
	for {
		first, err := standin.Read(source, 1)
		check(t, err)
		if first[0][0] != 0 {
			break
		}
	}
	got, err := standin.Read(source, len(want[0]))
	check(t, err)
	for c := range want {
		if !slices.Equal(got[c], append(slices.Clone(want[c][1:]), 0)) {
			t.Errorf("channel %d of a burst of %d samples changed on the way", c, len(want[c]))
		}
	}
}

func TestTwoChannelsCrossInPartialWrites(t *testing.T) {
	args, log := loopback(t)
	d, err := open.Duplex(t.Context(), args+",half=1", iq.Options{Freq: 915e6, Channels: 2})
	check(t, err)
	defer d.Sink.Abort()
	if info := d.Source.Info(); info.Rate != 2.1e6 || info.Freq != 914.5e6 || info.Offset != 500e3 {
		t.Errorf("%+v", info)
	}
	const lead = 2100
	for _, n := range []int{1, minChunk - lead, 50000} {
		check(t, d.Sink.Write(ramps(n)))
		check(t, d.Sink.Flush())
		wantBurst(t, d.Source, ramps(n))
	}
	check(t, d.Sink.Close())
	want := "rx0 on; " + strings.Repeat("rx0 off; tx0 on; tx0 off; rx0 on; ", 3) + "rx0 off; "
	if !strings.HasSuffix(log(), want) {
		t.Errorf("log: %s", log())
	}
}

func TestSettings(t *testing.T) {
	given := iq.Radio{TxGain: new(5.0), RxGain: new(40.0), Stages: map[string]float64{"pga": 3}, Antenna: "lnaw,BAND1", BiasTee: true, PPM: -2}
	for want, r := range map[string]iq.Radio{
		"rx0 freq=914500000; rx0 bandwidth=5000000; rx0 agc=0; rx0 gain=26; " +
			"tx0 freq=914500000; tx0 bandwidth=5000000; tx0 gain=-12; rx0 biastee_tx=false; rx0 biastee_rx=false; " +
			"rx0 on; tx0 on; tx0 off; rx0 off; ": {},
		"rx0 antenna=LNAW; rx0 freq=914501829; rx0 bandwidth=5000000; rx0 agc=0; rx0 gain=40; rx0 PGA=3; " +
			"tx0 antenna=BAND1; tx0 freq=914501829; tx0 bandwidth=5000000; tx0 gain=5; rx0 biastee_tx=false; rx0 biastee_rx=true; " +
			"rx0 on; tx0 on; tx0 off; rx0 off; rx0 biastee_rx=false; ": given,
	} {
		args, log := loopback(t)
		d, err := open.Duplex(t.Context(), args, iq.Options{Freq: 915e6, Radio: r})
		check(t, err)
		check(t, d.Sink.Write(ramps(10)[:1]))
		check(t, d.Sink.Close())
		if log() != want {
			t.Errorf("log:  %s\nwant: %s", log(), want)
		}
	}
}

func TestRefusals(t *testing.T) {
	args, log := loopback(t)
	radio := func(r iq.Radio) iq.Options { return iq.Options{Freq: 915e6, Radio: r} }
	for want, o := range map[string]iq.Options{
		"needs --freq":                          {},
		"9.5M: this radio takes 70M to 6000M":   {Freq: 10e6, Offset: 500e3},
		"--rate 1M: this radio takes 2.083M to": {Freq: 915e6, Rate: 1e6},
		"has 2 receive channels":                {Freq: 915e6, Channels: 3},
		"--tx-gain 65 dB":                       radio(iq.Radio{TxGain: new(65.0)}),
		"--rx-gain -13 dB":                      radio(iq.Radio{RxGain: new(-13.0)}),
		`stages are ["PGA"]`:                    radio(iq.Radio{Stages: map[string]float64{"LNA": 0}}),
		"PGA=20 dB":                             radio(iq.Radio{Stages: map[string]float64{"PGA": 20}}),
		`transmit ports are ["BAND1"]`:          radio(iq.Radio{Antenna: "LNAW"}),
		"no --amp":                              radio(iq.Radio{Amp: true}),
	} {
		_, err := open.Duplex(t.Context(), args, o)
		wantError(t, err, want)
	}
	for address, want := range map[string]string{
		args + ",key=HackRF":    "name the radio hackrf:",
		"driver=absent":         "no match",
		"driver=null,type=null": "has 0 transmit channels",
	} {
		_, err := open.Sink(t.Context(), address, at915)
		wantError(t, err, want)
	}
	if strings.Contains(log(), " on;") {
		t.Errorf("a stream was started: %s", log())
	}
}

func TestLossesAreCounted(t *testing.T) {
	args, _ := loopback(t)
	d, err := open.Duplex(t.Context(), args+",fault=overflow,status=1", at915)
	check(t, err)
	losses := d.Source.(iq.LossCounter).Losses
	standin.Await(t, "the overflow", func() bool { return losses().Overruns == 1 })
	check(t, d.Sink.Write(ramps(10)[:1]))
	check(t, d.Sink.Close())
	if losses() != (iq.Losses{Overruns: 1, Underruns: 1}) {
		t.Errorf("%+v", losses())
	}
}

func TestFaultsEndTheStream(t *testing.T) {
	standin.Impatient(t)
	for fault, want := range map[string]string{"unplug": "no such device", "stall": "has stopped"} {
		args, _ := loopback(t)
		source, err := open.Source(t.Context(), args+",fault="+fault, at915)
		check(t, err)
		wantError(t, standin.End(source), want)
		check(t, source.Close())

		sink, err := open.Sink(t.Context(), args+",fault="+fault, at915)
		check(t, err)
		check(t, sink.Write(ramps(10)[:1]))
		wantError(t, sink.Close(), want)
	}
}
