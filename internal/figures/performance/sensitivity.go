//go:build peers

package main

import (
	"context"
	"fmt"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/sim"
)

var (
	coherent     = liquidSetting{modulation: "bpsk", fec: "g2412", headerModulation: "bpsk"}
	brief        = liquidSetting{modulation: "qpsk", fec: "h128", headerModulation: "bpsk"}
	differential = liquidSetting{modulation: "dpsk2", fec: "g2412", headerModulation: "dpsk2"}
	ofdm         = liquidSetting{subcarriers: 64, prefix: 8, modulation: "dpsk2", fec: "g2412", headerModulation: "dpsk2"}
)

// A contest is a channel and the setting of Debian's liquid-dsp that does best on it.
type contest struct {
	scene
	setting liquidSetting
}

var contests = []contest{
	{awgn, coherent},
	{flat(1e-5), coherent}, {flat(1e-4), brief}, {flat(1e-3), differential}, {flat(5e-3), differential},
	{echo(1, 1e-5), coherent}, {echo(1, 1e-4), ofdm}, {twoPaths, ofdm}, {echo(1, 5e-3), ofdm}, {echo(1, 2e-2), ofdm},
}

func (c contest) rivals() []contender {
	return []contender{ours(modeNamed("robust"), shortPacket), ours(modeNamed("fast"), shortPacket), c.setting.contender(shortPacket)}
}

func sensitivity() {
	t := newTable("Eb/N0", "`robust`", "`fast`", "liquid-dsp", "Its bit/symbol")
	for _, c := range contests {
		var cells []cell
		for _, rival := range c.rivals() {
			cells = append(cells, rival.needs(c.scene, rival.perBit()))
		}
		t.add(c.name, append(cells, c.setting.contender(shortPacket).rate())...)
	}
	t.print()
}

// harderChannels departs from twoPaths in one way at a time.
func harderChannels() {
	t := newTable("Change", "Eb/N0")
	add := func(name string, bytes int, s scene) {
		c := ours(modeNamed("robust"), bytes)
		s.name, s.doppler = name, twoPaths.doppler
		t.add(name, c.needs(s, c.perBit()))
	}
	for _, delay := range []float64{0.25, 0.5, 1.5, 2, 3.5, 8, 16.3, 32} {
		add(fmt.Sprintf("Second path %g symbols late", delay), shortPacket, scene{paths: equalPaths(0, delay)})
	}
	add("Second path 6 dB weaker", shortPacket, scene{paths: []channel.Path{{Power: 1}, {Delay: 1, Power: 0.25}}})
	add("First path 6 dB weaker", shortPacket, scene{paths: []channel.Path{{Power: 0.25}, {Delay: 1, Power: 1}}})
	add("Three paths, a symbol apart", shortPacket, scene{paths: equalPaths(0, 1, 2)})
	add("First path Rician, K = 4", shortPacket, scene{paths: twoPaths.paths, rician: 4})
	add("Carrier +25%, clock +50 ppm", shortPacket, scene{paths: twoPaths.paths, cfo: 0.25, clockPPM: 50})
	add("Carrier −25%, clock −50 ppm", shortPacket, scene{paths: twoPaths.paths, cfo: -0.25, clockPPM: -50})
	add("16-byte packets", 16, twoPaths)
	add("1500-byte packets", longPacket, twoPaths)
	add("1500-byte packets, clock +50 ppm", longPacket, scene{paths: twoPaths.paths, clockPPM: 50})
	add("1500-byte packets, second path 0.5 symbols late", longPacket, scene{paths: equalPaths(0, 0.5)})
	t.print()
}

// lossCauses sorts the packets that robust loses at each threshold.
func lossCauses() {
	t, robust := newTable(fmt.Sprintf("Of %d packets", *packets), "Sync missed", "Header lost", "Payload lost"), ours(modeNamed("robust"), shortPacket)
	for _, c := range contests {
		t.add(c.name, func() string {
			e := must(sim.NewPackets(sim.PacketConfig{Bytes: shortPacket, Receiver: modem.ReceiverConfig{Waveform: baseband}, Channel: c.config(robust.perSymbol)}))
			r := must(e.Run(context.Background(), sim.Plan{Level: min(robust.threshold(c.scene), highestSNR), Trials: int64(*packets), Cores: 1}))
			return fmt.Sprintf("%d | %d | %d", r.LostSync, r.LostHeader, r.LostPayload)
		})
	}
	t.print()
}
