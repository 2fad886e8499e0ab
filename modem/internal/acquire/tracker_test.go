package acquire_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

// A scene is a signal, what is known of its symbols, and what has been found.
type scene struct {
	*acquire.Signal
	acquire.Evidence
	acquire.Profile
	tracker acquire.Tracker
}

// newScene knows 24 symbols in every period of n.
func newScene(c synth.Channel, n, period int) *scene {
	x, known := synth.QPSK(n, c.Seed), make([]complex64, n)
	windows := synth.Windows(n, 24, period)
	for _, w := range windows {
		copy(known[w.Start:w.End()], x[w.Start:])
	}
	s, _ := synth.Signal(c.Render(x))
	return &scene{Signal: s, Evidence: acquire.Evidence{Sent: [][]complex64{known}, Windows: windows, Most: len(windows)}}
}

func (s *scene) sync() acquire.Sync { return acquire.Sync{Signal: *s.Signal, Profile: s.Profile} }

func (s *scene) adopt(sync acquire.Sync) { *s.Signal, s.Profile = sync.Signal, sync.Profile }

// change tracks, and returns how much that changed.
func (s *scene) change() float64 {
	sync, change := s.tracker.Track(s.sync(), s.Evidence)
	s.adopt(sync)
	return float64(change)
}

func (s *scene) track() *scene {
	s.change()
	return s
}

// trackResidual tracks on what an estimate of the paths found so far leaves.
func (s *scene) trackResidual() *scene {
	var model estimate.Channel
	var estimator estimate.Estimator
	model.Reset(s.Signal, 1, s.Windows)
	model.SetProfile(&s.Profile)
	estimator.Converge(&model, s.Signal, s.Sent)
	s.Residual, s.Model = estimator.Subtract(&model, s.Signal, s.Sent), &model
	return s.track()
}

// timingError returns how many symbols late s expects a symbol by some path.
func (s *scene) timingError(c synth.Channel, found, path float64, symbol int) float64 {
	k := float64(symbol)
	return (s.Origin+(k+found)*s.Step-synth.Nominal.Origin)/2 - (k+path)*(1+c.Clock)
}

// wantPaths checks the paths at the first and the last symbol. Those of c are in order.
func (s *scene) wantPaths(t *testing.T, c synth.Channel, tolerance float64) {
	t.Helper()
	if len(s.Delays) != len(c.Paths) {
		t.Fatalf("paths at %.2f, want %d", s.Delays, len(c.Paths))
	}
	worst := 0.0
	for i, delay := range slices.Sorted(slices.Values(s.Delays)) {
		for _, symbol := range []int{0, len(s.Sent[0])} {
			worst = max(worst, math.Abs(s.timingError(c, delay, c.Paths[i].Delay, symbol)))
		}
	}
	synth.Within(t, "worst timing error", worst, 0, tolerance)
}

func TestPathsAndClockAreFoundTogether(t *testing.T) {
	for name, c := range map[string]synth.Channel{
		"one path between samples": {Paths: synth.EachFading(0, 1e-3, 0.37), SNR: 20},
		"below the noise":          {Paths: synth.EachFading(0, 1e-3, -1.2, 3.4), SNR: -5},
		"32 symbols late":          {Paths: synth.EachFading(0, 1e-3, 0.2, 32.1), SNR: 10},
		"32 symbols early":         {Paths: synth.EachFading(0, 1e-3, -31.6, 0.3), SNR: 10},
		"under a symbol apart":     {Paths: synth.EachFading(0, 1e-3, 0, 0.7), SNR: 20},
		"four paths":               {Paths: synth.EachFading(0, 1e-3, -11.25, 0, 1.6, 19.8), SNR: 15},
		"slow clock":               {Paths: synth.EachFading(0, 1e-3, 0.4), SNR: 5, Clock: 500e-6},
		"fast clock, with an echo": {Paths: synth.EachFading(0, 1e-3, 0.1, 4.8), SNR: 10, Clock: -500e-6},
	} {
		t.Run(name, func(t *testing.T) { newScene(c, 4000, 80).track().wantPaths(t, c, 0.05) })
	}
}

// One path that fades out as another fades in looks like one whose delay drifts.
func TestPathsThatTakeTurnsAreNotAClockError(t *testing.T) {
	const n = 4000
	c := synth.Channel{SNR: 15, Paths: []synth.Path{
		{Delay: 0, Gain: func(k float64) complex128 { return complex(math.Cos(math.Pi/2*k/n), 0) }},
		{Delay: 1, Gain: func(k float64) complex128 { return complex(0, math.Sin(math.Pi/2*k/n)) }},
	}}
	newScene(c, n, 80).track().wantPaths(t, c, 0.1)
}

func TestWeakPathsAreFoundUnderTheSidelobes(t *testing.T) {
	c := synth.Channel{SNR: 45, Paths: []synth.Path{synth.Steady(-6.4, -20), synth.Steady(0.2, 0), synth.Steady(13.7, -30)}}
	s := newScene(c, 1200, 24).track()
	if len(s.Delays) != 1 {
		t.Errorf("sidelobes gave paths at %.2f", s.Delays)
	}
	s.trackResidual().trackResidual().trackResidual().wantPaths(t, c, 0.03)
}

// Taking known words away leaves their own delays quiet, and all others as loud as
// the unknown symbols beside them.
func TestUnknownSymbolsMakeNoPaths(t *testing.T) {
	const scenes = 12
	extra := 0
	for seed := range uint64(scenes) {
		c := synth.Channel{SNR: 30, Paths: []synth.Path{synth.Steady(0.3, 0)}, Seed: seed}
		extra += len(newScene(c, 1000, 70).track().trackResidual().Delays) - 1
	}
	synth.Within(t, "false paths", float64(extra), 0, scenes/6)
}

func TestNoiseMakesFewPaths(t *testing.T) {
	const scenes = 30
	extra := 0
	for seed := range uint64(scenes) {
		extra += len(newScene(synth.Channel{SNR: -8, Seed: seed}, 500, 24).track().Delays) - 1
	}
	synth.Within(t, "false paths", float64(extra), 0, scenes/6)
}

func TestPathsThatAreGoneAreDropped(t *testing.T) {
	for _, stale := range [][]float64{{0.1, 9}, {-0.15, 0.3}} {
		c := synth.Channel{Paths: synth.EachFading(0, 1e-3, 0), SNR: 10}
		s := newScene(c, 1500, 50).track()
		s.Delays = stale
		s.track().wantPaths(t, c, 0.08)
	}
}

func TestLoudAndSilentWindowsDoNotMislead(t *testing.T) {
	c := synth.Channel{Paths: synth.EachFading(0, 1e-3, 0.3, 7.5), SNR: 10}
	s := newScene(c, 3000, 60)
	synth.AddNoise(synth.Between(s.Samples[0], 600, 1200), 1e4, 1)
	clear(synth.Between(s.Samples[0], 1500, 1900))
	clear(s.Sent[0][2200:2500])
	s.track().wantPaths(t, c, 0.1)
}

func TestProfileTellsThePowersAndTheStrongestPath(t *testing.T) {
	for _, side := range []float64{-1, 1} {
		c := synth.Channel{Paths: []synth.Path{synth.Steady(0, -5), synth.Steady(9.5, 0), synth.Steady(9.5+side, -12)}, SNR: 20}
		s := newScene(c, 2400, 24).track()
		synth.Near(t, "first path, dB", synth.Decibels(s.PowerAt(0)/s.PowerAt(9.5)), -5, 1)
		if s.Earlier != (side < 0) {
			t.Errorf("Earlier is %v for an echo at %+g", s.Earlier, side)
		}
		s.adopt(s.tracker.Acquire(*s.Signal, acquire.Reference{Known: s.Sent, Slots: s.Windows}))
		synth.Near(t, "origin", s.timingError(c, 0, 9.5, 1200), 0, 0.15)
		synth.Near(t, "strongest", s.Delays[s.Strongest()], 0, 0)
	}
}

func TestTimingHoldsAsFarAsItIsTrusted(t *testing.T) {
	worst, shortest := 0.0, math.MaxInt
	for seed := range uint64(10) {
		c := synth.Channel{SNR: 0, Clock: 30e-6, Seed: seed}
		s := newScene(c, 1500, 60).track()
		worst, shortest = max(worst, math.Abs(s.timingError(c, s.Delays[0], 0, s.Trusted))), min(shortest, s.Trusted)
	}
	synth.Within(t, "timing error", worst, 0, 0.45)
	synth.Within(t, "trusted", float64(shortest), 3000, 20_000)
}

func TestSpectralLineGivesTheClock(t *testing.T) {
	const n = 20_000
	for _, c := range []struct {
		paths []synth.Path
		snr   float64
		found bool
	}{
		{nil, 1, true},
		{nil, -14, false}, // the line is faint
		{synth.EachFading(0, 1e-3, 0, 2.5), 10, false}, // the paths' lines cancel
	} {
		t.Run(fmt.Sprint(len(c.paths), c.snr), func(t *testing.T) {
			s := newScene(synth.Channel{Paths: c.paths, SNR: c.snr, Clock: 60e-6}, n, 24)
			s.Windows = s.Windows[:30]
			s.Most = len(s.Windows)
			byHead := s.track().Timing
			synth.AddNoise(synth.Between(s.Samples[0], 9000, 9500), 1e4, 1)
			s.adopt(s.tracker.TrackBlind(s.sync(), n))
			if c.found {
				synth.Near(t, "clock", s.ClockError(), 60e-6, 4e-6)
				synth.Within(t, "trusted", float64(s.Trusted), n, n)
			} else if s.Timing != byHead {
				t.Errorf("the clock was moved to %g", s.ClockError())
			}
		})
	}
}

func TestSlightClockErrorMakesNoCloseSecondPath(t *testing.T) {
	const n = 30
	spurious := 0
	for seed := range uint64(n) {
		s := newScene(synth.Channel{Paths: synth.EachFading(0, 1e-3, 0, 1), SNR: -13, Clock: 25e-6, Seed: seed}, 20_000, 72).track()
		spurious += max(len(s.Delays)-2, 0)
	}
	synth.Within(t, "paths too many", float64(spurious), 0, 1)
}

// A timing error of δ symbols leaves about 3·δ² of the power as echoes.
func TestTrackTellsHowMuchItChanged(t *testing.T) {
	const late = 0.1
	s := newScene(synth.Channel{SNR: 30}, 4000, 40).track()
	synth.Within(t, "once settled", s.change(), 0, 1e-3)
	s.Origin += late * s.Step
	synth.Near(t, "after a shift", s.change(), 3*late*late, 0.01)
}

func TestTrackLeavesItsInputAlone(t *testing.T) {
	s := newScene(synth.Channel{SNR: 20, Clock: 100e-6, Paths: synth.EachFading(0, 1e-3, 0, 3)}, 4000, 40).track()
	s.Origin += 0.1 * s.Step
	old, delays := s.sync(), slices.Clone(s.Delays)
	tracked, _ := s.tracker.Track(old, s.Evidence)
	if !slices.Equal(old.Profile.Delays, delays) || slices.Equal(tracked.Profile.Delays, delays) {
		t.Errorf("the delays were %.2f, are %.2f, and became %.2f", delays, old.Profile.Delays, tracked.Profile.Delays)
	}
}
