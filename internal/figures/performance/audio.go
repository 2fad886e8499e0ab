//go:build peers

package main

import (
	"bytes"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/dsp/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	audioRate      = 8000 // samples/s, which codec2 needs
	audioBytes     = 1500
	noiseBandwidth = 3000 // Hz
	lowEdge        = 300  // Hz, where a transceiver's filter is 6 dB down
	highEdge       = 2700
	mistuning      = 20   // Hz at most; codec2 searches ±50
	audioLevel     = 3000 // RMS of signal and noise, in steps of 16 bits
	audioPackets   = 200  // for each point of a curve
)

var voiceBand = modem.Waveform{SampleRate: audioRate, SymbolRate: 1800, Offset: 1500}

// An audioModem sends packets as 16-bit sound. Its functions may run at once.
type audioModem struct {
	name     string
	bytes    int
	packets  int // for each point of a curve
	send     func(payload []byte) []int16
	receives func(sound []int16, payload []byte) bool
}

func ourAudioModem(mode string) audioModem {
	send := func(payload []byte) []int16 {
		var burst modem.Buffer
		check(must(modem.NewTransmitter(&burst, voiceBand)).Send(modem.Packet{Mode: modeNamed(mode), Data: payload}))
		return realParts(burst.Samples[0], 1<<14)
	}
	receives := func(sound []int16, payload []byte) bool {
		rx, filter := must(modem.NewReceiver(modem.ReceiverConfig{Waveform: voiceBand})), dsp.NewAnalytic(200.0/audioRate)
		heard := rx.Flush(rx.Append(nil, [][]complex64{filter.Flush(filter.Append(nil, fromSound(sound)))}))
		return slices.ContainsFunc(heard, func(b modem.Burst) bool { return b.Err == nil && bytes.Equal(b.Data, payload) })
	}
	return audioModem{"`" + mode + "`", audioBytes, audioPackets, send, receives}
}

func realParts(x []complex64, gain float64) []int16 {
	sound := make([]int16, len(x))
	for i, v := range x {
		sound[i] = int16(min(max(math.Round(gain*float64(real(v))), math.MinInt16), math.MaxInt16))
	}
	return sound
}

func fromSound(sound []int16) []complex64 {
	x := make([]complex64, len(sound))
	for i, v := range sound {
		x[i] = complex(float32(v)/(1<<15), 0)
	}
	return x
}

// sideband keeps lowEdge to highEdge, and no negative frequency. The filter has
// linear phase, and skirts 200 Hz wide.
func sideband(x []complex64) []complex64 {
	const half = 80
	const centre, width = (lowEdge + highEdge) / 2.0 / audioRate, (highEdge - lowEdge) * 1.0 / audioRate
	taps := make([]complex64, 2*half)
	for k := range taps {
		t := float64(k) - half + 0.5
		hann := 0.5 + 0.5*math.Cos(math.Pi*t/half)
		taps[k] = complex64(cmplx.Rect(hann*math.Sin(math.Pi*width*t)/(math.Pi*t), 2*math.Pi*centre*t))
	}
	padded, y := slices.Concat(make([]complex64, len(taps)), x, make([]complex64, len(taps))), make([]complex64, len(x)+len(taps))
	for i := range y {
		y[i] = kernel.DotConj(padded[i:][:len(taps)], taps)
	}
	return y
}

// overHF passes a burst through a transmitter's filter, the channel and a
// receiver's filter. The SNR is the power sent over the noise in 3 kHz.
func overHF(sound []int16, c channel.Config, snr float64, rng *rand.Rand) []int16 {
	x := sideband(fromSound(sound))
	power := float64(kernel.Energy(x)) / float64(len(sound))
	noise := power / math.Pow(10, snr/10)
	c.Noise, c.Seed = noise*audioRate/noiseBandwidth, rng.Uint64()
	c.CFO, c.Delay = mistuning*(2*rng.Float64()-1)/audioRate, audioRate*(1+rng.Float64())/4
	y := sideband(through(c, append(x, make([]complex64, audioRate/2)...)))
	return realParts(y, audioLevel/math.Sqrt((power+noise)/2))
}

// curve gives the loss against the SNR in 3 kHz.
func (m audioModem) curve(c channel.Config) curve {
	measure := func(snr float64, packets int) float64 {
		lost := make([]bool, packets*m.packets/pointPackets)
		var cores errgroup.Group
		cores.SetLimit(runtime.GOMAXPROCS(0))
		for i := range lost {
			cores.Go(func() error {
				payload := randomBytes(i, m.bytes)
				lost[i] = !m.receives(overHF(m.send(payload), c, snr, rand.New(rand.NewPCG(1, uint64(i)))), payload)
				return nil
			})
		}
		cores.Wait()
		all := len(lost)
		return float64(len(slices.DeleteFunc(lost, func(l bool) bool { return !l }))) / float64(all)
	}
	return curve{measure: measure, points: map[float64]float64{}}
}

// compareAudio prints the SNR in 3 kHz for 10% loss, beside codec2's.
func compareAudio() {
	poor := must(channel.ProfileNamed("hf-poor")).Config(audioRate)
	printHeadings("Modem", "Bytes", "Bit/s", "Peak to mean, dB", "AWGN", "HF poor")
	for _, m := range []audioModem{datac3, ourAudioModem("robust"), datac1} {
		burst := sideband(fromSound(m.send(randomBytes(0, m.bytes))))
		samples := float64(len(m.send(make([]byte, m.bytes))))
		peak := 0.0
		for _, v := range burst {
			peak = max(peak, cmplx.Abs(complex128(v)))
		}
		printRow(m.name, fmt.Sprint(m.bytes), fmt.Sprintf("%.0f", 8*float64(m.bytes)*audioRate/samples),
			fmt.Sprintf("%.1f", 10*math.Log10(peak*peak*samples/float64(kernel.Energy(burst)))),
			m.curve(channel.Config{}).cell(0), m.curve(poor).cell(0))
	}
}
