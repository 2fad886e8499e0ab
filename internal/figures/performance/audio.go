//go:build peers

package main

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	audioRate      = 8000 // samples/s, which codec2 needs
	noiseBandwidth = 3000 // Hz
	lowEdge        = 300  // Hz, where a transceiver's filter is 6 dB down
	highEdge       = 2700
	audioLevel     = 3000 // RMS of signal and noise, in steps of 16 bits
)

var voiceBand = modem.Waveform{SampleRate: audioRate, Bandwidth: highEdge - lowEdge, Offset: 1500}

// An audioPath is what a sender and a receiver do to sound. Each keeps only the positive
// frequencies.
type audioPath struct {
	name          string
	send, receive func(x []complex64) []complex64
}

var (
	transceivers = audioPath{"through filters", sideband, sideband}
	audioPaths   = []audioPath{
		{"alone", analytic, analytic},
		transceivers,
		{"amplified", func(x []complex64) []complex64 { return amplified(analytic(x)) }, analytic},
	}
)

func analytic(x []complex64) []complex64 {
	filter := dsp.NewAnalytic(100.0 / audioRate)
	return filter.Flush(filter.Append(nil, x))
}

// inThreeKHz turns Es/N0 on HF into the SNR that is the custom there, in dB.
var inThreeKHz = 10 * math.Log10(1.0*hfRate/noiseBandwidth)

// overAudio returns a modem that sends packets as 16-bit sound. Whatever its own
// symbols, Es/N0 counts hfRate of them.
func overAudio(path audioPath, name string, bytes int, send func(payload []byte) []int16, receive func(sound []int16) [][]byte) contender {
	s := station{
		send: func(data []byte) [][]complex64 { return [][]complex64{path.send(fromSound(send(data)))} },
		receive: func(x []complex64) [][]byte {
			x = path.receive(x)
			return receive(realParts(x, audioLevel/math.Sqrt(energy(x)/2/float64(len(x)))))
		},
	}
	return contender{name: name, bytes: bytes, perSymbol: 1.0 * audioRate / hfRate, quiet: hfRate / 2, open: func() station { return s }}
}

func oursAsAudio(m *modem.Mode, bytes int, path audioPath) contender {
	send := func(payload []byte) []int16 {
		var burst modem.Buffer
		check(must(modem.NewTransmitter(&burst, voiceBand)).Send(modem.Packet{Mode: m, Data: payload}))
		return realParts(burst.Samples[0], 1<<14)
	}
	receive := func(sound []int16) [][]byte {
		rx := must(modem.NewReceiver(modem.ReceiverConfig{Waveform: voiceBand, Brief: []*modem.Mode{}}))
		return payloads(decode(rx, analytic(fromSound(sound))))
	}
	return overAudio(path, label(m)+" as audio, "+path.name, bytes, send, receive)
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
	padded, y := slices.Concat(make([]complex64, half), x, make([]complex64, half)), make([]complex64, len(x))
	for i := range y {
		y[i] = kernel.DotConj(padded[i:][:len(taps)], taps)
	}
	return y
}
