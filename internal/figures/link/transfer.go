package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"time"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

const samplesPerSymbol = 2

// A path is a channel without its noise.
type path struct {
	name       string
	symbolRate float64
	config     channel.Config
	conditions modem.Conditions // the same, for Mode.Needs
}

var (
	awgn     = path{name: "AWGN", symbolRate: 250e3}
	twoPaths = path{
		name: "2 paths 1e-3", symbolRate: 250e3, conditions: modem.Conditions{Doppler: 1e-3, DelaySpread: 0.5},
		config: channel.Config{Paths: []channel.Path{{Power: 1}, {Delay: samplesPerSymbol, Power: 1}}, Doppler: 1e-3 / samplesPerSymbol},
	}
	hfPoor = func() path {
		profile, _ := channel.ProfileNamed("hf-poor") // the name is a constant
		return path{name: "HF poor", symbolRate: 1800, config: profile.Config(1800 * samplesPerSymbol), conditions: modem.Conditions{Doppler: 4e-4, DelaySpread: 1.8}}
	}()
)

type transfer struct {
	path       path
	snr        float64
	bytes      int
	mode       *modem.Mode
	swingEvery time.Duration // between snr and 0 dB
}

type result struct {
	rate float64 // bits per symbol on air, feedback included; 0 if the link timed out
	mode *modem.Mode
}

func (t transfer) run() (result, error) {
	w := modem.Waveform{SampleRate: samplesPerSymbol * t.path.symbolRate, SymbolRate: t.path.symbolRate}
	sim := link.Simulation{Config: modem.ReceiverConfig{Waveform: w}, SamePower: !*samePeak, Swing: t.snr, SwingEvery: t.swingEvery}
	energy, err := symbolEnergy(w)
	if sim.SamePower {
		energy *= math.Pow(10, t.mode.Level()/10)
	}
	for i, c := range []**channel.Channel{&sim.Forward, &sim.Back} {
		config := t.path.config
		if config.Noise, config.Seed = energy/math.Pow(10, t.snr/10), uint64(i+1); err == nil {
			*c, err = channel.New(config)
		}
	}
	if err != nil {
		return result{}, err
	}
	file := make([]byte, t.bytes)
	rand.NewChaCha8([32]byte{}).Read(file)
	dst := struct {
		io.Writer
		io.Closer
	}{io.Discard, io.NopCloser(nil)}
	sent, received, err := sim.Transfer(context.Background(), dst, bytes.NewReader(file), link.Config{Mode: t.mode})
	if errors.Is(err, link.ErrTimeout) {
		return result{mode: t.mode}, nil
	}
	return result{8 * float64(sent.Bytes) / float64(sent.Symbols+received.Symbols), sent.Mode}, err
}

// symbolEnergy returns the energy of a symbol of the default mode.
func symbolEnergy(w modem.Waveform) (float64, error) {
	var burst modem.Buffer
	tx, err := modem.NewTransmitter(&burst, w)
	if err == nil {
		err = tx.Send(modem.Packet{Data: make([]byte, 512)})
	}
	if err != nil {
		return 0, err
	}
	return float64(kernel.Energy(burst.Samples[0])) / float64(len(burst.Samples[0])) * samplesPerSymbol, nil
}
