package mend_test

import (
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
	"github.com/pilotless-sdr/pilotless/modem/internal/burst/bursttest"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/mend"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

var (
	robust, unitary = synth.Words("so:n=22,k=11"), synth.Words("ustm:t=4,m=1,l=64")
	dense           = synth.Words("so:n=14,k=11")
	qpsk, qam16     = synth.Ladder(2, 1, 2), synth.Ladder(4, 1, 2)
	qam64, qam256   = synth.Ladder(6, 2, 3), synth.Ladder(8, 3, 4)
)

// A damage changes the samples of a burst, as a rule from one of its symbols on.
type damage func(x []complex64) []complex64

func after(x []complex64, symbol int) []complex64 { return x[2*(synth.Lead+symbol):] }

func mirror(x []complex64) []complex64 {
	for i, v := range x {
		x[i] = complex(imag(v), real(v))
	}
	return x
}

func gain(symbol int, factor float32) damage {
	return func(x []complex64) []complex64 {
		kernel.Scale(after(x, symbol), after(x, symbol), factor)
		return x
	}
}

func retune(symbol int, offset float64) damage {
	return func(x []complex64) []complex64 {
		dsp.Rotate(after(x, symbol), after(x, symbol), 0, offset/2)
		return x
	}
}

func drop(symbol, samples int) damage {
	return func(x []complex64) []complex64 {
		at := 2 * (synth.Lead + symbol)
		return slices.Concat(x[:at], x[at+samples:])
	}
}

func add(other synth.Interferer, dB float64) damage {
	return func(x []complex64) []complex64 { return other.Add(x, dB) }
}

func unbalance(dB, radians, late float64) damage {
	return func(x []complex64) []complex64 {
		synth.Unbalance(x, dB, radians, late)
		return x
	}
}

// pulses makes a sixth of the time very loud, for so many symbols at once.
func pulses(symbol, length int) damage {
	return func(x []complex64) []complex64 {
		for at := 2 * (synth.Lead + symbol); at+2*length < len(x); at += 12*length + 2 {
			synth.AddNoise(x[at:at+2*length], 1e4, uint64(at))
		}
		return x
	}
}

func TestEachHypothesisMendsItsFault(t *testing.T) {
	clean, strong := synth.Channel{SNR: 16}, synth.Channel{SNR: 30}
	drifting := func(drift float64) synth.Channel {
		return synth.Channel{SNR: 16, Carrier: acquire.Carrier{Drift: drift}}
	}
	tested := map[string]bool{"no interference": true} // it has a test of its own
	for _, c := range []struct {
		name       string
		scheme     layout.Scheme
		bytes      int
		channel    synth.Channel
		damage     damage
		hypothesis string
	}{
		{"mirrored QAM", qam16, 1100, clean, mirror, ""},
		{"mirrored complex words", unitary, 300, clean, mirror, "other sideband"},
		{"gain step", qam16, 1100, clean, gain(2700, 0.03), "gain step"},
		{"neighbour", qam16, 550, clean, pulses(300, 14), "loud stretch"},
		{"weak narrow signal", qam64, 400, strong, add(synth.FSK(200, 6.25, 6.25, 8), -6), "interference"},
		{"sparks", qpsk, 200, clean, pulses(300, 4), "interference"},
		{"IQ imbalance", qam256, 500, strong, unbalance(2, 0.17, 0), "mirror image"},
		{"carrier that settles", qam64, 500, synth.Channel{SNR: 22, Carrier: acquire.Carrier{Settling: 0.012, Decay: 1.0 / 400}}, nil, "settling carrier"},
		{"buffer dropped among anchors", qam16, 500, clean, drop(1500, 171), "jump"},
		{"buffer repeated among words", robust, 128, clean, drop(2500, -150), "jump"},
		{"echo that takes over", dense, 400, synth.Channel{SNR: 20, Paths: synth.GrowingEcho()}, nil, "drowned words"},
		{"drift that the preamble shows", robust, 96, drifting(3e-5), nil, ""},
		{"drift that it does not", qam16, 1100, drifting(2e-6), nil, "carrier drift"},
		{"retune among words", robust, 96, clean, retune(2400, 0.12), "jump"},
		{"retune among anchors", qpsk, 550, clean, retune(2700, 0.12), "jump"},
		{"slip among anchors", qpsk, 550, clean, drop(2700, 21), "jump"},
		{"retune within the preamble", qam16, 64, clean, retune(270, -0.04), "jump"},
		{"retune early in a long preamble", robust, 64, synth.Channel{SNR: 5}, retune(800, 0.15), "early jump"},
		{"false spectral line", robust, 600, synth.Channel{SNR: -2.5}, synth.AddFalseLine, "other clock"},
	} {
		tested[c.hypothesis] = true
		t.Run(c.name, func(t *testing.T) {
			b := synth.Send(c.scheme, c.bytes)
			x := c.channel.Render(b.Symbols)
			if c.damage != nil {
				x = c.damage(x)
			}
			given := slices.Clone(x)
			a := bursttest.Receive(t, c.scheme, b, x)
			if a.Hypothesis != c.hypothesis || c.hypothesis == "" && a.Passes > 2 {
				t.Errorf("%q succeeded after %d passes, want %q", a.Hypothesis, a.Passes, c.hypothesis)
			}
			if !slices.Equal(x, given) {
				t.Error("the samples have changed")
			}
			synth.Near(t, "drift", a.Sync.Signal.Drift, c.channel.Carrier.Drift, 0.05*c.channel.Carrier.Drift)
		})
	}
	for _, h := range mend.ForPayload {
		if !tested[h.Name] {
			t.Errorf("%q has no case", h.Name)
		}
	}
}

func TestAnEchoThatPassedForInterferenceIsLeftAlone(t *testing.T) {
	decoder := burst.NewDecoder(synth.Filter(), "")
	b := synth.Send(qam256, 500)
	echo := synth.Channel{SNR: 35, Paths: []synth.Path{synth.Steady(0, 0), synth.Steady(4.8, -1)}}
	x := [][]complex64{echo.Render(b.Symbols)}
	lock, _ := decoder.ReadHeader(x, bursttest.Scanned, b.Preamble)
	lock.Interfered = true
	if a := decoder.Decode(x, lock, qam256, nil); !a.Done || a.Hypothesis != "no interference" {
		t.Errorf("done is %v, by %q", a.Done, a.Hypothesis)
	}
}

func TestEachHypothesisMendsItsHeader(t *testing.T) {
	decoder := burst.NewDecoder(synth.Filter(), "")
	b := synth.Send(qam16, 64)
	damages := map[string]damage{"gain step": gain(200, 0.01), "loud stretch": pulses(7, 4), "jump": retune(200, 0.15)}
	for name, damage := range damages {
		lock, ok := decoder.ReadHeader([][]complex64{damage(synth.Channel{SNR: 16}.Render(b.Symbols))}, bursttest.Scanned, b.Preamble)
		if !ok || lock.Header != b.Header || lock.Hypothesis != name {
			t.Errorf("%s: ok is %v, by %q", name, ok, lock.Hypothesis)
		}
	}
	for _, h := range mend.ForHeader {
		if damages[h.Name] == nil {
			t.Errorf("%q has no case", h.Name)
		}
	}
}

// One sync word of a preamble matches another of the same, at the distance between them.
func TestPreambleThatLiesElsewhereIsNoSlip(t *testing.T) {
	decoder := burst.NewDecoder(synth.Filter(), "")
	b := synth.Send(qam16, 64)
	x := synth.Channel{SNR: 30}.Render(b.Symbols)
	early := b.Preamble.Groups[1]
	x = slices.Concat(make([]complex64, 2*early), x)[:2*(b.Preamble.Symbols()+2*synth.Lead)]
	synth.AddNoise(x, 1e-3, 1)
	lock, ok := decoder.ReadHeader([][]complex64{x}, synth.Nominal, b.Preamble)
	if ok {
		t.Errorf("a header is read %d symbols early, by %q", early, lock.Hypothesis)
	}
}

// Words side by side fit as well a whole word further on.
func TestSlipsAmongWordsAreBridgedEitherWay(t *testing.T) {
	b := synth.Send(robust, 128)
	for _, samples := range []int{-31, -27, -17, 15, 25, 32} {
		bursttest.Receive(t, robust, b, drop(2670, samples)(synth.Channel{SNR: 6}.Render(b.Symbols)))
	}
}

// Anchors after a jump fit neither sideband, and the phase jumps too.
func TestJumpsAreMendedWhereverTheyFall(t *testing.T) {
	for _, c := range []struct {
		scheme layout.Scheme
		bytes  int
		at     []int
	}{{qam16, 200, []int{480, 700}}, {qam16, 64, []int{465, 480, 500, 520}}, {qam16, 1200, []int{2500, 3300}}, {robust, 128, []int{800, 1000}}} {
		b := synth.Send(c.scheme, c.bytes)
		for i, at := range c.at {
			for _, step := range []float64{-0.15, 0.05, 0.15} {
				x := synth.Channel{SNR: 16, Seed: uint64(i)}.Render(b.Symbols)
				after := x[2*(synth.Lead+at):]
				dsp.Rotate(after, after, 0.3*float64(i+1), step/2)
				bursttest.Receive(t, c.scheme, b, x)
			}
		}
	}
}
