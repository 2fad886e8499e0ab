//go:build peers

package main

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/modem"
)

// The usual sizes of packet.
const shortPacket, longPacket = 128, 1500

// These have the 2 samples per symbol at which liquid-dsp runs.
var (
	wideBaseband   = modem.Waveform{SampleRate: 500e3, SymbolRate: 250e3}
	narrowBaseband = modem.Waveform{SampleRate: 4500, SymbolRate: 2250, Bandwidth: 2400}

	baseband = wideBaseband // unless -narrow is given
)

func modeNamed(name string) *modem.Mode { return must(modem.ModeNamed(name)) }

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

// rungs returns the modes of the ladder.
func rungs() []*modem.Mode {
	return slices.DeleteFunc(slices.Clone(modem.Modes()), func(m *modem.Mode) bool { return !m.Incremental() })
}

// usualRungs leaves out those for very fast fading and for steady channels, and sorts the rest.
func usualRungs() []*modem.Mode {
	return byRate(slices.DeleteFunc(rungs(), func(m *modem.Mode) bool { return strings.Count(m.Name(), "-") > 1 }))
}

// steadyRungs returns those with few anchors.
func steadyRungs() []*modem.Mode {
	return slices.DeleteFunc(rungs(), func(m *modem.Mode) bool { return !strings.HasSuffix(m.Name(), "-steady") })
}

func byRate(modes []*modem.Mode) []*modem.Mode {
	slices.SortStableFunc(modes, func(a, b *modem.Mode) int { return b.Symbols(longPacket) - a.Symbols(longPacket) })
	return modes
}

// fadingRungs returns all but the steady ones.
func fadingRungs() []*modem.Mode {
	return slices.DeleteFunc(rungs(), func(m *modem.Mode) bool { return slices.Contains(steadyRungs(), m) })
}

// rungNear returns the usual rung that is nearest a rate with long packets.
func rungNear(bitsPerSymbol float64) *modem.Mode {
	off := func(m *modem.Mode) float64 {
		return math.Abs(8*longPacket/float64(m.Symbols(longPacket)) - bitsPerSymbol)
	}
	return slices.MinFunc(usualRungs(), func(a, b *modem.Mode) int { return cmp.Compare(off(a), off(b)) })
}

// expected returns the threshold that a mode itself states, which is near enough for timing it.
func expected(m *modem.Mode, bytes int, s scene) float64 {
	return baseband.Needs(m, modem.Conditions{Bytes: bytes, Doppler: s.doppler, DelaySpread: s.delaySpread()})
}
