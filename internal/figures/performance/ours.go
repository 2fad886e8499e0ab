//go:build peers

package main

import (
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/modem"
)

// The usual sizes of packet.
const shortPacket, longPacket = 128, 1500

// These have the 2 samples per symbol at which liquid-dsp runs.
var (
	wideBaseband   = modem.Waveform{SampleRate: 500e3, SymbolRate: 250e3}
	narrowBaseband = modem.Waveform{SampleRate: 450e3, SymbolRate: 225e3, Bandwidth: 240e3}

	baseband = wideBaseband // unless -narrow is given
)

func modeNamed(name string) *modem.Mode { return must(modem.ModeNamed(name)) }

func modesNamed(names ...string) (modes []*modem.Mode) {
	for _, name := range names {
		modes = append(modes, modeNamed(name))
	}
	return modes
}

func label(m *modem.Mode) string { return "`" + m.Name() + "`" }

func newReceiver() *modem.Receiver {
	return must(modem.NewReceiver(modem.ReceiverConfig{Waveform: baseband}))
}

func decode(rx *modem.Receiver, x []complex64) []modem.Burst {
	return rx.Flush(rx.Append(nil, [][]complex64{x}))
}

func payloads(bursts []modem.Burst) (good [][]byte) {
	for _, b := range bursts {
		if b.Err == nil {
			good = append(good, b.Data)
		}
	}
	return good
}

func ours(m *modem.Mode, bytes int) contender { return oursOn(baseband, m, bytes) }

func oursOn(w modem.Waveform, m *modem.Mode, bytes int) contender {
	config := modem.ReceiverConfig{Waveform: w}
	w.Antennas = m.Shape().Antennas
	open := func() station {
		rx := must(modem.NewReceiver(config))
		return station{
			send: func(data []byte) [][]complex64 {
				var air modem.Buffer
				check(must(modem.NewTransmitter(&air, w)).Send(modem.Packet{Mode: m, Data: data}))
				return air.Samples
			},
			receive: func(x []complex64) [][]byte { return payloads(decode(rx, x)) },
		}
	}
	return contender{name: m.Name(), bytes: bytes, perSymbol: w.SampleRate / w.SymbolRate, bandwidth: w.Bandwidth / w.SymbolRate, quiet: 128, open: open}
}

// rungsEnding returns the one-antenna rungs whose names have a suffix after their rate,
// the slowest first.
func rungsEnding(suffix string) []*modem.Mode {
	modes := slices.DeleteFunc(modem.Modes(), func(m *modem.Mode) bool {
		_, rate, _ := strings.Cut(m.Name(), "-")
		return !m.Incremental() || m.Shape().Antennas > 1 || strings.TrimLeft(rate, "0123456789.") != suffix
	})
	slices.SortStableFunc(modes, func(a, b *modem.Mode) int { return b.Symbols(longPacket) - a.Symbols(longPacket) })
	return modes
}

// usualRungs leaves out those for very fast fading and for steady channels.
func usualRungs() []*modem.Mode { return rungsEnding("") }

// expected returns the threshold that a mode itself states, which is near enough for timing it.
func expected(m *modem.Mode, bytes int, s scene) float64 {
	return baseband.Needs(m, modem.Conditions{Bytes: bytes, Doppler: s.doppler, DelaySpread: s.delaySpread()})
}
