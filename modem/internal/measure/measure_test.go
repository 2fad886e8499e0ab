package measure_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/burst/bursttest"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/measure"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

var (
	robust      = synth.Words("so:n=22,k=11")
	qpsk, qam16 = synth.Ladder(2, 1, 2), synth.Ladder(4, 1, 2)

	meter measure.Meter
)

func receive(t *testing.T, s layout.Scheme, b synth.Burst, x []complex64) measure.Report {
	t.Helper()
	return meter.Quality(bursttest.Receive(t, s, b, x))
}

// ownSNR returns the SNR that a burst meets, with its paths as they then are.
func ownSNR(b synth.Burst, c synth.Channel) float64 {
	snr := c.SNR
	c.SNR = 200
	return synth.Decibels(kernel.Energy(c.Render(b.Symbols))/float32(len(b.Symbols))) + snr
}

func TestQualityIsTheChannels(t *testing.T) {
	echo := []synth.Path{synth.Steady(0, 0), synth.Steady(4, -10)}
	for name, c := range map[string]struct {
		scheme      layout.Scheme
		paths       []synth.Path
		snr, spread float64
	}{
		"weak words":        {robust, nil, -3, 0},
		"words and an echo": {robust, echo, 35, 1.15},
		"words in fading":   {robust, synth.EqualFading(1e-3, 0, 7.4), 30, 3.7},
		"weak QAM":          {qpsk, nil, 3, 0},
		"QAM and an echo":   {qam16, echo, 35, 1.15},
		"QAM in fading":     {qam16, synth.EqualFading(1e-3, 0, 2.4), 30, 1.2},
	} {
		t.Run(name, func(t *testing.T) {
			b, ch := synth.Send(c.scheme, 200), synth.Channel{Paths: c.paths, SNR: c.snr}
			x := ch.Render(b.Symbols)
			a := bursttest.Receive(t, c.scheme, b, x)
			r := meter.Quality(a)
			synth.Near(t, "SNR", r.SNR, ownSNR(b, ch), 1)
			synth.Near(t, "delay spread", r.DelaySpread, c.spread, 0.15*c.spread+0.05)
			synth.Near(t, "intact", float64(r.Intact), float64(len(b.Symbols)), 100)
			if trace := meter.Trace(a); len(trace.Delays) < len(c.paths) || trace.Delays[slices.Index(trace.Powers, slices.Max(trace.Powers))] != 0 {
				t.Errorf("the trace has paths at %.2f with %.2f", trace.Delays, trace.Powers)
			}
			meter.Subtract([][]complex64{x}, a)
			synth.Near(t, "left over the noise, dB", synth.Decibels(float64(kernel.Energy(x))/float64(len(x))/ch.Noise()), 0, 1)
		})
	}
}

func TestIntactEndsWhereTheSamplesWereLost(t *testing.T) {
	b := synth.Send(robust, 128)
	x, end := synth.Channel{SNR: 6}.Render(b.Symbols), len(b.Symbols)-500
	lost := synth.Between(x, end, len(b.Symbols))
	copy(lost, synth.Channel{SNR: 6}.Render(synth.QPSK(1000, 1))[2*synth.Lead:])
	synth.Near(t, "intact", float64(receive(t, robust, b, x).Intact), float64(end), 50)
}

func TestSNRIsTrueWhereTheFirstEstimateIsNot(t *testing.T) {
	var cluster []synth.Path
	for i := range 12 {
		cluster = append(cluster, synth.Fading(0.37*float64(i*i)/4, -10, 5e-5))
	}
	for name, c := range map[string]struct {
		scheme layout.Scheme
		paths  []synth.Path
		snr    float64
	}{
		"dense cluster":    {robust, cluster, 35},
		"faint far echo":   {qpsk, []synth.Path{synth.Steady(0, 0), synth.Steady(29.4, -20)}, 33},
		"weak words":       {robust, synth.EqualFading(1e-3, 0, 1), -2},
		"doubtful anchors": {synth.Ladder(2, 1, 6), synth.EqualFading(1e-3, 0, 1), -2},
	} {
		for seed := range uint64(3) {
			b, ch := synth.Send(c.scheme, 400), synth.Channel{Paths: c.paths, SNR: c.snr, Seed: seed}
			synth.Near(t, name, receive(t, c.scheme, b, ch.Render(b.Symbols)).SNR, ownSNR(b, ch), 0.9)
		}
	}
}

// Until a ladder burst has decoded, a far echo of its QAM symbols passes for noise.
func TestSNRIsTrueUnderFarEchoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, bytes := range []int{100, 600} {
		b := synth.Send(qpsk, bytes)
		for seed := range uint64(20) {
			far := synth.Steady(20+11*random.Float64(), -5-10*random.Float64())
			c := synth.Channel{SNR: 28, Paths: []synth.Path{synth.Steady(0, 0), synth.Steady(1, -2), far}, Seed: seed}
			if seed%2 == 0 {
				c.Paths = slices.Delete(c.Paths, 1, 2)
			}
			synth.Near(t, "SNR", receive(t, qpsk, b, c.Render(b.Symbols)).SNR, ownSNR(b, c), 1.2)
		}
	}
}

// The head alone leaves a clock error that would pass for a second sender.
func TestCleanBurstLeavesOnlyNoise(t *testing.T) {
	scheme := synth.Ladder(6, 2, 3)
	for seed := range uint64(4) {
		b := synth.Send(scheme, 1500)
		a := bursttest.Receive(t, scheme, b, synth.Channel{SNR: 40, Seed: seed}.Render(b.Symbols))
		r := meter.Quality(a)
		synth.Within(t, "worst residual, dB", synth.Decibels(r.Residual.Worst), -45, -32)
		synth.Within(t, "sliced symbols' error", synth.Error(a.Detector.Decided()[0], b.Symbols), -400, -40)
	}
}

func TestSNROfAFailedBurstIsTrue(t *testing.T) {
	for spec, snr := range map[string]float64{"so:n=22,k=11": -5, "ustm:t=4,m=1,l=64": 0} {
		s, c := synth.Words(spec), synth.Channel{SNR: snr, Paths: synth.EqualFading(1e-3, 0)}
		b := synth.Send(s, 600)
		a := bursttest.Told(s, b, c.Render(b.Symbols), synth.Nominal)
		if a.Done {
			t.Fatalf("%s decodes", spec)
		}
		synth.Near(t, spec, meter.Quality(a).SNR, ownSNR(b, c), 2)
	}
}

func TestLevelsAreAtTheScaleOfTheCapture(t *testing.T) {
	const amplitude = 0.003
	for _, s := range []layout.Scheme{robust, qam16} {
		b := synth.Send(s, 200)
		x := synth.Channel{SNR: 25}.Render(b.Symbols)
		kernel.Scale(x, x, amplitude)
		burst := synth.Between(x, 0, len(b.Symbols))
		a := bursttest.Receive(t, s, b, x)
		synth.Near(t, "signal, dB", meter.Quality(a).Signal, synth.Decibels(kernel.Energy(burst)/float32(len(burst))), 0.3)
		for _, gain := range meter.Trace(a).Gains[0][0][0][:3] {
			// A symbol of unit energy has two samples.
			synth.Near(t, "gain", cmplx.Abs(complex128(gain)), amplitude/math.Sqrt2, amplitude/50)
		}
	}
}

func TestSNRIsTrueAcrossAStepOfGain(t *testing.T) {
	const snr = 20
	for _, s := range []layout.Scheme{robust, qam16} {
		b := synth.Send(s, int(200*s.Shape().Rate()))
		clean := synth.Channel{SNR: snr}.Render(b.Symbols)
		want := receive(t, s, b, clean).SNR
		for i, dB := range []float64{-30, -12, -5, 4, 12, 30} {
			x := slices.Clone(clean)
			after := x[2*(synth.Lead+len(b.Symbols)*(3+i%3*2)/10):]
			kernel.Scale(after, after, float32(math.Pow(10, dB/20)))
			r, burst := receive(t, s, b, x), synth.Between(x, 0, len(b.Symbols))
			synth.Near(t, fmt.Sprint("SNR across ", dB), r.SNR, want, 1)
			synth.Near(t, "signal", r.Signal, synth.Decibels(kernel.Energy(burst)/float32(len(burst))), 1)
			synth.Near(t, "Doppler", r.Doppler, 0, 0)
		}
	}
}

// The gain passes close by 0 along a line, as it can in the slowest fading.
func TestDopplerIsUnknownWithinOneFade(t *testing.T) {
	b := synth.Send(qpsk, 300)
	middle := float64(len(b.Symbols)) / 2
	fade := synth.Path{Gain: func(k float64) complex128 { return complex(k/middle-1, 0.1) }}
	r := receive(t, qpsk, b, synth.Channel{SNR: 30, Paths: []synth.Path{fade}}.Render(b.Symbols))
	if r.Doppler != 0 || r.RoughDoppler == 0 {
		t.Errorf("fd·Ts is %g, and roughly %g", r.Doppler, r.RoughDoppler)
	}
	r = receive(t, qpsk, b, synth.Channel{SNR: 30, Paths: synth.EqualFading(1e-3, 0, 1)}.Render(b.Symbols))
	synth.Near(t, "over three cycles", r.Doppler, 1e-3, 3e-4)
}
