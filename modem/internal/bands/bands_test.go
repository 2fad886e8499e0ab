package bands

import (
	"math"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/signaltest"
)

const samples = 1 << 18

func find(x []complex64) (found []Band) {
	f := New(1, 1, 4096)
	for _, piece := range signaltest.Pieces(x, 1) {
		found = f.Append(found, [][]complex64{piece})
	}
	return f.Flush(found)
}

// flat returns noise of some density that fills a band exactly.
func flat(centre, width, density float64, seed uint64) []complex64 {
	bins := signaltest.Noise(samples, seed)
	for k := range bins {
		if math.Abs(math.Remainder(-float64(k)/samples-centre, 1)) > width/2 {
			bins[k] = 0
		}
		bins[k] *= complex(float32(math.Sqrt(density/samples)), 0)
	}
	dsp.NewFFT(samples).Forward(bins, bins)
	return bins
}

func TestNoiseAndACarrierMakeNoWideBand(t *testing.T) {
	x := signaltest.Sum(signaltest.Noise(samples, 1), signaltest.Tone(samples, 1, 0.123, 0))
	if found := slices.DeleteFunc(find(x), func(b Band) bool { return b.Width < 0.004 }); len(found) > 1 {
		t.Error(found)
	}
}

func TestFindsFaintAndCrowdedBands(t *testing.T) {
	want := []Band{
		{Centre: -0.3, Width: 0.1, Contrast: 0.1},
		{Centre: 0.1, Width: 0.2, Contrast: 1e4}, {Centre: 0.207, Width: 0.008, Contrast: 1}, // 40 dB apart
		{Centre: 0.3, Width: 0.03, Contrast: 100}, {Centre: 0.333, Width: 0.03, Contrast: 100}, // on a raster
		{Centre: 0.495, Width: 0.02, Contrast: 3}, // across the edge
	}
	x := signaltest.Noise(samples, 1)
	for i, b := range want {
		x = signaltest.Sum(x, flat(b.Centre, b.Width, b.Contrast, uint64(2+i)))
	}
	found := find(x)
	for _, b := range want {
		if !slices.ContainsFunc(found, b.Same) {
			t.Errorf("missed %+v", b)
		}
	}
}
