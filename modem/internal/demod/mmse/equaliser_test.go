package mmse

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

// mmseBound returns the SINR of the endless linear MMSE equaliser, in dB, from the
// folded spectrum of steady channels. The other symbols have some prior variance.
func mmseBound(variance float64, channels []synth.Channel) float64 {
	const bins = 256
	var mean float64
	for bin := range bins {
		var folded float64
		for _, f := range []float64{float64(bin) / bins, float64(bin)/bins - 1} {
			edge := min(max((math.Abs(f)-0.5)/synth.Pulse.Rolloff+0.5, 0), 1)
			for _, c := range channels {
				var h complex128
				for _, p := range c.Paths {
					h += p.Gain(0) * cmplx.Rect(1, -2*math.Pi*f*p.Delay)
				}
				folded += (1 + math.Cos(math.Pi*edge)) / 2 * real(h*cmplx.Conj(h)) / c.Noise()
			}
		}
		mean += 1 / (1 + variance*folded) / bins
	}
	return synth.Decibels((1/mean - 1) / variance)
}

func TestEqualiserReachesTheMMSEBound(t *testing.T) {
	const n = 2700 // two blocks
	echo := func(delay, snr float64) synth.Channel {
		return synth.Channel{Paths: []synth.Path{synth.Steady(0, 0), synth.Steady(delay, -2)}, SNR: snr}
	}
	for name, c := range map[string]struct {
		channels []synth.Channel
		known    bool
	}{
		"half a symbol":  {[]synth.Channel{echo(0.5, 25)}, false},
		"4.8 symbols":    {[]synth.Channel{echo(4.8, 20)}, false},
		"30 symbols":     {[]synth.Channel{echo(-30, 12)}, false},
		"others known":   {[]synth.Channel{echo(4.8, 20)}, true},
		"noisy antennas": {[]synth.Channel{echo(1, 15), echo(1, 5)}, false},
	} {
		t.Run(name, func(t *testing.T) {
			x := synth.QPSK(n, 1)
			var samples [][]complex64
			for seed, ch := range c.channels {
				ch.Seed = uint64(seed)
				samples = append(samples, ch.Render(x))
			}
			signal, _ := synth.Signal(samples...)
			var channel estimate.Channel
			var estimator estimate.Estimator
			channel.Reset(signal, 1, synth.Windows(n, 50, 50))
			channel.SetProfile(&acquire.Profile{Pulse: synth.Pulse, Delays: []float64{0, c.channels[0].Paths[1].Delay}, Covariance: []float64{99, 0, 0, 99}, Snapshots: 50})
			estimator.Converge(&channel, signal, [][]complex64{x})

			prior, out := belief{make([]complex64, n), slices.Repeat([]float32{1}, n)}, belief{make([]complex64, n), make([]float32, n)}
			if c.known {
				prior = belief{x, slices.Repeat([]float32{1e-4}, n)}
			}
			residual := estimator.Subtract(&channel, signal, [][]complex64{prior.mean})
			new(equaliser).equalise(&out, &prior, &channel, residual, channel.Noise)
			want, inner := mmseBound(float64(prior.spread[0]), c.channels), out.spread[200:n-200]
			synth.Near(t, "SINR", -synth.Error(out.mean, x), want, 0.5)
			synth.Near(t, "least claimed", synth.Decibels(slices.Min(inner)), want, 0.7)
			synth.Near(t, "most claimed", synth.Decibels(slices.Max(inner)), want, 0.7)
		})
	}
}

// Without echoes, the MMSE detector of two streams has SINR = 1/[(I + HᴴH/2σ²)⁻¹]ₐₐ − 1.
func TestEqualiserSeparatesTwoStreams(t *testing.T) {
	const n, snr = 2700, 20
	h := [2][2]complex128{{1, 0.6i}, {0.5, 0.9}} // by receive antenna
	sent := [][]complex64{synth.QPSK(n, 1), synth.QPSK(n, 2)}
	for _, x := range sent {
		kernel.Scale(x, x, 1/math.Sqrt2)
	}
	var samples [][]complex64
	var gram [2][2]complex128
	for rx, row := range h {
		mixed := make([]complex64, n)
		for a, gain := range row {
			kernel.AddTimes(mixed, sent[a], complex64(gain))
			for b, other := range row {
				gram[a][b] += cmplx.Conj(gain) * other * complex(math.Pow(10, snr/10)/2, 0)
			}
		}
		samples = append(samples, synth.Channel{SNR: snr, Seed: uint64(rx)}.Render(mixed))
	}
	signal, _ := synth.Signal(samples...)
	var channel estimate.Channel
	var estimator estimate.Estimator
	channel.Reset(signal, 2, synth.Windows(n, 50, 50))
	channel.SetProfile(&acquire.Profile{Pulse: synth.Pulse, Delays: []float64{0}, Covariance: []float64{99}, Snapshots: 50})
	estimator.Converge(&channel, signal, sent)

	var prior, out belief
	prior.reset(2 * n)
	out.reset(2 * n)
	fill(prior.spread, 0.5)
	new(equaliser).equalise(&out, &prior, &channel, signal, channel.Noise)
	determinant := real((1+gram[0][0])*(1+gram[1][1]) - gram[0][1]*gram[1][0])
	for a, x := range sent {
		want := synth.Decibels(determinant/real(1+gram[1-a][1-a]) - 1)
		own := out.stream(a, 2)
		synth.Near(t, "SINR", -synth.Error(own.mean, x), want, 0.5)
		synth.Near(t, "claimed", synth.Decibels(own.spread[n/2]/2), want, 0.5)
	}
}

// Where the others are known, a symbol has the precision of the paths that bring it outside a hole.
func TestEqualiserHearsAnErasedSymbolByItsEcho(t *testing.T) {
	const n, snr, delay, from, to = 600, 20, 8, 300, 330
	for streams := 1; streams <= 2; streams++ {
		sent := [][]complex64{synth.QPSK(n, 1), synth.QPSK(n, 2)}[:streams]
		mixed := make([]complex64, n)
		for _, x := range sent {
			kernel.AddScaled(mixed, x, 1)
		}
		signal, _ := synth.Signal(synth.Channel{Paths: []synth.Path{synth.Steady(0, 0), synth.Steady(delay, -6)}, SNR: snr}.Render(mixed))
		var channel estimate.Channel
		var estimator estimate.Estimator
		channel.Reset(signal, streams, synth.Windows(n, 50, 50))
		channel.SetProfile(&acquire.Profile{Pulse: synth.Pulse, Delays: []float64{0, delay}, Covariance: []float64{99, 0, 0, 99}, Snapshots: 50})
		estimator.Converge(&channel, signal, sent)
		signal.Erase(signal.Span(from, to))

		prior := belief{slices.Concat(sent...), slices.Repeat([]float32{sure}, streams*n)}
		var out belief
		out.reset(streams * n)
		new(equaliser).equalise(&out, &prior, &channel, estimator.Subtract(&channel, signal, sent), channel.Noise)
		share := func(k int) float64 { return float64(out.spread[k] / out.spread[from-50]) }
		synth.Near(t, "the first path alone", share(from-3), 0.8, 0.05)
		synth.Near(t, "neither path", share(from+10), 0, 0.001)
		synth.Near(t, "the echo alone", share(to-3), 0.2, 0.05)
		if energy := float64(kernel.Energy(out.mean)); math.IsNaN(energy) || math.IsInf(energy, 0) {
			t.Errorf("%d streams: the means have an energy of %g", streams, energy)
		}
	}
}
