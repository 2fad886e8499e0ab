//go:build peers

package main

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

// An upset is something that happens to a burst on its way, at 2 samples per symbol.
// Each of its functions may be nil.
type upset struct {
	name    string
	channel func(c *channel.Config, samples int, random *rand.Rand)

	// damage changes what is received. at is a random sample of the burst, and power is the signal's.
	damage func(y []complex64, at int, power float64, random *rand.Rand) []complex64
}

func eitherSign(x float64, random *rand.Rand) float64 { return x * float64(1-2*random.IntN(2)) }

var onOffNeighbour = upset{name: "On-off neighbour, +40 dB", damage: func(y []complex64, _ int, power float64, random *rand.Rand) []complex64 {
	on, carrier := 40+random.IntN(200), 0.3*(random.Float64()-0.5) // samples; cycles per sample
	pulse := slices.Repeat([]complex64{complex(float32(100*math.Sqrt(power)), 0)}, on)
	dsp.Rotate(pulse, pulse, 0, carrier)
	for at := random.IntN(5 * on); at+on < len(y); at += 4*on + random.IntN(2*on) {
		for i, v := range pulse {
			y[at+i] += v
		}
	}
	return y
}}

var upsets = []upset{
	{name: "Clock, 500 ppm", channel: func(c *channel.Config, _ int, random *rand.Rand) { c.ClockPPM = eitherSign(500, random) }},
	{name: "Drift", channel: func(c *channel.Config, samples int, random *rand.Rand) {
		const fastest, searched = 200.0 / 4800 / 4800, 0.24 // per sample: 200 Hz/s at 2400 symbols/s; ±24% of that rate
		c.Drift = eitherSign(min(fastest, searched/float64(samples)), random)
		c.CFO = -c.Drift * float64(samples) / 2
	}},
	{name: "Carrier step, 15%", damage: func(y []complex64, at int, _ float64, random *rand.Rand) []complex64 {
		dsp.Rotate(y[at:], y[at:], 0, eitherSign(0.15/2, random))
		return y
	}},
	{name: "Gain step, 30 dB", damage: func(y []complex64, at int, _ float64, random *rand.Rand) []complex64 {
		kernel.Scale(y[at:], y[at:], float32(math.Pow(10, eitherSign(30, random)/20)))
		return y
	}},
	{name: "Slip, to 16 symbols", damage: func(y []complex64, at int, _ float64, random *rand.Rand) []complex64 {
		return slices.Concat(y[:at], y[at+int(eitherSign(float64(1+random.IntN(32)), random)):])
	}},
	onOffNeighbour,
}

// survives sends one packet through an upset.
func (t trial) survives(u upset, snr float64) bool {
	data, x, c := t.burst(snr)
	if u.channel != nil {
		u.channel(&c, len(x[0]), t.random)
	}
	y := through(c, x...)
	if u.damage != nil {
		start := slices.IndexFunc(x[0], func(v complex64) bool { return v != 0 })
		samples := len(x[0]) - start - int(float64(t.quiet)*t.perSymbol)
		y = u.damage(y, start+t.random.IntN(samples), energy(x...)/float64(samples), t.random)
	}
	return slices.ContainsFunc(t.receive(y), func(got []byte) bool { return bytes.Equal(got, data) })
}

// dirtySignals prints the loss under each upset, 10 dB above a mode's threshold.
func dirtySignals() {
	const margin, bytes = 10, 256
	headings := []string{fmt.Sprintf("Lost, %d bytes", bytes)}
	for _, u := range upsets {
		headings = append(headings, u.name)
	}
	t := newTable(headings...)
	for _, name := range []string{"robust", "fast", "qpsk-0.4", "qpsk-0.9", "qam16-1.3", "qam16-1.7", "weak", "agile", "unitary", "mimo", "qam64-3.3", "qam256-5.1", "qam16-1.6-steady", "qam256-4.6-steady"} {
		m := modeNamed(name)
		var cells []cell
		for _, u := range upsets {
			cells = append(cells, func() string {
				t, lost := ours(m, bytes).on(awgn), 0
				for range *packets {
					if !t.survives(u, expected(m, bytes, awgn)+margin) {
						lost++
					}
				}
				return percent(float64(lost) / float64(*packets))
			})
		}
		t.add(label(m), cells...)
	}
	t.print()
}
