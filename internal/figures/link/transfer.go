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

// A path is a waveform and a channel without its noise.
type path struct {
	name       string
	waveform   modem.Waveform
	turnaround time.Duration // 0 for the default
	config     channel.Config
	conditions modem.Conditions // the same, for Mode.Needs
}

func wide(symbolRate float64) modem.Waveform {
	return modem.Waveform{SampleRate: samplesPerSymbol * symbolRate, SymbolRate: symbolRate}
}

func narrow(hertz float64) modem.Waveform {
	w := wide(modem.SymbolRateFor(hertz))
	w.Bandwidth = hertz
	return w
}

// hfTurnaround is that of a transceiver on a sound card.
const hfTurnaround = 500 * time.Millisecond

var (
	awgn     = path{name: "AWGN", waveform: wide(250e3)}
	twoPaths = path{
		name: "2 paths 1e-3", waveform: wide(250e3), conditions: modem.Conditions{Doppler: 1e-3, DelaySpread: 0.5},
		config: channel.Config{Paths: []channel.Path{{Power: 1}, {Delay: samplesPerSymbol, Power: 1}}, Doppler: 1e-3 / samplesPerSymbol},
	}
	hfQuiet = path{name: "AWGN", waveform: wide(1800), turnaround: hfTurnaround}
)

func hfPoor(w modem.Waveform) path {
	const dopplerHz, delaySpread = 0.7, 1e-3
	profile, _ := channel.ProfileNamed("hf-poor") // the name is a constant
	conditions := modem.Conditions{Doppler: dopplerHz / w.SymbolRate, DelaySpread: delaySpread * w.SymbolRate}
	return path{name: "HF poor", waveform: w, turnaround: hfTurnaround, config: profile.Config(w.SampleRate), conditions: conditions}
}

type transfer struct {
	path       path
	snr        float64 // Es/N0 in dB
	samePeak   bool    // and the Es/N0 is that of robust
	bytes      int
	file       []byte // in place of random bytes
	mode       *modem.Mode
	swingEvery time.Duration // between snr and 0 dB
	seed       uint64
}

type result struct {
	rate    float64 // bits per symbol on air, feedback included; 0 if the link timed out
	seconds float64 // from the first call to the confirmation
	mode    *modem.Mode
}

func (t transfer) run() (result, error) {
	w := t.path.waveform
	sim := link.Simulation{Config: modem.ReceiverConfig{Waveform: w}, SamePower: !t.samePeak, Swing: t.snr, SwingEvery: t.swingEvery, Seed: t.seed}
	sim.Antennas, sim.Config.Antennas = t.path.config.Inputs, t.path.config.Outputs
	energy, err := symbolEnergy(w)
	if err != nil {
		return result{}, err
	}
	if sim.SamePower {
		energy *= math.Pow(10, w.Level(t.mode)/10)
	}
	for i, c := range []**channel.Channel{&sim.Forward, &sim.Back} {
		config := t.path.config
		config.Noise = energy / math.Pow(10, t.snr/10)
		config.Seed = 2*t.seed + uint64(i+1)
		*c, err = channel.New(config)
		if err != nil {
			return result{}, err
		}
	}
	file := t.file
	if file == nil {
		file = make([]byte, t.bytes)
		rand.NewChaCha8([32]byte{}).Read(file)
	}
	dst := struct {
		io.Writer
		io.Closer
	}{io.Discard, io.NopCloser(nil)}
	config := link.Config{Mode: t.mode, Turnaround: t.path.turnaround}
	if *keyed {
		config.Key = new(link.Key)
	}
	sent, received, err := sim.Transfer(context.Background(), dst, bytes.NewReader(file), config)
	if errors.Is(err, link.ErrTimeout) {
		return result{seconds: math.Inf(1), mode: t.mode}, nil
	}
	rate := 8 * float64(sent.Bytes) / float64(sent.Symbols+received.Symbols)
	return result{rate, (sent.Calling + sent.Elapsed).Seconds(), sent.Mode}, err
}

// meanSeconds returns how long the transfer takes, over several seeds.
func (t transfer) meanSeconds() (mean float64) {
	var transfers []transfer
	for t.seed = range *seeds {
		transfers = append(transfers, t)
	}
	for _, r := range runAll(transfers) {
		mean += r.seconds / float64(*seeds)
	}
	return mean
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
