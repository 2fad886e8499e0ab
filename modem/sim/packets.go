package sim

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	// A burst starts after one to two times this many symbols of noise, and is
	// followed by as many.
	quietSymbols = 128
	// maxPacketSamples bounds the samples of one burst, over all antennas.
	maxPacketSamples = 1 << 24

	maxBackoff = 1e20
)

// PacketConfig describes an experiment on packets. Each is sent as a burst that
// starts at a random time, to a fraction of a sample, and meets fading of its
// own. The receiver is told nothing but the rates.
type PacketConfig struct {
	Mode  *modem.Mode // nil for the default
	Bytes int         // of random data in a packet

	// Receiver holds the rates of both ends, the receive antennas and the carrier
	// search. Its Custom, Live and Trace are not used.
	Receiver modem.ReceiverConfig

	// Channel holds the fading and the faults of the radios, in samples. The
	// experiment sets its Inputs, Outputs, Noise and Seed.
	Channel channel.Config

	// Backoff, if above 0, sends each burst through [channel.Saturate], with a
	// saturation power of this many times the burst's mean power; not in dB. The
	// SNR counts the energy that leaves this amplifier.
	Backoff float64

	// ReplayStep is the seconds of a replayed channel from each packet to the next,
	// if that is more than a burst lasts. The first packet meets the channel's start.
	ReplayStep float64
}

// NewPackets returns an experiment on packets through the whole modem.
func NewPackets(c PacketConfig) (*Experiment, error) {
	c.Mode = cmp.Or(c.Mode, modem.Modes()[0])
	if c.Bytes < 1 || c.Bytes > modem.MaxPacket {
		return nil, fmt.Errorf("a packet of %d bytes is not between 1 and %d", c.Bytes, modem.MaxPacket)
	}
	if !(c.Backoff >= 0 && c.Backoff <= maxBackoff) {
		return nil, fmt.Errorf("an amplifier's back-off of %g is not a ratio from 0 to %g", c.Backoff, maxBackoff)
	}
	c.Receiver = modem.ReceiverConfig{Waveform: c.Receiver.Waveform, MaxCFO: c.Receiver.MaxCFO, Custom: c.Mode}
	c.Receiver.Brief, c.Receiver.BriefOnly = []*modem.Mode{}, c.Mode.IsBrief() // listen for no more than is sent
	c.Receiver.Antennas = cmp.Or(c.Receiver.Antennas, 1)
	c.Channel.Inputs = c.Mode.Shape().Antennas
	c.Channel.Outputs = c.Receiver.Antennas
	c.Channel.Noise = 0
	c.Channel.Paths, c.Channel.Spectra = slices.Clone(c.Channel.Paths), slices.Clone(c.Channel.Spectra)
	if _, err := channel.New(c.Channel); err != nil {
		return nil, err
	}
	trial, err := newPacketWorker(c, 1)
	if err != nil {
		return nil, err
	}
	if _, err := trial.transmit(); err != nil {
		return nil, err
	}
	return &Experiment{
		setup: Setup{
			Mode: c.Mode.Name(), Code: c.Mode.Code(), PacketBytes: c.Bytes,
			Channel: c.describe(), RxAntennas: c.Receiver.Antennas,
		},
		bitsPerSymbol: c.bitsPerSymbol(),
		batchSize:     1,
		start:         func(float64) Result { return Result{PacketCounts: new(PacketCounts)} },
		newWorker: func(snr float64) (worker, error) {
			w, err := newPacketWorker(c, snr)
			return w.run, err
		},
	}, nil
}

func (c PacketConfig) bitsPerSymbol() float64 {
	return float64(8*c.Bytes) / float64(c.Receiver.Symbols(c.Mode, c.Bytes))
}

// rates fills in the defaults of [modem.Waveform].
func (c PacketConfig) rates() (symbolRate, samplesPerSymbol float64) {
	w, _ := c.Receiver.Complete() // the receiver reports an error
	return w.SymbolRate, w.SampleRate / w.SymbolRate
}

// describe names every setting that is not at its default, in units of the
// symbol rate, so that only like results merge.
func (c PacketConfig) describe() string {
	symbolRate, perSymbol := c.rates()
	ch, facts := c.Channel, []string{"AWGN"}
	if ch.Doppler > 0 || ch.Block > 0 {
		facts[0] = "flat fading"
	}
	if len(ch.Paths) > 1 || len(ch.Paths) == 1 && ch.Paths[0].Delay > 0 {
		paths := make([]string, len(ch.Paths))
		for i, p := range ch.Paths {
			paths[i] = fmt.Sprintf("%.6g", p.Delay/perSymbol)
			if p.Power != 1 {
				paths[i] += fmt.Sprintf(":%.4g", numeric.Decibels(p.Power))
			}
		}
		facts[0] = "paths " + strings.Join(paths, ",")
	}
	if recording := ch.Replay.Recording; recording != nil {
		facts[0] = fmt.Sprintf("replay of %s at %.10g symbols/s", recording.Name(), symbolRate)
	} else if p, ok := profileOf(ch, symbolRate*perSymbol); ok {
		facts[0] = fmt.Sprintf("%s at %.10g symbols/s", p.Name, symbolRate)
	} else if len(ch.Spectra) > 0 {
		facts = append(facts, fmt.Sprint("spectra ", ch.Spectra))
	}
	for _, setting := range []struct {
		format       string
		value, usual float64
	}{
		{"narrow pulse in %.6g symbol rates", c.Receiver.Bandwidth / symbolRate, 0},
		{"fd·Ts %.6g", ch.Doppler * perSymbol, 0},
		{"new every %.6g symbols", float64(ch.Block) / perSymbol, 0},
		{"Rician K %.6g", ch.Rician, 0},
		{"antennas correlated by %.6g", ch.Correlation, 0},
		{"carrier off by %.6g%%", 100 * ch.CFO * perSymbol, 0},
		{"drift %.6g per symbol²", ch.Drift * perSymbol * perSymbol, 0},
		{"phase noise %.6g rad/√symbol", ch.PhaseNoise * math.Sqrt(perSymbol), 0},
		{"saturation at %.6g", ch.Saturation, 0},
		{"back-off %.6g dB", numeric.Decibels(c.Backoff), math.Inf(-1)},
		{"clock off by %.6g ppm", ch.ClockPPM, 0},
		{"delay %.6g", ch.Delay / perSymbol, 0},
		{"gain %.6g dB", ch.GainDB, 0},
		{"Q gain %.6g dB", ch.IQGainDB, 0},
		{"Q phase %.6g°", ch.IQPhase * 180 / math.Pi, 0},
		{"DC on I %.6g", real(ch.DC), 0},
		{"DC on Q %.6g", imag(ch.DC), 0},
		{"%g bits", float64(ch.Bits), 0},
		{"%.6g samples/symbol", perSymbol, 4},
		{"offset %.6g%%", 100 * c.Receiver.Offset / symbolRate, 0},
		{"carrier search ±%.6g%%", cmp.Or(100*c.Receiver.MaxCFO/symbolRate, 25), 25},
	} {
		if setting.value != setting.usual {
			facts = append(facts, fmt.Sprintf(setting.format, setting.value))
		}
	}
	if ch.Mirror {
		facts = append(facts, "mirrored")
	}
	return strings.Join(facts, ", ")
}

// profileOf returns the standard channel that has these paths, if there is one.
// Of those that differ only in their Doppler it takes the nearest.
func profileOf(ch channel.Config, sampleRate float64) (nearest channel.Profile, found bool) {
	same := func(a, b channel.Path) bool { return a.Power == b.Power && math.Abs(a.Delay-b.Delay) <= 1e-9*b.Delay }
	off := func(p channel.Profile) float64 { return math.Abs(p.Doppler - ch.Doppler*sampleRate) }
	for _, p := range channel.Profiles() {
		standard := p.Config(sampleRate)
		if slices.EqualFunc(ch.Paths, standard.Paths, same) && slices.Equal(ch.Spectra, standard.Spectra) && (!found || off(p) < off(nearest)) {
			nearest, found = p, true
		}
	}
	return nearest, found
}

type packetWorker struct {
	PacketConfig
	ebn0         float64
	quietSamples int
	transmitter  *modem.Transmitter
	receiver     *modem.Receiver

	data    []byte
	sent    modem.Buffer
	silence [][]complex64
	heard   [][]complex64
	bursts  []modem.Burst
}

func newPacketWorker(c PacketConfig, snr float64) (*packetWorker, error) {
	receiver, err := modem.NewReceiver(c.Receiver)
	if err != nil {
		return nil, err
	}
	_, perSymbol := c.rates()
	samples := float64((c.Receiver.Symbols(c.Mode, c.Bytes)+3*quietSymbols)*max(c.Channel.Inputs, c.Channel.Outputs)) * perSymbol
	if samples > maxPacketSamples {
		return nil, fmt.Errorf("a packet would take %.0f samples, over the limit of %d: lower the sample rate or the packet size", samples, maxPacketSamples)
	}
	w := &packetWorker{
		PacketConfig: c, ebn0: snr / c.bitsPerSymbol(), quietSamples: int(quietSymbols * perSymbol),
		receiver: receiver, data: make([]byte, c.Bytes),
	}
	w.silence = slices.Repeat([][]complex64{make([]complex64, 2*w.quietSamples)}, c.Channel.Inputs)
	waveform := c.Receiver.Waveform
	waveform.Antennas = c.Channel.Inputs
	w.transmitter, err = modem.NewTransmitter(&w.sent, waveform)
	return w, err
}

// transmit makes the burst of w.data and returns its energy, Σ|x|².
func (w *packetWorker) transmit() (energy float64, err error) {
	empty(w.sent.Samples)
	if err := w.transmitter.Send(modem.Packet{Mode: w.Mode, Data: w.data}); err != nil {
		return 0, err
	}
	antennas := w.sent.Samples
	if w.Backoff > 0 {
		limit := math.Sqrt(w.Backoff * energyOf(antennas) / float64(len(antennas)*len(antennas[0])))
		for _, x := range antennas {
			channel.Saturate(x, limit)
		}
	}
	return energyOf(antennas), nil
}

func energyOf(antennas [][]complex64) (energy float64) {
	for _, samples := range antennas {
		for x := range slices.Chunk(samples, 4096) { // float32 sums stay exact enough
			energy += float64(kernel.Energy(x))
		}
	}
	return energy
}

func (w *packetWorker) run(_ context.Context, rng *rand.Rand, packet int64, _ int) (Result, error) {
	for i := range w.data {
		w.data[i] = byte(rng.Uint64())
	}
	energy, err := w.transmit()
	if err != nil {
		return Result{}, err
	}
	config := w.Channel
	config.Noise, config.Seed = energy/float64(8*w.Bytes)/w.ebn0, rng.Uint64()
	config.Delay = math.Abs(config.Delay - rng.Float64()) // never past the longest delay
	if config.Replay.Recording != nil {
		burst := float64(len(w.sent.Samples[0])) / config.Replay.SampleRate
		config.Replay.Start += float64(packet) * max(w.ReplayStep, burst)
	}
	air, err := channel.New(config)
	if err != nil {
		return Result{}, err
	}
	empty(w.heard)
	w.heard = air.Append(w.heard, w.quiet(w.quietSamples+rng.IntN(w.quietSamples)))
	w.heard = air.Append(w.heard, w.sent.Samples)
	w.heard = air.Flush(air.Append(w.heard, w.quiet(w.quietSamples)))

	began, unread := time.Now(), w.receiver.Stats().SyncOnly
	w.bursts = w.receiver.Flush(w.receiver.Append(w.bursts[:0], w.heard))
	counts := judge(w.bursts, w.data, w.receiver.Stats().SyncOnly > unread)
	counts.ReceiveSeconds = time.Since(began).Seconds()
	return Result{PacketCounts: counts}, nil
}

func (w *packetWorker) quiet(samples int) [][]complex64 {
	for a, zeros := range w.silence {
		w.silence[a] = zeros[:samples]
	}
	return w.silence
}

// judge counts the fate of one packet, given all that the receiver reported.
func judge(bursts []modem.Burst, sent []byte, sawSync bool) *PacketCounts {
	counts, delivered := &PacketCounts{Packets: 1}, false
	for _, b := range bursts {
		if b.Err == nil && bytes.Equal(b.Data, sent) {
			delivered = true
		} else if b.Err == nil {
			counts.WrongPayloads++
		}
	}
	switch {
	case delivered:
		return counts
	case len(bursts) > 0:
		counts.LostPayload = 1
	case sawSync:
		counts.LostHeader = 1
	default:
		counts.LostSync = 1
	}
	counts.PacketErrors = 1
	return counts
}

// empty keeps the memory of each antenna's samples.
func empty(antennas [][]complex64) {
	for a := range antennas {
		antennas[a] = antennas[a][:0]
	}
}
