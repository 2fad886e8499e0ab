package rake_test

import (
	"math"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod/rake"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

var robust, dense = synth.Words("so:n=22,k=11"), synth.Words("so:n=14,k=11")

func wordsOf(s *layout.Words, b synth.Burst) demod.Words {
	count, parts := s.Contents(b.Header)
	return demod.Words{Code: s.Inner, Where: s.Place(parts), Count: count}
}

// A scene is a detector, and the values that pass through it.
type scene struct {
	rake.Detector
	scratch demod.Scratch
	sync    acquire.Sync
	h       estimate.Channel
	soft    demod.Soft
}

func openWith(clock rake.Clock, s *layout.Words, b synth.Burst, sync acquire.Sync) *scene {
	d := new(scene)
	d.sync = d.Open(&d.scratch, sync, wordsOf(s, b), clock).Start(&d.h, sync)
	return d
}

func open(s *layout.Words, b synth.Burst, sync acquire.Sync) *scene {
	return openWith(rake.ByPreamble, s, b, sync)
}

// passes returns the information after each of some passes without a decoder.
func passes(d *scene, b synth.Burst, n int) (information []float64) {
	nothing := make([]float32, len(b.Bits))
	for pass := 1; ; pass++ {
		d.soft = d.Detect(d.sync, &d.h, nothing)
		information = append(information, synth.Information(d.soft.LLRs, b.Bits))
		if pass == n {
			return information
		}
		d.sync, _ = d.Learn(&d.h, d.sync, nothing, pass)
	}
}

// The bits sent are the judge. The limits lie a little under what the passes reach.
func TestPassesGainInformation(t *testing.T) {
	neighbour := func(dB float64, length int) func([]complex64) {
		return func(x []complex64) {
			for at := 300; at < 3500; at += 4 * length {
				synth.AddNoise(synth.Between(x, at, at+length), math.Pow(10, dB/10), uint64(at))
			}
		}
	}
	for _, c := range []struct {
		name        string
		scheme      *layout.Words
		channel     synth.Channel
		damage      func([]complex64)
		blind, last float64
	}{
		{"noise", robust, synth.Channel{SNR: -3}, nil, 0.44, 0.625},
		{"two paths", robust, synth.Channel{Paths: synth.EqualFading(1e-3, 0, 1), SNR: -1}, nil, 0.41, 0.575},
		{"far echo in noise", robust, synth.Channel{Paths: synth.EqualFading(1e-3, 0, 17.4), SNR: 0}, nil, 0.345, 0.645},
		{"strong far echo", dense, synth.Channel{Paths: synth.EqualFading(1e-3, 0, 4.8), SNR: 25}, nil, 0.78, 0.995},
		{"three strong echoes", dense, synth.Channel{Paths: synth.EqualFading(5e-4, -9.3, 0, 2.5, 12), SNR: 25}, nil, 0.3, 0.92},
		{"loud neighbour", robust, synth.Channel{SNR: 0}, neighbour(20, 60), 0.675, 0.74},
		{"neighbour as strong", robust, synth.Channel{SNR: 2}, neighbour(3, 250), 0.84, 0.9},
		{"path that comes after the head", dense, synth.Channel{SNR: 10, Paths: []synth.Path{
			{Delay: 0, Gain: func(k float64) complex128 { return complex(min(max(2500-k, 0)/800, 1), 0) }},
			{Delay: 1, Gain: func(k float64) complex128 { return complex(0, min(max((k-1700)/800, 0.1), 1)) }},
		}}, nil, 0.2, 0.995},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := synth.Send(c.scheme, 128)
			got := passes(open(c.scheme, b, b.Sync(c.damage, c.channel)), b, 5)
			t.Logf("%.3f", got)
			synth.Within(t, "blind", got[0], c.blind, 1.001)
			synth.Within(t, "fifth pass", got[4], c.last, 1.001)
		})
	}
}

func TestTwoAntennasAreWorthThreeDecibels(t *testing.T) {
	b := synth.Send(robust, 100)
	two := passes(open(robust, b, b.Sync(nil, synth.Channel{SNR: -6, Seed: 1}, synth.Channel{SNR: -6, Seed: 2})), b, 3)
	one := passes(open(robust, b, b.Sync(nil, synth.Channel{SNR: -3})), b, 3)
	synth.Near(t, "information", two[2], one[2], 0.08)
}

func TestHeadGivesTheSINR(t *testing.T) {
	b := synth.Send(robust, 16)
	for name, damage := range map[string]func(*acquire.Signal){
		"clean":  func(*acquire.Signal) {},
		"loud":   func(s *acquire.Signal) { synth.AddNoise(synth.Between(s.Samples[0], 0, 300), 1e3, 1) },
		"erased": func(s *acquire.Signal) { s.Erase(s.Span(0, 10)); s.Erase(s.Span(30, 600)) },
	} {
		f := b.Sync(nil, synth.Channel{Paths: []synth.Path{synth.Steady(0, -3), synth.Steady(1, -3)}, SNR: 12})
		damage(&f.Signal)
		sinr := rake.Measure(f, robust.Inner).SINR
		synth.Near(t, name, synth.Decibels(sinr), 12, 0.8)
	}
}

func TestOnlyAStrongFirstPassIsSearched(t *testing.T) {
	b := synth.Send(robust, 16)
	for _, c := range []struct {
		snr          float64
		asked, given string
	}{{15, "", "auto"}, {-3, "", "exhaustive"}, {3, "tight", "tight"}} {
		d := open(robust, b, b.Sync(nil, synth.Channel{SNR: c.snr}))
		d.scratch.Search = c.asked
		if passes(d, b, 2); d.soft.Effort.Decoder != c.given || d.soft.Effort.Bits != len(b.Bits) {
			t.Errorf("at %g dB: %+v, want %s", c.snr, d.soft.Effort, c.given)
		}
	}
}

func TestDecidedWordsExtendTheTiming(t *testing.T) {
	b, c := synth.Send(robust, 600), synth.Channel{Paths: synth.EqualFading(1e-3, 0, 1), SNR: 3, Clock: 400e-6}
	f := b.Sync(nil, c)
	f = openWith(rake.ByWords, robust, b, f).sync
	synth.Near(t, "clock", f.Signal.ClockError(), c.Clock, 5e-6)
}

func TestPassesCorrectTheTiming(t *testing.T) {
	b := synth.Send(robust, 128)
	f := b.Sync(nil, synth.Channel{SNR: 0})
	f.Signal.Step *= 1 + 100e-6
	d := open(robust, b, f)
	passes(d, b, 5)
	synth.Near(t, "clock", d.sync.Signal.ClockError(), 0, 35e-6)
}

func TestTwistTellsTheSideband(t *testing.T) {
	ladder := synth.Ladder(2, 1, 2)
	b := synth.Send(ladder, 300)
	plan := ladder.Plan(b.Header)
	for _, want := range []bool{false, true} {
		f, d := b.Sync(nil, synth.Channel{Paths: synth.EqualFading(1e-3, 0, 1), SNR: 6}), new(rake.Detector)
		if want {
			f.Signal.Mirror()
		}
		d.Open(new(demod.Scratch), f, demod.Words{Code: ladder.Anchors, Where: plan.Anchors, Count: len(plan.AnchorWords)}, rake.ByWords)
		if got, sure := d.Sideband(); got != want || !sure {
			t.Errorf("mirrored is %v and sure %v, want %v", got, sure, want)
		}
	}
}

func TestProbeFitsWordsOnlyWhereTheyLie(t *testing.T) {
	const offset, delay = 0.1, 3.5
	b := synth.Send(robust, 64)
	f := b.Sync(nil, synth.Channel{SNR: 15})
	p := rake.NewProbe(new(demod.Scratch), &f, wordsOf(robust, b))
	f.Signal.Tune(acquire.Carrier{Offset: -offset})
	f.Signal.Origin -= delay * f.Signal.Step
	var right, wrong []float64
	var turns complex128
	for i := range p.Windows() {
		_, left, turn := p.Fit(i, offset-0.002, delay)
		_, astray, _ := p.Fit(i, 0, 0)
		right, wrong, turns = append(right, float64(left)), append(wrong, float64(astray)), turns+turn
	}
	synth.Within(t, "left in place", slices.Max(right), 0, 0.22)
	synth.Within(t, "left elsewhere", slices.Min(wrong), 0.3, 1.1)
	synth.Near(t, "carrier", acquire.Frequency(turns), 0.002, 3e-4)
}

// The preamble shows one path of three, so later passes must add fingers.
func TestNewFingersKeepWhatWasLearnt(t *testing.T) {
	late := func(delay float64) synth.Path {
		return synth.Path{Delay: delay, Gain: func(k float64) complex128 { return complex(0, 0.6*min(max((k-2400)/1500, 0), 1)) }}
	}
	b := synth.Send(robust, 400)
	got := passes(open(robust, b, b.Sync(nil, synth.Channel{Paths: []synth.Path{synth.Steady(0, 0), late(7), late(-11)}, SNR: -2})), b, 6)
	for pass := 2; pass < len(got); pass++ {
		synth.Within(t, "gain of a pass", got[pass]-got[pass-1], -0.01, 1)
	}
}

func TestOnlyComplexWordsLeaveTheSidebandInDoubt(t *testing.T) {
	for spec, want := range map[string]bool{"so:n=22,k=11": true, "hadamard:k=6,blocks=4": true, "ustm:t=4,m=1,l=64": false} {
		s := synth.Words(spec)
		b := synth.Send(s, 16)
		_, sure := open(s, b, b.Sync(nil, synth.Channel{SNR: 10})).Sideband()
		if sure != want {
			t.Errorf("%s: sure is %v", spec, sure)
		}
	}
}

// Some words are nearly another word one symbol on. A loud symbol before one of those must
// not make the other seem the better fit.
func TestLoudSymbolBeforeAWordDoesNotMislead(t *testing.T) {
	ladder := synth.Ladder(2, 1, 2)
	shape := ladder.Anchors.Shape()
	b := synth.Send(ladder, 4000)
	plan := ladder.Plan(b.Header)
	word, bits := [][]complex64{make([]complex64, shape.Symbols)}, make([]byte, shape.Bits)
	for i, start := range plan.Anchors.Starts {
		for k := range bits {
			bits[k] = byte(i >> k & 1)
		}
		ladder.Anchors.Encode(word, bits)
		plan.Anchors.Write([][]complex64{b.Symbols}, i, word, 0, shape)
		b.Symbols[start-1] = 1.6 * plan.Anchors.Turn(start-1)
	}
	sync := b.Sync(nil, synth.Channel{SNR: 60})
	sync.Profile.Earlier = true
	anchors := demod.Words{Code: ladder.Anchors, Where: plan.Anchors, Count: len(plan.AnchorWords), Exposed: true}
	d, h := new(rake.Detector).Open(new(demod.Scratch), sync, anchors, rake.ByPreamble), new(estimate.Channel)
	d.Detect(d.Start(h, sync), h, nil)
	for i, start := range plan.Anchors.Starts {
		if synth.Error(d.Decided()[0][start:], b.Symbols[start:][:shape.Symbols]) > -60 {
			t.Errorf("anchor %d is wrong", i)
		}
	}
}
