package brief

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
)

// A trial is bursts at random times and carriers, each through a channel of its own.
type trial struct {
	profile   string  // "" is noise alone
	ebN0      float64 // dB, at peak power, for 80 bits
	bandwidth float64 // Hz; 0 means 100
	drift     float64 // the most, in Hz/s at 100 Hz
	config    Config  // with no antennas, one antenna and ±200 Hz at 100 Hz
}

func (tr trial) complete() trial {
	if tr.config.Antennas == 0 {
		tr.config = Config{Antennas: 1, MaxFrequency: 2.5}
	}
	if tr.bandwidth == 0 {
		tr.bandwidth = 100
	}
	return tr
}

func randomMessage(rng *rand.Rand) Message {
	m := Message{Kind: rng.IntN(MaxKind + 1), Data: make([]byte, MaxBytes)}
	for i := range m.Data {
		m.Data[i] = byte(rng.Uint32())
	}
	return m
}

func (m Message) equal(other Message) bool {
	return m.Kind == other.Kind && bytes.Equal(m.Data, other.Data)
}

// noiseFor returns the variance per sample at which a burst of magnitude 1 has an Eb/N0.
func noiseFor(ebN0 float64, samplesPerSymbol int) float64 {
	return float64(Symbols*samplesPerSymbol) / (8 * MaxBytes) / math.Pow(10, ebN0/10)
}

// send returns so many symbols of a stream that holds one burst.
func (tr trial) send(t testing.TB, rng *rand.Rand, s *Signal, at placement, symbols int) [][]complex64 {
	rate := float64(tr.config.SamplesPerSymbol())
	var c channel.Config
	if tr.profile != "" {
		profile, err := channel.ProfileNamed(tr.profile)
		if err != nil {
			t.Fatal(err)
		}
		c = profile.Config(rate * SymbolsPerHertz * tr.bandwidth)
	}
	c.Outputs = tr.config.Antennas
	c.CFO = (at.frequency - at.drift*(at.start+Symbols/2)) / rate
	c.Drift = at.drift / (rate * rate)
	c.Noise = noiseFor(tr.ebN0, int(rate))
	c.Seed = rng.Uint64()
	air, err := channel.New(c)
	if err != nil {
		t.Fatal(err)
	}
	x := make([]complex64, symbols*int(rate))
	s.Sample(x, -at.start, 1/rate)
	return air.Flush(air.Append(nil, [][]complex64{x}))
}

func (tr trial) randomPlacement(rng *rand.Rand) placement {
	return placement{
		start:     hopSymbols * rng.Float64(),
		frequency: tr.config.MaxFrequency * (2*rng.Float64() - 1),
		drift:     tr.drift / (80 * 80) * (2*rng.Float64() - 1),
	}
}

// run sends bursts one after another, and counts those lost and the wrong messages.
func (tr trial) run(t testing.TB, seed uint64, bursts int) (lost, wrong int, stats Stats) {
	tr = tr.complete()
	rng := rand.New(rand.NewPCG(seed, 0))
	r := NewReceiver(tr.config)
	var sent []Message
	var got []Burst
	for range bursts {
		m := randomMessage(rng)
		sent = append(sent, m)
		got = r.Append(got, tr.send(t, rng, Modulate(m), tr.randomPlacement(rng), Symbols+hopSymbols))
	}
	got = r.Flush(got)
	for _, b := range got {
		if !slices.ContainsFunc(sent, b.equal) {
			wrong++
		}
	}
	return bursts - len(got) + wrong, wrong, r.Stats()
}
