package mmse

import (
	"math"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

// A scene is a burst of some 1600 QAM symbols, and its detector.
type scene struct {
	Detector
	sync acquire.Sync
	h    estimate.Channel
	bits []byte
}

func newScene(qamBits int, damage func(*acquire.Signal), channels ...synth.Channel) *scene {
	ladder := synth.Ladder(qamBits, 1, 2)
	b := synth.Send(ladder, 100*qamBits)
	f := b.Sync(nil, channels...)
	if damage != nil {
		damage(&f.Signal)
	}
	s := &scene{bits: synth.Gather(b.Bits, ladder.Sources(b.Header.Length))}
	s.sync = s.Open(new(demod.Scratch), f, ladder.Plan(b.Header)).Start(&s.h, f)
	return s
}

// information returns what the last pass told of each bit of the QAM symbols.
func (s *scene) information() float64 {
	return synth.Information(s.llrs[:s.plan.QAM*s.plan.Ladder.Bits], s.bits)
}

func (s *scene) sentPoints() []complex64 {
	points, sources := make([]complex64, s.plan.QAM), make([]int32, len(s.bits))
	for i := range sources {
		sources[i] = int32(i)
	}
	s.plan.Ladder.Constellation.Map(points, s.bits, sources, 2*len(points), 1)
	return points
}

// passes stands in for a decoder whose beliefs have some Es/N0.
func (s *scene) passes(n int, decoder float64) {
	for pass := 1; pass <= n; pass++ {
		prior := synth.LLRs(s.bits, decoder, 1)
		s.sync, _ = s.Learn(&s.h, s.sync, prior, pass)
		s.Detect(s.sync, &s.h, prior)
	}
}

func TestQPSKInNoiseReachesItsCapacity(t *testing.T) {
	for _, snr := range []float64{0, 4} {
		s := newScene(2, nil, synth.Channel{SNR: snr})
		s.Detect(s.sync, &s.h, nil)
		many := make([]byte, 20_000)
		synth.Near(t, "information", s.information(), synth.Information(synth.LLRs(many, snr-3.01, 1), many), 0.03)
	}
}

// The bits sent are the judge. The limits lie a little under what the passes reach.
func TestPassesGainInformation(t *testing.T) {
	every := func(length int, do func(s *acquire.Signal, from, to int)) func(*acquire.Signal) {
		return func(s *acquire.Signal) {
			for at := 150; at < 1700; at += 310 {
				do(s, at, at+length)
			}
		}
	}
	loud := every(50, func(s *acquire.Signal, from, to int) { synth.AddNoise(synth.Between(s.Samples[0], from, to), 30, 1) })
	erased := every(9, func(s *acquire.Signal, from, to int) { s.Erase(s.Span(float64(from), float64(to))) })
	for _, c := range []struct {
		name        string
		bits        int
		channel     synth.Channel
		damage      func(*acquire.Signal)
		blind, last float64
	}{
		{"weak", 2, synth.Channel{Paths: synth.EqualFading(1e-3, 0, 1), SNR: 2}, nil, 0.44, 0.535},
		{"far echo", 4, synth.Channel{Paths: synth.EqualFading(1e-3, 0, 11.4), SNR: 11}, nil, 0.59, 0.745},
		{"256-QAM", 8, synth.Channel{Paths: synth.EqualFading(1e-3, 0, 4.8), SNR: 27}, nil, 0.55, 0.93},
		{"faint echo", 8, synth.Channel{Paths: []synth.Path{synth.Steady(0, 0), synth.Steady(7.3, -20)}, SNR: 30}, nil, 0.76, 0.995},
		{"no noise", 8, synth.Channel{Paths: synth.EqualFading(1e-3, 0, 0.6, 3), SNR: 100}, nil, 0.58, 0.95},
		{"loud neighbour", 4, synth.Channel{SNR: 14}, loud, 0.82, 0.84},
		{"erasures", 4, synth.Channel{SNR: 18}, erased, 0.975, 0.975},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newScene(c.bits, c.damage, c.channel)
			s.Detect(s.sync, &s.h, nil)
			synth.Within(t, "blind", s.information(), c.blind, 1.001)
			s.passes(4, -4)
			synth.Within(t, "fifth pass", s.information(), c.last, 1.001)
		})
	}
}

func TestSureBeliefsCancelTheEchoes(t *testing.T) {
	const snr = 14
	s := newScene(4, nil, synth.Channel{Paths: []synth.Path{synth.Steady(0, -3), synth.Steady(3, -3)}, SNR: snr})
	s.Detect(s.sync, &s.h, nil)
	s.passes(5, 10)
	want := s.sentPoints()
	synth.Near(t, "SINR against the matched filter bound", -synth.Error(s.points.mean, want), snr, 0.5)
}

func TestAnchorsShowAFarEchoThatComesLate(t *testing.T) {
	late := synth.Path{Delay: 18.3, Gain: func(time float64) complex128 { return complex(max(time-1200, 0)/700, 0) }}
	for seed := range uint64(3) {
		s := newScene(6, nil, synth.Channel{SNR: 35, Paths: []synth.Path{synth.Steady(0, 0), late}, Seed: seed})
		if !slices.ContainsFunc(s.h.Delays(), func(d float64) bool { return math.Abs(d-late.Delay) < 0.3 }) {
			t.Errorf("the paths are at %.1f", s.h.Delays())
		}
	}
}

func TestDoubtfulAnchorsAreDetectedAgain(t *testing.T) {
	const scenes = 6
	var blind, last float64
	for seed := range uint64(scenes) {
		s := newScene(2, nil, synth.Channel{SNR: -4, Seed: seed})
		anchors := func() float64 { return synth.Information(s.llrs[2*s.plan.QAM:], s.bits[2*s.plan.QAM:]) / scenes }
		s.Detect(s.sync, &s.h, nil)
		blind += anchors()
		s.passes(2, -3)
		last += anchors()
	}
	synth.Within(t, "gain", last-blind, 0.05, 1)
}

func TestReliabilityShowsWhichWordsWereLost(t *testing.T) {
	s := newScene(4, func(s *acquire.Signal) { s.Erase(s.Span(1500, math.MaxInt32)) }, synth.Channel{SNR: 20})
	s.Detect(s.sync, &s.h, nil)
	r := s.Reliability()
	synth.Within(t, "first word", float64(r[0]), 0.9, 1)
	synth.Within(t, "last word", float64(r[len(r)-1]), 0, 0.01)
}

// Unknown symbols echo into the ends of an anchor, and would hold its SNR near 14 dB.
func TestAnchorsLeaveOutTheirSkirts(t *testing.T) {
	const snr = 25
	s := newScene(6, nil, synth.Channel{Paths: []synth.Path{synth.Steady(0, -3), synth.Steady(2, -3)}, SNR: snr})
	synth.Near(t, "SNR of the anchors", synth.Decibels(s.h.Power()/s.h.TotalNoise()), snr, 1.5)
}

func TestPassesThatConvergeInventNoPaths(t *testing.T) {
	for seed := range uint64(4) {
		s := newScene(8, nil, synth.Channel{Paths: synth.EqualFading(1e-3, 0, 1.5), SNR: 24, Seed: seed})
		s.Detect(s.sync, &s.h, nil)
		s.passes(1, -10)
		if len(s.h.Delays()) != 2 {
			t.Errorf("the paths are at %.1f", s.h.Delays())
		}
	}
}
