// Package scene makes wide captures that hold several senders, for tests and figures.
package scene

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/signaltest"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A Sender sends one stream of random bytes.
type Sender struct {
	modem.Waveform // but for its SampleRate
	Mode           *modem.Mode
	Bytes, Packets int     // Packets of Bytes each; one by default
	Start          float64 // seconds
	SNR            float64 // Es/N0 in dB
	ClockPPM       float64
	Doppler        float64 // fd·Ts, on two paths a symbol apart
	Seed           uint64
}

// Data returns what the sender sends.
func (s Sender) Data() []byte {
	random := rand.New(rand.NewPCG(s.Seed, 1))
	data := make([]byte, s.Bytes*cmp.Or(s.Packets, 1))
	for i := range data {
		data[i] = byte(random.Uint32())
	}
	return data
}

// Render returns the senders in white noise of unit power, and a little noise after them.
func Render(rate float64, seed uint64, senders ...Sender) ([]complex64, error) {
	var sum []complex64
	for _, s := range senders {
		x, err := s.render(rate)
		if err != nil {
			return nil, err
		}
		start := int(s.Start * rate)
		if missing := start + len(x) + len(x)/16 - len(sum); missing > 0 {
			sum = append(sum, make([]complex64, missing)...)
		}
		kernel.AddScaled(sum[start:][:len(x)], x, 1)
	}
	kernel.AddScaled(sum, signaltest.Noise(len(sum), seed), 1)
	return sum, nil
}

func (s Sender) render(rate float64) ([]complex64, error) {
	s.SampleRate = rate
	w, err := s.Complete()
	if err != nil {
		return nil, err
	}
	perSymbol := rate / w.SymbolRate
	w.SampleRate /= 1 + s.ClockPPM/1e6
	w.Offset /= 1 + s.ClockPPM/1e6
	var air modem.Buffer
	transmitter, err := modem.NewTransmitter(&air, w)
	if err != nil {
		return nil, err
	}
	stream, err := transmitter.Stream(s.Mode, s.Bytes)
	if err != nil {
		return nil, err
	}
	stream.Write(s.Data()) // an error sticks
	if err := stream.Close(); err != nil {
		return nil, err
	}
	x := air.Samples[0]
	kernel.Scale(x, x, float32(math.Sqrt(math.Pow(10, s.SNR/10)/perSymbol/signaltest.Power(x))))
	if s.Doppler == 0 {
		return x, nil
	}
	fading, err := channel.New(channel.Config{
		Paths: []channel.Path{{Power: 1}, {Delay: perSymbol, Power: 1}}, Doppler: s.Doppler / perSymbol, Seed: s.Seed,
	})
	if err != nil {
		return nil, err
	}
	return fading.Flush(fading.Append(nil, air.Samples))[0], nil
}
