package vectors

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/coding"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/simulate"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/vector"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/code/catalog"
)

// A vectorRecipe says how one of the standard vectors is made.
type vectorRecipe struct {
	name    string
	packets coding.PacketFlags
	bytes   int
	stream  iq.Options
	channel *simulate.ChannelFlags // nil for a clean vector
}

// standardVectors returns a clean and an impaired vector for each word mode, each
// code family and some rungs, and others that cover rates, formats and sizes.
func standardVectors() (recipes []vectorRecipe, err error) {
	narrow := iq.Options{Rate: 500e3, Format: "cs8"}
	twoPaths := simulate.PathList{{Power: 1}, {Delay: 1, Power: 1}}
	addPair := func(name string, choice coding.ModeFlags) error {
		mode, err := choice.Mode()
		if err != nil {
			return err
		}
		faded := &simulate.ChannelFlags{Doppler: 1e-3, CFO: 31e3, ClockPPM: -30, Delay: 57.4, GainDB: -10, SNR: cli.DB(14), Seed: 1}
		if mode.Shape().Taps > 1 {
			faded.Paths = twoPaths
		}
		faded.RxAntennas = cli.Count(mode.Shape().Antennas)
		recipes = append(recipes,
			vectorRecipe{name + "-clean", coding.PacketFlags{ModeFlags: choice, Bytes: 128}, 140, narrow, nil},
			vectorRecipe{name + "-faded", coding.PacketFlags{ModeFlags: choice, Bytes: 64}, 64, narrow, faded})
		return nil
	}
	for _, m := range modem.Modes() {
		if !m.Incremental() {
			err = cmp.Or(err, addPair("mode-"+m.Name(), coding.ModeFlags{Name: m.Name()}))
		}
	}
	for _, f := range catalog.Families() {
		err = cmp.Or(err, addPair("code-"+f.Name, coding.ModeFlags{Spec: f.Example}))
	}
	// Between them, these rungs have every constellation, anchor and head.
	for _, rung := range []struct {
		name  string
		bytes int // in a full packet
		snr   float64
	}{{"qpsk-0.6", 900, 8}, {"qpsk-0.8-agile", 200, 12}, {"qam16-1.7", 400, 17}, {"qam64-3.3", 600, 26}, {"qam256-5.1", 1000, 35}} {
		packets := coding.PacketFlags{ModeFlags: coding.ModeFlags{Name: rung.name}, Bytes: cli.Count(rung.bytes)}
		faded := &simulate.ChannelFlags{Paths: twoPaths, Doppler: 2e-4, CFO: 31e3, ClockPPM: -30, Delay: 57.4, GainDB: -6, SNR: cli.DB(rung.snr), Seed: 1}
		recipes = append(recipes,
			vectorRecipe{"ladder-" + rung.name + "-clean", packets, rung.bytes + 12, narrow, nil},
			vectorRecipe{"ladder-" + rung.name + "-faded", packets, 200, iq.Options{Rate: 500e3, Format: "cs16"}, faded})
	}
	// With the narrow pulse: words, each kind of level, sparse anchors and each page of lengths.
	for _, c := range []struct {
		name  string
		bytes int
		snr   float64
	}{{"robust", 40, 6}, {"qam16-1.6-steady", 700, 15}, {"qam64-3.1", 900, 24}, {"qam256-4.6-steady", 4100, 30}, {"qam1024-6.0-steady", 8192, 36}} {
		packets := coding.PacketFlags{ModeFlags: coding.ModeFlags{Name: c.name}, Bytes: cli.Count(c.bytes)}
		inBand := iq.Options{Rate: 4800, Bandwidth: 2400, Format: "cs16"}
		faded := &simulate.ChannelFlags{Paths: simulate.PathList{{Power: 1}, {Delay: 2.3, Power: 0.3}}, Doppler: 2e-5, CFO: 120, ClockPPM: -30, Delay: 57.4, GainDB: -9, SNR: cli.DB(c.snr), Seed: 1}
		recipes = append(recipes,
			vectorRecipe{"bandwidth-" + c.name + "-clean", packets, c.bytes, inBand, nil},
			vectorRecipe{"bandwidth-" + c.name + "-faded", packets, min(c.bytes, 2000), inBand, faded})
	}
	// With two streams: each pulse, and each preamble.
	for _, c := range []struct {
		name   string
		bytes  int
		snr    float64
		stream iq.Options
	}{{"qpsk-1.1-dual", 300, 9, narrow}, {"qam64-6.5-dual", 1200, 27, iq.Options{Rate: 4800, Bandwidth: 2400, Format: "cs16"}}} {
		packets := coding.PacketFlags{ModeFlags: coding.ModeFlags{Name: c.name}, Bytes: cli.Count(c.bytes)}
		faded := &simulate.ChannelFlags{Paths: twoPaths, Doppler: 5e-4, CFO: 120, ClockPPM: -30, Delay: 57.4, GainDB: -9, SNR: cli.DB(c.snr), RxAntennas: 2, Seed: 1}
		recipes = append(recipes,
			vectorRecipe{"ladder-" + c.name + "-clean", packets, c.bytes, c.stream, nil},
			vectorRecipe{"ladder-" + c.name + "-faded", packets, c.bytes, c.stream, faded})
	}
	robust, weak := coding.ModeFlags{Name: "robust"}, coding.ModeFlags{Name: "weak"}
	brief, beacon := coding.ModeFlags{Name: "brief"}, iq.Options{Rate: 250, Bandwidth: 100, Format: "cs8"}
	return append(recipes,
		vectorRecipe{"brief-clean", coding.PacketFlags{ModeFlags: brief, Bytes: 128}, 10, beacon, nil},
		vectorRecipe{"brief-train-clean", coding.PacketFlags{ModeFlags: brief, Bytes: 14}, 16, beacon, nil},
		vectorRecipe{"brief-narrow-clean", coding.PacketFlags{ModeFlags: coding.ModeFlags{Name: "brief-narrow"}, Bytes: 128}, 3, beacon, nil},
		vectorRecipe{"brief-faded", coding.PacketFlags{ModeFlags: brief, Bytes: 128}, 10, beacon,
			&simulate.ChannelFlags{Doppler: 5e-3, CFO: 17, Delay: 57.4, GainDB: -20, EbN0: cli.DB(9), Seed: 1}},
		vectorRecipe{"empty", coding.PacketFlags{ModeFlags: robust, Bytes: 128}, 0, narrow, nil},
		vectorRecipe{"offset-and-gap", coding.PacketFlags{ModeFlags: robust, Bytes: 20, Gap: 333}, 40, iq.Options{Rate: 1.1e6, Offset: -200e3, Format: "cs16"}, nil},
		vectorRecipe{"long-packet", coding.PacketFlags{ModeFlags: robust, Bytes: 1500}, 1500, narrow,
			&simulate.ChannelFlags{Paths: twoPaths, Doppler: 1e-3, CFO: -60e3, ClockPPM: 50, GainDB: -12, EbN0: cli.DB(7)}},
		vectorRecipe{"near-threshold", coding.PacketFlags{ModeFlags: robust, Bytes: 128, Gap: 100}, 512, narrow,
			&simulate.ChannelFlags{Paths: twoPaths, Doppler: 5e-3, Delay: 300.7, GainDB: -15, EbN0: cli.DB(6.5)}},
		vectorRecipe{"below-the-noise", coding.PacketFlags{ModeFlags: weak, Bytes: 32}, 32, narrow,
			&simulate.ChannelFlags{Doppler: 1e-3, CFO: 9e3, Delay: 411.2, GainDB: -22, SNR: cli.DB(-9)}},
		vectorRecipe{"cheap-radio", coding.PacketFlags{ModeFlags: robust, Bytes: 64, Gap: 500}, 128, iq.Options{Rate: 2.4e6, Offset: 400e3, Format: "cu8"},
			&simulate.ChannelFlags{Paths: twoPaths, Doppler: 1e-4, CFO: 17e3, ClockPPM: 40, Delay: 200, GainDB: -20, DC: 0.1 - 0.05i, IQGain: 1, IQPhase: 5, SNR: cli.DB(15)}},
	), err
}

// record writes the capture and then its expected result.
func (r vectorRecipe) record(ctx context.Context, v vector.Vector) error {
	mode, err := r.packets.Mode()
	if err != nil {
		return err
	}
	var seed [32]byte
	copy(seed[:], r.name)
	e := vector.Expectation{Packets: int(r.packets.Count(int64(r.bytes))), Payload: make([]byte, r.bytes)}
	rand.NewChaCha8(seed).Read(e.Payload)
	if r.packets.Spec != "" {
		e.Code = mode.Code()
	}

	o := r.stream
	o.SymbolRate, o.Channels = cmp.Or(iq.SymbolRateFor(o.Bandwidth), iq.DefaultSymbolRate), mode.Shape().Antennas
	sent := iq.Info{Rate: o.Rate, SymbolRate: o.SymbolRate, Bandwidth: o.Bandwidth, Offset: o.Offset, Channels: o.Channels}
	o.Description = "Pilotless test vector, simulated: " + coding.DescribeMode(mode)
	if r.channel != nil {
		o.Channels = max(int(r.channel.RxAntennas), 1)
		o.Description += fmt.Sprintf(" through %s", simulate.DescribeChannel(*r.channel))
	}
	if r.channel == nil {
		e.Sent = &vector.Sent{Mode: r.packets.Name, Packet: int(r.packets.Bytes), Gap: int(r.packets.Gap)}
	}
	return v.Write(ctx, o, e, func(sink modem.Sink) (err error) {
		if r.channel == nil {
			_, err = r.packets.Transmit(sink, stream.WaveformOf(sent), mode, bytes.NewReader(e.Payload))
		} else {
			_, err = r.channel.TransmitThrough(r.packets, sink, sent, mode, bytes.NewReader(e.Payload))
		}
		return err
	})
}
