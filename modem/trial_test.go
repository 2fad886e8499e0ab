package modem_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A trial sends each packet alone through a fresh channel, at 2 samples per symbol.
type trial struct {
	snr      float64 // Es/N0 in dB, over a burst's time on air
	channel  channel.Config
	receiver modem.ReceiverConfig

	// If set, vary changes the channel of each packet, and damage the first antenna's
	// samples. It is given a sample that lies within the burst.
	vary   func(c *channel.Config, random *rand.Rand)
	damage func(x []complex64, at int, random *rand.Rand) []complex64
}

func (r trial) run(t *testing.T, sent []modem.Packet) (bursts []modem.Burst) {
	waveform := cmp.Or(r.receiver.Waveform, narrow)
	r.receiver.Waveform = waveform
	r.receiver.Antennas = max(r.channel.Outputs, 1)
	rx := newReceiver(t, r.receiver)
	for i, p := range sent {
		w, c, random := waveform, r.channel, rand.New(rand.NewPCG(uint64(i), 1))
		w.Antennas = p.Mode.Shape().Antennas
		x, energy := transmit(t, w, 0, p), 0.0
		for _, row := range x {
			energy += float64(kernel.Energy(row))
		}
		c.Noise = energy / float64(p.Mode.Symbols(len(p.Data))) / math.Pow(10, r.snr/10)
		if c.Seed, c.Delay = uint64(i), 300+37.13*float64(i%10); r.vary != nil {
			r.vary(&c, random)
		}
		y := through(t, c, x)
		if r.damage != nil { // from near the start to near the end, packet by packet
			y[0] = r.damage(y[0], int(c.Delay)+len(x[0])*(2*i+1)/(2*len(sent)), random)
		}
		bursts = rx.Flush(rx.Append(bursts, y))
	}
	return bursts
}

// wantAtMost fails a test if more than so many of n packets are lost.
func (r trial) wantAtMost(t *testing.T, most, n int, mode *modem.Mode, bytes int) []modem.Burst {
	t.Helper()
	sent := packets(mode, n, bytes)
	bursts := r.run(t, sent)
	if lost := lost(t, sent, bursts); lost > most {
		t.Errorf("%s: %d of %d packets lost at %.1f dB", mode.Name(), lost, n, r.snr)
	}
	return decoded(bursts)
}

// echoes returns equal paths at delays in symbols, which fade at some fd·Ts.
func echoes(doppler float64, delays ...float64) (c channel.Config) {
	for _, delay := range delays {
		c.Paths = append(c.Paths, channel.Path{Delay: 2 * delay, Power: 1})
	}
	c.Doppler = doppler / 2
	return c
}

func profile(t *testing.T, name string, symbolRate float64) channel.Config {
	p, err := channel.ProfileNamed(name)
	if err != nil {
		t.Fatal(err)
	}
	return p.Config(2 * symbolRate)
}
