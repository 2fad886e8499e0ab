package dsp_test

import (
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/signaltest"
)

func TestAnalyticKeepsOneSide(t *testing.T) {
	const n, edge, settled = 2000, 0.01, 200
	filter := dsp.NewAnalytic(edge)
	for _, f := range []float64{edge, 0.03, 0.25, 0.5 - edge} {
		x := signaltest.Sum(signaltest.Tone(n, 0.5, f, 0.3), signaltest.Tone(n, 1, -f, 0.1))
		whole := filter.Flush(filter.Append(nil, x))
		if len(whole) != n {
			t.Fatalf("%d samples became %d", n, len(whole))
		}
		want := signaltest.Tone(n, 1, f, 0.3)
		if dB := signaltest.DB(signaltest.Distance(whole[settled:n-settled], want[settled:n-settled])); dB > -70 {
			t.Errorf("at %g cycles per sample the error is %.0f dB", f, dB)
		}
		var pieced []complex64
		for _, piece := range signaltest.Pieces(x, 1) {
			pieced = filter.Append(pieced, piece)
		}
		if !slices.Equal(filter.Flush(pieced), whole) {
			t.Error("the output depends on how the input is split")
		}
	}
}
