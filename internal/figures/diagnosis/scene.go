package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/inspect"
)

const (
	perSymbol     = 4
	recordingGain = 1.0 / 32
	gapSymbols    = 400

	captureBursts = 6
)

// A scene is a sender, a channel and some faults.
type scene struct {
	waveform modem.Waveform
	mode     *modem.Mode
	bytes    int
	snr      float64 // dB
	setting  setting
	channel  channel.Config

	faults  []fault
	damages []damage
}

// A setting is a channel's paths and fading, in symbols.
type setting struct {
	name            string
	echo, echoPower float64
	doppler         float64
}

var settings = []setting{
	{name: "one path"},
	{name: "one path"},
	{"steady echo", 2.3, 0.25, 0},
	{"fading", 1.5, 0.6, 5e-4},
	{"slow fading", 1.5, 0.6, 5e-5},
}

// newScene draws all but the faults. Without any, the SNR is from 2 dB under the mode's
// threshold to 15 over it. With some it is at least 22 dB, so that they stand out of the noise.
func newScene(random *rand.Rand, setting setting, faults []fault) scene {
	s := scene{waveform: modem.Waveform{SymbolRate: 240e3}, setting: setting, faults: faults}
	if random.IntN(2) == 0 {
		s.waveform.Bandwidth = 256e3
	}
	s.waveform.SampleRate, s.waveform.Antennas = perSymbol*s.waveform.SymbolRate, 1
	for needs := math.Inf(1); needs > 30; {
		s.mode = modem.Modes()[random.IntN(len(modem.Modes()))]
		s.bytes = int(between(random, 1500, 4000) * s.waveform.BitRate(s.mode, 1000) / s.waveform.SymbolRate / 8)
		if s.mode.Shape().Antennas > 1 {
			continue
		}
		needs = s.waveform.Needs(s.mode, modem.Conditions{Bytes: s.bytes, Doppler: setting.doppler, DelaySpread: setting.echo / 2})
		s.snr = needs + between(random, -2, 15)
		if len(faults) > 0 {
			s.snr = max(needs+2, 22) + between(random, 0, 10)
		}
	}
	s.channel = channel.Config{
		Doppler: setting.doppler / perSymbol, Noise: perSymbol / math.Pow(10, s.snr/10), Seed: random.Uint64(),
		CFO: between(random, -0.02, 0.02) / perSymbol, ClockPPM: between(random, -20, 20), Delay: between(random, 0, perSymbol),
	}
	if setting.echo > 0 {
		s.channel.Paths = []channel.Path{{Power: 1}, {Delay: perSymbol * setting.echo, Power: setting.echoPower}}
	}
	for _, f := range faults {
		s.damages = append(s.damages, f.draw(random))
	}
	return s
}

func (s scene) String() string {
	text := fmt.Sprintf("%s, %d bytes, %.0f kHz, %.1f dB, %s", s.mode.Name(), s.bytes, s.waveform.Width()/1e3, s.snr, s.setting.name)
	for _, f := range s.faults {
		text += ", " + f.name
	}
	return text
}

// burst returns the samples of a packet of random bytes.
func (s scene) burst(mode *modem.Mode, bytes, tag int) ([]complex64, error) {
	var sent modem.Buffer
	transmitter, err := modem.NewTransmitter(&sent, s.waveform)
	if err != nil {
		return nil, err
	}
	p := modem.Packet{Mode: mode, Tag: tag, Data: make([]byte, bytes)}
	rand.NewChaCha8([32]byte{byte(tag)}).Read(p.Data)
	if err := transmitter.Send(p); err != nil {
		return nil, err
	}
	return sent.Samples[0], nil
}

// record returns what is heard of some packets. The sender's gain is the same in any mode.
func (s scene) record(mode *modem.Mode, bytes, packets int) ([]complex64, error) {
	own, err := s.burst(s.mode, s.bytes, 0)
	if err != nil {
		return nil, err
	}
	gain := math.Sqrt(float64(len(own)) / float64(kernel.Energy(own)))
	gap := make([]complex64, perSymbol*gapSymbols)
	stream := slices.Clone(gap)
	for tag := range packets {
		x, err := s.burst(mode, bytes, tag)
		if err != nil {
			return nil, err
		}
		kernel.Scale(x, x, float32(gain))
		stream = append(append(stream, s.damage(x, inBurst, inBurst)...), gap...)
	}
	air, err := channel.New(s.channel)
	if err != nil {
		return nil, err
	}
	heard := s.damage(air.Flush(air.Append(nil, [][]complex64{stream}))[0], onAir, inRecorder)
	kernel.Scale(heard, heard, recordingGain)
	return heard, nil
}

// damage applies the faults from one stage to another.
func (s scene) damage(x []complex64, from, to stage) []complex64 {
	for i, f := range s.faults {
		if f.stage >= from && f.stage <= to {
			x = s.damages[i](x)
		}
	}
	return x
}

// inspect returns the report on a capture of some bursts.
func (s scene) inspect(ctx context.Context, bursts int, search bool) (*inspect.Report, error) {
	x, err := s.record(s.mode, s.bytes, bursts)
	if err != nil {
		return nil, err
	}
	return inspect.Analyze(ctx, inspect.Capture{
		Format: "cf32", NoSearch: !search, Receiver: modem.ReceiverConfig{Waveform: s.waveform},
		Open: func() (modem.Source, error) { return &modem.Buffer{Samples: [][]complex64{x}}, nil },
	})
}

// lost returns how many of some packets of 1500 bytes do not arrive.
func (s scene) lost(mode *modem.Mode, packets int) (int, error) {
	x, err := s.record(mode, 1500, packets)
	if err != nil {
		return 0, err
	}
	receiver, err := modem.NewReceiver(modem.ReceiverConfig{Waveform: s.waveform})
	if err != nil {
		return 0, err
	}
	arrived := map[int]bool{}
	for _, b := range receiver.Flush(receiver.Append(nil, [][]complex64{x})) {
		if b.Err == nil {
			arrived[b.Tag] = true
		}
	}
	return packets - len(arrived), nil
}

// outcomes are the kinds of finding that name no fault.
var outcomes = []string{"decodes", "no-packet", "header-weak", "payload-weak", "channel", "no-signal", "other-signal", "truncated"}

// named returns the faults that a report names, in its order.
func named(r *inspect.Report) (kinds []string) {
	for _, f := range r.Findings {
		if !slices.Contains(outcomes, f.Kind) {
			kinds = append(kinds, f.Kind)
		}
	}
	return kinds
}

// has reports whether a kind of finding is true of the scene.
func (s scene) has(kind string) bool {
	return slices.ContainsFunc(s.faults, func(f fault) bool { return slices.Contains(f.kinds, kind) })
}
