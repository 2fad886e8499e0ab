// Package airtest gives tests radios that hear each other, over UDP on loopback.
package airtest

import (
	"context"
	"net"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// Patience is how long a test waits for anything, on however slow a machine.
const Patience = 2 * time.Minute

// Config suits radios that need no time to turn around.
var Config = link.Config{Turnaround: 5 * time.Millisecond, Timeout: Patience}

// Check ends a test at an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Pair returns two radios, which last as long as the test.
func Pair(t testing.TB) [2]link.Radio { return [2]link.Radio(Radios(t, 2)) }

// Radios returns so many radios on one frequency.
func Radios(t testing.TB, n int) []link.Radio {
	return open(t, n, iq.Options{Rate: 2 * iq.DefaultSymbolRate})
}

// NarrowPair returns two radios with the width of a transceiver.
func NarrowPair(t testing.TB) [2]link.Radio {
	return [2]link.Radio(open(t, 2, iq.Options{Rate: 6000, Bandwidth: iq.DefaultAudioBandwidth}))
}

func open(t testing.TB, n int, o iq.Options) []link.Radio {
	radios := make([]link.Radio, n)
	free, err := net.ListenPacket("udp4", "127.0.0.1:0")
	Check(t, err)
	free.Close()
	for i := range radios {
		duplex, err := frontend.OpenDuplex(context.Background(), "udp://"+free.LocalAddr().String(), o)
		Check(t, err)
		t.Cleanup(duplex.Sink.Abort)
		radios[i] = link.RadioOf(duplex)
	}
	return radios
}

// Station opens a bare station, for the far end of a test.
func Station(t testing.TB, radio link.Radio) *link.Station {
	station, err := link.Open(radio, Config)
	Check(t, err)
	t.Cleanup(func() { station.Close() })
	return station
}

// Background runs a server until the test ends.
func Background(t testing.TB, serve func(context.Context) error) {
	done := make(chan error)
	go func() { done <- serve(t.Context()) }()
	t.Cleanup(func() {
		if err := <-done; err != context.Canceled {
			t.Errorf("the server ended with %v", err)
		}
	})
}
