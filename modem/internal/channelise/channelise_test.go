package channelise

import (
	"math"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/signaltest"
)

// A tone in the passband comes out as its closed form, beside one that is 60 dB stronger.
func TestAChannelHoldsItsOwnBandOnly(t *testing.T) {
	const rate, samples = 4096.0, 20_001
	grid := Grid{Rate: rate, Size: 4096}
	for _, c := range []struct{ centre, passband, tone float64 }{{0, 20, 19.3}, {-701, 100, -790.1}, {2040, 50, -2031.7}, {300, 900, -555.5}, {0, 1800, 700.2}} {
		x := signaltest.Sum(signaltest.Tone(samples, 1, c.tone/rate, 0), signaltest.Tone(samples, 1e3, (c.centre+1500.4)/rate, 0))
		transformer, history := NewTransformer(grid, 1), History{Bytes: 5 * 4 * grid.Size}
		var blocks []Block
		for _, piece := range signaltest.Pieces(x, 1) {
			blocks = transformer.Append(blocks, [][]complex64{piece})
		}
		for _, b := range transformer.Flush(blocks) {
			history.Add(b)
		}
		kept := history.Span(0, samples)
		if len(kept) != 5 || kept[4].End() != samples {
			t.Fatalf("the history holds %d blocks", len(kept))
		}

		channel := NewChannel(grid, c.centre, c.passband, 0)
		if c.passband > 1000 { // it reaches the strong tone
			channel.Confine(math.Inf(-1), c.centre+1000)
		}
		got := channel.Append(make([][]complex64, 1), kept...)[0]
		if want := math.Ceil(float64(samples-kept[0].First) * channel.Rate / rate); len(got) != int(want) {
			t.Errorf("%+v: %d samples, want %v", c, len(got), want)
		}
		got = got[:len(got)*3/4] // the end of the stream splatters
		frequency := math.Remainder(c.tone-channel.Centre, rate)
		want := signaltest.Tone(len(got), 1, frequency/channel.Rate, frequency*float64(kept[0].First)/rate)
		if e := signaltest.DB(signaltest.Distance(got, want)); !(e < -30) {
			t.Errorf("%+v: the error is %.1f dB", c, e)
		}
	}
}
