package dsp

import (
	"math"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/signaltest"
)

const outRate, passband = 500e3, 212.5e3

var inRates = []float64{250e3 * 1.9, 500e3, 510e3, 1e6, 1.024e6, 1.999e6, 2.4e6, 8e6, 20e6, 61.44e6}

func newDownconverter(t testing.TB, inRate, shift float64) *Downconverter {
	d, err := NewDownconverter(inRate, outRate, shift, passband)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// convertTone returns the 200 outputs from number 50 on, clear of both ends.
func convertTone(d *Downconverter, inRate, hertz float64) []complex64 {
	return d.Flush(d.Append(nil, signaltest.Tone(int(300*inRate/outRate), 1, hertz/inRate, 0)))[50:250]
}

func TestDownconverterKeepsTheBandWithoutDelay(t *testing.T) {
	for _, inRate := range append(inRates, outRate/16) {
		edge := min(passband, 0.42*inRate)
		shift := -(inRate/2 - edge) * 0.7
		d := newDownconverter(t, inRate, shift)
		for _, hertz := range []float64{-edge, 0, 0.61 * edge, edge} {
			n := int(2000 * inRate / outRate)
			got := d.Flush(d.Append(nil, signaltest.Tone(n, 1, (shift+hertz)/inRate, 0)))
			want := signaltest.Tone(2000, 1, hertz/outRate, 0)
			if e := signaltest.DB(signaltest.Distance(got[900:1100], want[900:])); !(e < -65) {
				t.Errorf("%g samples/s, %g Hz: error %.1f dB", inRate, hertz, e)
			}
			if exact := float64(n) * outRate / inRate; math.Abs(float64(len(got))-exact) > 1.5 {
				t.Errorf("%g samples/s: %d outputs, want %.1f", inRate, len(got), exact)
			}
		}
	}
}

func TestDownconverterRejectsAliases(t *testing.T) {
	for _, inRate := range inRates {
		d := newDownconverter(t, inRate, 0)
		for centre := outRate; centre < inRate; centre += outRate {
			for _, offset := range []float64{-passband, -0.97 * passband, 0.3 * passband, passband} {
				if hertz := centre + offset; hertz <= inRate/2 {
					if level := signaltest.DB(signaltest.Power(convertTone(d, inRate, hertz))); !(level < -70) {
						t.Errorf("%g samples/s: %g Hz is at %.1f dB", inRate, hertz, level)
					}
				}
			}
		}
	}
}

func TestDownconverterIgnoresCutsAndAllocatesNothing(t *testing.T) {
	x := signaltest.Noise(30_000, 1)
	for _, inRate := range inRates {
		d := newDownconverter(t, inRate, 12345)
		want := d.Flush(d.Append(nil, x))
		var got []complex64
		for _, piece := range signaltest.Pieces(x, 1) {
			got = d.Append(got, piece)
		}
		if got = d.Flush(got); !slices.Equal(got, want) {
			t.Errorf("%g samples/s: the output depends on the cuts", inRate)
		}
		if n := testing.AllocsPerRun(3, func() { got = d.Append(got[:0], x) }); n > 0 {
			t.Errorf("%g samples/s: %v allocations", inRate, n)
		}
	}
}

func TestDownconverterLimits(t *testing.T) {
	d, err := NewDownconverter(1e11, 2, 1e9, 0.8)
	if err != nil {
		t.Fatal(err)
	}
	if y := d.Flush(d.Append(nil, signaltest.Noise(1e5, 1))); len(y) != 1 {
		t.Errorf("a microsecond at 2 samples/s gave %d samples", len(y))
	}
	for _, s := range d.stages {
		if s.taps.Width() > 1000 || cap(s.held) > 4*pieceSamples {
			t.Errorf("a stage has %d taps and holds %d samples", s.taps.Width(), cap(s.held))
		}
	}
	nan := math.NaN()
	for _, c := range [][4]float64{{0, 1, 0, 1}, {-1, -1, 0, 1}, {1, nan, 0, 1}, {1, 1e6, 0, 1}, {8, 2, 5, 1}, {8, 2, nan, 1}, {8, 2, 0, 0}, {math.Inf(1), 2, 0, 1}} {
		if _, err := NewDownconverter(c[0], c[1], c[2], c[3]); err == nil {
			t.Errorf("%v was accepted", c)
		}
	}
}
