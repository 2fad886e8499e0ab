package phy

import (
	"math"
	"testing"
)

func raisedCosine(p *Pulse, t float64) float64 {
	x := 2 * p.Rolloff * t
	return math.Sin(math.Pi*t) / (math.Pi * t) * math.Cos(math.Pi*x/2) / (1 - x*x)
}

func TestOverlapIsTheRaisedCosine(t *testing.T) {
	p := WidePulse
	const taper, h = 4e-3, 1e-4 // what the taper may change; a step in time
	for at := -float64(p.Reach) - 2.001; at < float64(p.Reach)+2; at += 0.0371 {
		if got, want := p.Overlap(at), raisedCosine(p, at); !(math.Abs(got-want) < taper) {
			t.Errorf("Overlap(%.3f) = %.5f, want %.5f", at, got, want)
		}
		if got, want := p.Slope(at), (raisedCosine(p, at+h)-raisedCosine(p, at-h))/(2*h); !(math.Abs(got-want) < 4*taper) {
			t.Errorf("Slope(%.3f) = %.5f, want %.5f", at, got, want)
		}
	}
	if got := p.Overlap(math.NaN()); got != 0 {
		t.Errorf("Overlap(NaN) = %g", got)
	}
}

func TestOverlapIsTheInnerProduct(t *testing.T) {
	for _, p := range Pulses {
		checkInnerProducts(t, p)
	}
}

func checkInnerProducts(t *testing.T, p *Pulse) {
	const dt = 1.0 / 7
	for apart := 0.0; apart < float64(p.Reach)+4; apart += 0.313 {
		want, tolerance := 0.0, 2e-5
		for at := -float64(p.Tail); at < float64(p.Tail); at += dt {
			want += p.At(at) * p.At(at-apart) * dt
		}
		if apart >= float64(p.Reach) {
			tolerance = 4e-4
		}
		if got := p.Overlap(apart); !(math.Abs(got-want) < tolerance) {
			t.Errorf("Overlap(%.3f) = %.6f, want %.6f", apart, got, want)
		}
	}
}

func TestPulseSpillsNothingBesideItsChannel(t *testing.T) {
	p := WidePulse
	const dt = 1.0 / 8
	for f := 0.75; f < 2; f += 0.013 {
		var spectrum float64
		for at := -float64(p.Tail); at <= float64(p.Tail); at += dt {
			spectrum += p.At(at) * math.Cos(2*math.Pi*f*at) * dt
		}
		if dB := 20 * math.Log10(math.Abs(spectrum)); dB > -60 {
			t.Errorf("%.1f dB at %.3f symbol rates", dB, f)
		}
	}
}
