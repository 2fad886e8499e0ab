package measure_test

import (
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

// A notch of a fifth of the band leaves a linear equaliser 6 dB at best, and the passes about
// 2 dB more. The SNR must say so in any mode, however little noise there is.
func TestSNRCountsWhatANotchCosts(t *testing.T) {
	decoder := burst.NewDecoder(synth.Filter(), "")
	for name, scheme := range map[string]layout.Scheme{"words": robust, "ladder": qpsk} {
		b := synth.Send(scheme, 64)
		x := synth.Noise(-500, -140).Add(synth.Channel{SNR: 30}.Render(b.Symbols), 20)
		lock := burst.Lock{Timing: synth.Nominal, Header: b.Header, Preamble: b.Preamble, Interfered: true}
		r := meter.Quality(decoder.Decode([][]complex64{x}, lock, scheme, nil))
		synth.Within(t, name+": SNR", r.SNR, 5.5, 8)
		synth.Within(t, name+": band", float64(r.Removed.Band), 0.2, 0.3)
	}
}
