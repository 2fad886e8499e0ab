package rtltcp

import (
	"context"
	"errors"
	"io"
	"net"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/internal/standin"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

var (
	at433     = iq.Options{Freq: 433.92e6}
	check     = standin.Check
	wantError = standin.WantError
)

// Each piece is sent only once the one before has been read, so that every read
// ends between an I and its Q.
func TestSplitSamplesAndHangUp(t *testing.T) {
	pieces := make(chan []byte)
	source, err := Open(t.Context(), standin.Serve(t, func(conn net.Conn) {
		standin.GreetRTL(conn)
		for piece := range pieces {
			conn.Write(piece)
		}
	}), at433)
	check(t, err)
	defer source.Close()
	pieces <- []byte{0}
	for k := range 100 {
		pieces <- []byte{byte(255 - k), byte(k + 1)}
		if k == 99 {
			close(pieces)
		}
		got, err := standin.Read(source, 1)
		if level := (float32(k) - 127.5) / 128; err != nil || got[0][0] != complex(level, -level) {
			t.Errorf("sample %d is %v, %v", k, got, err)
		}
	}
	rest, err := standin.Read(source, 1)
	if wantError(t, err, "hung up"); len(rest[0]) > 0 {
		t.Errorf("half a sample became %v", rest)
	}
}

func TestCommands(t *testing.T) {
	commands, last := make(chan []standin.RTLCommand, 1), make(chan []byte, 1)
	address := standin.Serve(t, func(conn net.Conn) {
		commands <- standin.GreetRTL(conn)
		rest, _ := io.ReadAll(conn)
		last <- rest
	})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	source, err := Open(ctx, address, iq.Options{Freq: 433.92e6, Radio: iq.Radio{RxGain: new(19.7), PPM: 30.5, BiasTee: true}})
	check(t, err)
	want := []standin.RTLCommand{
		{Code: 9}, {Code: 2, Value: 2e6}, {Code: 5}, {Code: 1, Value: 433406781}, {Code: 8},
		{Code: 3, Value: 1}, {Code: 4, Value: 197},
	}
	if got := <-commands; !slices.Equal(got, want) {
		t.Errorf("commands: %v", got)
	}
	cancel()
	if err := standin.End(source); !errors.Is(err, context.Canceled) {
		t.Errorf("after cancelling, Read gave %v", err)
	}
	if got := string(<-last); got != "\x0e\x00\x00\x00\x01\x0e\x00\x00\x00\x00" {
		t.Errorf("instead of switching the bias tee on and off: %q", got)
	}
	if rate := source.Info().Rate; rate != 2_000_061 {
		t.Errorf("a crystal 30.5 ppm fast gives %.0f samples/s", rate)
	}
}

func TestTheServersOwnSettingsStand(t *testing.T) {
	const e4000, r820t = 1, 5
	for _, c := range []struct {
		tuner int
		freq  float64
		want  []byte
	}{
		{r820t, 433e6, []byte{setDirect, setRate, setFreq, setAGC, setManualGain, setGain}},
		{r820t, 7e6, []byte{setRate, setFreq, setAGC, setManualGain, setGain}},
		{e4000, 433e6, []byte{setDirect, setOffset, setRate, setFreq, setAGC, setManualGain, setGain}},
	} {
		tuning, gain, err := plan(iq.Options{Freq: c.freq})
		check(t, err)
		var codes []byte
		for one := range slices.Chunk(commands(tuning, tuners[c.tuner], gain, iq.Radio{}), 5) {
			codes = append(codes, one[0])
		}
		if !slices.Equal(codes, c.want) {
			t.Errorf("%s at %g Hz: commands %v, want %v", tuners[c.tuner].name, c.freq, codes, c.want)
		}
	}
}

func TestWrongServers(t *testing.T) {
	greetedWith := func(text string) error {
		_, err := Open(t.Context(), standin.Serve(t, func(conn net.Conn) {
			io.WriteString(conn, text)
			io.Copy(io.Discard, conn)
		}), at433)
		return err
	}
	wantError(t, greetedWith("SSH-2.0-test\r\n"), "not rtl_tcp")
	standin.Impatient(t) // only now: on a busy computer any greeting may be late
	wantError(t, greetedWith(""), "one client at a time")
}

func TestRefusals(t *testing.T) {
	address := standin.Serve(t, func(net.Conn) { t.Error("connected in spite of a bad option") })
	for want, o := range map[string]iq.Options{
		"needs --freq":   {},
		"--rate 900000":  {Freq: 433e6, Rate: 900e3},
		"--rate 3200001": {Freq: 433e6, Rate: 3200001},
		"do not fit":     {Freq: 433e6, Rate: 250e3},
		"above 2.2G":     {Freq: 2.4e9},
		"--rx-gain 60":   {Freq: 433e6, Radio: iq.Radio{RxGain: new(60.0)}},
		"no --amp":       {Freq: 433e6, Radio: iq.Radio{Amp: true}},
	} {
		_, err := Open(t.Context(), address, o)
		wantError(t, err, want)
	}
}

func TestAddresses(t *testing.T) {
	for address, want := range map[string]string{
		"pi": "pi:1234", "pi:99": "pi:99", "[::1]": "[::1]:1234", "[::1]:99": "[::1]:99",
		"": "", ":99": "", "pi:": "", "pi:0": "", "pi:65536": "",
	} {
		if got, err := withPort(address); got != want || (err == nil) != (want != "") {
			t.Errorf("%q became %q, %v", address, got, err)
		}
	}
}
