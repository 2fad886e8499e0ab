package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/code/catalog"
)

// A vectorRecipe says how one of the standard vectors is made.
type vectorRecipe struct {
	name    string
	packets packetFlags
	bytes   int
	stream  iq.Options
	channel *channelFlags // nil for a clean vector
}

// standardVectors returns a clean and an impaired vector for each mode and each
// code family, and some that cover rates, formats and sizes.
func standardVectors() (recipes []vectorRecipe, err error) {
	narrow := iq.Options{Rate: 500e3, Format: "cs8"}
	twoPaths := pathList{{Power: 1}, {Delay: 1, Power: 1}}
	addPair := func(name string, coding modeFlags) error {
		mode, err := coding.mode()
		if err != nil {
			return err
		}
		faded := &channelFlags{doppler: 1e-3, cfo: 31e3, clockPPM: -30, delay: 57.4, gainDB: -10, snr: decibels{14, true}, seed: 1}
		if mode.Shape().Taps > 1 {
			faded.paths = twoPaths
		}
		faded.rxAntennas = count(mode.Shape().Antennas)
		recipes = append(recipes,
			vectorRecipe{name + "-clean", packetFlags{coding, 128, 0}, 140, narrow, nil},
			vectorRecipe{name + "-faded", packetFlags{coding, 64, 0}, 64, narrow, faded})
		return nil
	}
	for _, m := range modem.Modes() {
		err = cmp.Or(err, addPair("mode-"+m.Name(), modeFlags{name: m.Name()}))
	}
	for _, f := range catalog.Families() {
		err = cmp.Or(err, addPair("code-"+f.Name, modeFlags{spec: f.Example}))
	}
	robust, weak := modeFlags{name: "robust"}, modeFlags{name: "weak"}
	return append(recipes,
		vectorRecipe{"empty", packetFlags{robust, 128, 0}, 0, narrow, nil},
		vectorRecipe{"offset-and-gap", packetFlags{robust, 20, 333}, 40, iq.Options{Rate: 1.1e6, Offset: -200e3, Format: "cs16"}, nil},
		vectorRecipe{"long-packet", packetFlags{robust, 1500, 0}, 1500, narrow,
			&channelFlags{paths: twoPaths, doppler: 1e-3, cfo: -60e3, clockPPM: 50, gainDB: -12, ebn0: decibels{7, true}}},
		vectorRecipe{"near-threshold", packetFlags{robust, 128, 100}, 512, narrow,
			&channelFlags{paths: twoPaths, doppler: 5e-3, delay: 300.7, gainDB: -15, ebn0: decibels{6.5, true}}},
		vectorRecipe{"below-the-noise", packetFlags{weak, 32, 0}, 32, narrow,
			&channelFlags{doppler: 1e-3, cfo: 9e3, delay: 411.2, gainDB: -22, snr: decibels{-9, true}}},
		vectorRecipe{"cheap-radio", packetFlags{robust, 64, 500}, 128, iq.Options{Rate: 2.4e6, Offset: 400e3, Format: "cu8"},
			&channelFlags{paths: twoPaths, doppler: 1e-4, cfo: 17e3, clockPPM: 40, delay: 200, gainDB: -20, dc: 0.1 - 0.05i, iqGain: 1, iqPhase: 5, snr: decibels{15, true}}},
	), err
}

// record writes the capture and then its expected result.
func (r vectorRecipe) record(ctx context.Context, v vector) error {
	mode, err := r.packets.mode()
	if err != nil {
		return err
	}
	var seed [32]byte
	copy(seed[:], r.name)
	e := expectation{Packets: int(r.packets.count(int64(r.bytes))), Payload: make([]byte, r.bytes)}
	rand.NewChaCha8(seed).Read(e.Payload)
	if r.packets.spec != "" {
		e.Code = mode.Code()
	}

	o := r.stream
	o.SymbolRate, o.Channels = iq.DefaultSymbolRate, mode.Shape().Antennas
	sent := iq.Info{Rate: o.Rate, SymbolRate: o.SymbolRate, Offset: o.Offset, Channels: o.Channels}
	o.Description = "Pilotless test vector, simulated: " + describeMode(mode)
	if r.channel != nil {
		o.Channels = max(int(r.channel.rxAntennas), 1)
		o.Description += fmt.Sprintf(" through %s", describeChannel(*r.channel))
	}
	sink, err := frontend.CreateSink(ctx, v.path(metaSuffix), o)
	if err != nil {
		return err
	}
	defer sink.Abort()

	if r.channel == nil {
		e.Sent = &sentWith{Mode: r.packets.name, Packet: r.packets.bytes, Gap: r.packets.gap}
		_, err = r.packets.transmit(sink, waveformOf(sent), mode, bytes.NewReader(e.Payload), 0)
	} else {
		_, err = r.packets.transmitThrough(*r.channel, sink, sent, mode, bytes.NewReader(e.Payload), 0)
	}
	if err != nil {
		return err
	}
	if err := sink.Close(); err != nil {
		return err
	}
	return v.expect(ctx, e)
}
