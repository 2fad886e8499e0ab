package estimate_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

// A scene is an estimate that is told the true delays.
type scene struct {
	estimate.Channel
	truth     synth.Channel
	sent      [][]complex64
	signal    *acquire.Signal
	scale     float64
	estimator estimate.Estimator
}

// profileOf gives each path a power far above the noise.
func profileOf(paths []synth.Path) *acquire.Profile {
	p := &acquire.Profile{Pulse: synth.Pulse, Snapshots: 100, Covariance: make([]float64, len(paths)*len(paths))}
	for i, path := range paths {
		p.Delays, p.Covariance[i*len(paths)+i] = append(p.Delays, path.Delay), 1000
	}
	return p
}

func newScene(c synth.Channel, symbols int) *scene {
	s := &scene{truth: c, sent: [][]complex64{synth.QPSK(symbols, 1)}}
	s.signal, s.scale = synth.Signal(c.Render(s.sent[0]))
	s.Reset(s.signal, 1, synth.Windows(symbols, 24, 24))
	s.SetProfile(profileOf(c.Paths))
	return s
}

func (s *scene) converge() *scene {
	s.estimator.Converge(&s.Channel, s.signal, s.sent)
	return s
}

// gainError compares the gains from a transmit antenna with the true ones, in dB.
func (s *scene) gainError(tx int, paths []synth.Path) float64 {
	var got, want []complex64
	for p, path := range paths {
		for k := range s.sent[0] {
			got, want = append(got, s.GainAt(0, tx, p, float64(k))), append(want, complex64(path.Gain(float64(k))*complex(s.scale, 0)))
		}
	}
	return synth.Error(got, want)
}

// noiseError compares the noise with the true one, in dB.
func (s *scene) noiseError() float64 {
	return synth.Decibels(float64(s.Noise[0]) / (s.truth.Noise() * s.scale * s.scale))
}

func TestGainsAndNoiseMatchTheTruth(t *testing.T) {
	for _, c := range []struct {
		name        string
		paths       []synth.Path
		snr, within float64
	}{
		{"steady", []synth.Path{synth.Steady(0.3, 0)}, 10, -35},
		{"three paths", synth.EachFading(0, 1e-3, -20.3, 0, 4.8), 28, -43},
		{"half a symbol apart", synth.EachFading(0, 1e-3, 0, 0.5), 30, -43},
		{"fast", synth.EachFading(0, 3e-3, 0, 1), 15, -29},
		{"below the noise", synth.EachFading(0, 1e-3, 0, 7), -5, -18},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newScene(synth.Channel{Paths: c.paths, SNR: c.snr}, 2400).converge()
			synth.Within(t, "gain error, dB", s.gainError(0, c.paths), -200, c.within)
			synth.Near(t, "noise error, dB", s.noiseError(), 0, 0.4)
		})
	}
}

func TestEstimateKnowsItsError(t *testing.T) {
	paths := synth.EachFading(0, 1e-3, 0, 3)
	s := newScene(synth.Channel{Paths: paths, SNR: 5}, 4800).converge()
	synth.Near(t, "claimed error, dB", synth.Decibels(s.MeanError()/s.Power()), s.gainError(0, paths), 2)
}

func TestTwoSendersAreToldApart(t *testing.T) {
	first, second := synth.EachFading(0, 1e-3, 0), []synth.Path{synth.Steady(0, 0)}
	s := newScene(synth.Channel{Paths: first, SNR: 20}, 1200)
	s.sent = append(s.sent, synth.QPSK(1200, 2))
	for i, v := range (synth.Channel{Paths: second, SNR: 200}).Render(s.sent[1]) {
		s.signal.Samples[0][i] += v * complex(float32(s.scale), 0)
	}
	s.Reset(s.signal, 2, s.Windows())
	s.SetTaps([]float64{0})
	s.converge().converge().converge()
	synth.Within(t, "gain error, dB", max(s.gainError(0, first), s.gainError(1, second)), -200, -35)
}

func TestDamagedWindowsAreBridged(t *testing.T) {
	for name, damage := range map[string]func(s *acquire.Signal, at int){
		"loud":          func(s *acquire.Signal, at int) { synth.AddNoise(synth.Between(s.Samples[0], at+4, at+44), 1e3, 1) },
		"erased":        func(s *acquire.Signal, at int) { s.Erase(s.Span(float64(at), float64(at+48))) },
		"partly erased": func(s *acquire.Signal, at int) { s.Erase(s.Span(float64(at+12), float64(at+36))) },
	} {
		t.Run(name, func(t *testing.T) {
			paths := synth.EachFading(0, 5e-4, 0)
			s := newScene(synth.Channel{Paths: paths, SNR: 15}, 2400)
			for at := 120; at < 2300; at += 240 {
				damage(s.signal, at)
			}
			s.converge().converge()
			synth.Within(t, "gain error, dB", s.gainError(0, paths), -200, -37)
			synth.Near(t, "noise error, dB", s.noiseError(), 0, 0.4)
		})
	}
}

// Soft symbols lean towards the noise, so a plain correlation overrates the gain.
func TestSoftSymbolsGiveAnUnbiasedGain(t *testing.T) {
	const n = 7200
	path := synth.Steady(0, 0)
	s := newScene(synth.Channel{Paths: []synth.Path{path}}, n)
	y, doubts := make([]complex64, n), make([]float32, n/24)
	s.signal.Read(y, 0, 0)
	for k := 240; k < n; k++ { // the first ten windows are known
		eighth := cmplx.Rect(1, math.Pi/4)
		z := complex128(y[k]) * eighth / (path.Gain(0) * complex(s.scale, 0))
		soft := complex(math.Tanh(math.Sqrt2*real(z)), math.Tanh(math.Sqrt2*imag(z))) / math.Sqrt2
		s.sent[0][k] = complex64(soft / eighth)
		doubts[k/24] += float32(1 - cmplx.Abs(soft)*cmplx.Abs(soft))
	}
	for range 3 {
		s.Observe(s.estimator.Subtract(&s.Channel, s.signal, s.sent), s.sent, doubts)
		s.estimator.Smooth(&s.Channel)
	}
	synth.Near(t, "power, dB", synth.Decibels(float64(s.Power())/(s.scale*s.scale)), 0, 0.4)
	synth.Near(t, "noise error, dB", s.noiseError(), 0, 0.6)
}

func TestDopplerAndDelaySpreadMatchTheTruth(t *testing.T) {
	for _, doppler := range []float64{5e-4, 3e-3} {
		c := synth.Channel{Paths: synth.EachFading(0, doppler, 0, 6), SNR: 20, Carrier: acquire.Carrier{Offset: doppler}}
		synth.Near(t, "Doppler", newScene(c, 7200).converge().Doppler(), doppler, 0.2*doppler)
	}
	s := newScene(synth.Channel{Paths: []synth.Path{synth.Steady(0, 0), synth.Steady(4, -10)}, SNR: 20}, 1200).converge()
	synth.Near(t, "Doppler of steady paths", s.Doppler(), 0, 0)
	synth.Near(t, "delay spread", s.DelaySpread(), 4*math.Sqrt(0.1)/1.1, 0.03)
	synth.Near(t, "echo, dB", synth.Decibels(s.PathPower(1)/s.PathPower(0)), -10, 0.3)

	s = newScene(synth.Channel{Paths: []synth.Path{synth.Steady(0, 0), synth.Steady(0.4, 0)}, SNR: 30}, 1200).converge()
	synth.Near(t, "shares of close paths", (s.Share(0)+s.Share(1))/float64(s.Power()), 1, 0.01)
}

func TestNewPathsKeepTheEstimate(t *testing.T) {
	paths := synth.EachFading(0, 1e-3, 0, 0.6)
	s := newScene(synth.Channel{Paths: paths, SNR: 30}, 1200).converge()
	s.SetProfile(profileOf(append(paths, synth.Steady(1.4, 0))))
	synth.Within(t, "gain error, dB", s.gainError(0, paths), -200, -43)
}

func TestFillMatchesGainAt(t *testing.T) {
	s := newScene(synth.Channel{Paths: synth.EachFading(0, 3e-3, 0), SNR: 20}, 240).converge()
	for from := -3; from < 240; from += 11 {
		got, want := make([]complex64, 60), make([]complex64, 60)
		s.Fill(got, 0, 0, 0, from)
		for k := range want {
			want[k] = s.GainAt(0, 0, 0, float64(from+k))
		}
		if e := synth.Error(got, want); !(e < -100) {
			t.Errorf("from %d: error of %.0f dB", from, e)
		}
	}
}

func TestTypicalLeavesOutliersOut(t *testing.T) {
	for name, odd := range map[string][]float32{"none": nil, "impulses": {50, 900}, "quiet": {0.01}, "mostly a gap": make([]float32, 9)} {
		synth.Near(t, name, float64(estimate.Typical(slices.Concat(odd, []float32{1, 2, 3, 2}))), 2, 1e-6)
	}
}

func TestGainMayJumpAtABreak(t *testing.T) {
	const at = 1200
	paths := []synth.Path{{Gain: func(k float64) complex128 { return complex(math.Copysign(1, at-0.5-k), 0) }}}
	s := newScene(synth.Channel{Paths: paths, SNR: 5}, 2*at)
	s.signal.Break(at)
	synth.Within(t, "fd·Ts", s.converge().Motion.Doppler, 0, 1e-4)
}

// Half of this word is constant and half alternates, so it is much like itself two symbols on.
func TestPathsConvergeOnAWordThatRepeatsItself(t *testing.T) {
	paths := []synth.Path{synth.Steady(0, 0), synth.Steady(2, -15), synth.Steady(-2, -15)}
	s := newScene(synth.Channel{Paths: paths}, 2400)
	for k := range s.sent[0] {
		s.sent[0][k] = 1
		if k%24 > 11 && k%2 == 1 {
			s.sent[0][k] = -1
		}
	}
	s.signal, s.scale = synth.Signal(synth.Channel{Paths: paths, SNR: 50}.Render(s.sent[0]))
	for range 20 {
		s.estimator.Refine(&s.Channel, s.signal, s.sent)
	}
	synth.Within(t, "gain error, dB", s.gainError(0, paths), -200, -15)
}

func TestSettleFindsABadClockInAShortStrongPreamble(t *testing.T) {
	b := synth.Send(synth.Ladder(8, 3, 4), 100)
	for seed := range uint64(5) {
		sync := b.Sync(nil, synth.Channel{SNR: 40, Clock: 450e-6, Seed: seed})
		sync.Signal.Origin, sync.Signal.Step = synth.Nominal.Origin+0.2, synth.Nominal.Step // as the sync words leave it
		sync = new(estimate.Estimator).Settle(new(estimate.Channel), sync)
		synth.Near(t, "clock", sync.Signal.ClockError(), 450e-6, 30e-6)
	}
}
