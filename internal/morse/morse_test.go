package morse

import (
	"math/cmplx"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/modem"
)

// PARIS and the gap of a word are the standard 50 dots.
func TestSpeedIsTwentyWordsAMinute(t *testing.T) {
	if word := Encode("PARIS PARIS").Duration() - Encode("PARIS").Duration(); word.Seconds() != 3 {
		t.Errorf("a word takes %v", word)
	}
}

func TestSamplesSpellTheTextInANarrowBand(t *testing.T) {
	const rate, offset, size = 4096, 1024, 1 << 15
	var out modem.Buffer
	if err := Encode("n0a/P").Write(&out, modem.Waveform{SampleRate: rate, Offset: offset, Antennas: 1}, 1); err != nil {
		t.Fatal(err)
	}
	x := out.Samples[0]

	var keyed strings.Builder // the middle of each dot's time
	for at := 0.5; at*Dot.Seconds()*rate < float64(len(x)); at++ {
		keyed.WriteByte(" #"[int(cmplx.Abs(complex128(x[int(at*Dot.Seconds()*rate)]))+0.5)])
	}
	got := strings.NewReplacer("###", "-", "#", ".", "   ", " ", " ", "").Replace(keyed.String())
	if want := " -. ----- .- -..-. .--."; got != want {
		t.Errorf("got %q, want %q", got, want)
	}

	spectrum := make([]complex64, size)
	copy(spectrum, x)
	dsp.NewFFT(size).Forward(spectrum, spectrum)
	var all, outside float64
	for k, v := range spectrum {
		power := float64(real(v)*real(v) + imag(v)*imag(v))
		all += power
		if hz := k * rate / size; hz < offset-75 || hz > offset+75 {
			outside += power
		}
	}
	if outside > 1e-3*all {
		t.Errorf("%.2g of the power lies outside 150 Hz", outside/all)
	}
}
