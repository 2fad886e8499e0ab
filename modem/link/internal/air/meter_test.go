package air

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/modem"
)

const symbolRate, sampleRate = 1800, 3600

// A signal gives its next sample, which lies at t seconds.
type signal func(t float64) complex128

func dB(x float64) float64 { return math.Pow(10, x/20) }

// noise has power 1 within the symbol rate.
func noise(seed uint64) signal {
	r := rand.New(rand.NewPCG(seed, 0))
	return func(float64) complex128 { return complex(r.NormFloat64(), r.NormFloat64()) }
}

// fsk has power 1.
func fsk(lowest, step, baud float64, tones int) signal {
	r, phase, symbol, hz := rand.New(rand.NewPCG(2, 0)), 0.0, -1, 0.0
	return func(t float64) complex128 {
		if int(t*baud) > symbol {
			symbol, hz = int(t*baud), lowest+step*float64(r.IntN(tones))
		}
		phase += 2 * math.Pi * hz / sampleRate
		return cmplx.Rect(1, phase)
	}
}

// filtered returns a signal through a filter that is about so many hertz wide.
func filtered(s signal, hz float64) signal {
	taps, past := make([]float64, 41), make([]complex128, 41)
	for i := range taps {
		taps[i] = dsp.RootRaisedCosine(float64(i-20)*hz/sampleRate, 0.15) * hz / sampleRate
	}
	return func(t float64) (y complex128) {
		copy(past, past[1:])
		past[40] = s(t)
		for i, h := range taps {
			y += past[i] * complex(h, 0)
		}
		return y
	}
}

// qpsk fills the band, at power 1.
func qpsk() signal {
	r, n := rand.New(rand.NewPCG(3, 0)), 0
	return filtered(func(float64) complex128 {
		if n++; n%2 == 0 {
			return 0
		}
		return cmplx.Rect(2, math.Pi/2*float64(r.IntN(4)))
	}, symbolRate)
}

// scaled changes a signal's level between two times.
func scaled(s signal, gain, from, to float64) signal {
	return func(t float64) complex128 {
		if t >= from && t < to {
			return s(t) * complex(gain, 0)
		}
		return s(t)
	}
}

// withNoise adds a signal at a level in dB, from a time on.
func withNoise(s signal, level, from float64) signal {
	n := noise(1)
	s = scaled(s, 0, 0, from)
	return func(t float64) complex128 { return n(t) + s(t)*complex(dB(level), 0) }
}

func TestMeterTellsSignalsFromNoise(t *testing.T) {
	const busy, clear = true, false
	for _, c := range []struct {
		name     string
		heard    signal
		from, to float64 // seconds in which the verdict must hold
		want     bool
	}{
		{"noise", noise(1), 0, 120, clear},
		{"noise through a transceiver's filter", filtered(noise(1), 1800), 0, 30, clear},
		{"a spike at 0 Hz", withNoise(func(float64) complex128 { return 1 }, 20, 0), 0, 5, clear},
		{"a strong neighbour", withNoise(fsk(1500, 6.25, 6.25, 8), 20, 0), 0, 5, clear},
		{"a dropout", scaled(noise(1), 0, 2, 2.35), 0, 6, clear},
		{"a dip of 3 s", scaled(noise(1), dB(-20), 2, 5), 0, 9, clear},
		{"a dip at the start", scaled(noise(1), dB(-30), 0, 0.5), 0, 4, clear},
		{"a dip of 40 s", scaled(noise(1), dB(-20), 2, 42), 48, 52, clear},
		{"more noise for good", scaled(noise(1), dB(10), 2, 999), 304, 306, clear},

		{"a wide signal like noise", scaled(noise(1), dB(5), 2, 999), 2.4, 290, busy},
		{"FT8 under the noise", withNoise(fsk(-300, 6.25, 6.25, 8), -4, 3), 4, 30, busy},
		{"FT8 from the start", withNoise(fsk(700, 6.25, 6.25, 8), -4, 0), 0.8, 10, busy},
		{"a carrier from the start", withNoise(fsk(-1000, 0, 1, 1), -6, 0), 0.8, 10, busy},
		{"RTTY from the start", withNoise(fsk(400, 170, 45.45, 2), 0, 0), 0.8, 10, busy},
		{"500 Hz like noise from the start", withNoise(filtered(noise(4), 500), 10, 0), 0.8, 10, busy},
		{"wide PSK from the start", withNoise(qpsk(), 12, 0), 0.8, 10, busy},
	} {
		m, err := newMeter(modem.Waveform{SampleRate: sampleRate, SymbolRate: symbolRate})
		if err != nil {
			t.Fatal(err)
		}
		block := make([]complex64, 180)
		for n := 0; float64(n) < c.to*sampleRate; {
			for i := range block {
				block[i] = complex64(0.01 * c.heard(float64(n)/sampleRate))
				n++
			}
			v := m.add(block, false)
			if now := float64(n) / sampleRate; now >= c.from && v.busyFor(nil) != c.want {
				t.Errorf("%s: at %.2f s the verdict is %+v", c.name, now, v)
				break
			}
		}
	}
}

type connectedStation struct{ Station }

func (connectedStation) Connected() bool { return true }

func TestAConnectionGivesWayOnlyToPower(t *testing.T) {
	if (verdict{shaped: true}).busyFor(connectedStation{}) || !(verdict{loud: true}).busyFor(connectedStation{}) {
		t.Error("a connection must ignore a narrow signal, and not a loud one")
	}
}
