package modem

import (
	"github.com/pilotless-sdr/pilotless/dsp"
)

// flatBand is how far from the carrier, in symbol rates, the tuner must be flat.
// Beyond it the pulse has 0.1% of its energy.
const flatBand = 0.6

// A tuner brings the signal to the centre of a clean stream with a few samples
// per symbol.
type tuner struct {
	converters []*dsp.Downconverter // per antenna
	cleaners   []*dsp.Cleaner
	converted  []complex64
}

func newTuner(c ReceiverConfig, samplesPerSymbol int) (*tuner, error) {
	t := new(tuner)
	for range c.Antennas {
		converter, err := dsp.NewDownconverter(c.SampleRate, float64(samplesPerSymbol)*c.SymbolRate, c.Offset, flatBand*c.SymbolRate+c.MaxCFO)
		if err != nil {
			return nil, err
		}
		t.converters = append(t.converters, converter)
		t.cleaners = append(t.cleaners, dsp.NewCleaner(samplesPerSymbol))
	}
	return t, nil
}

// A block is tuned samples, and counts of what they were made from.
type block struct {
	rows       [][]complex64
	taken, bad int
}

// tune fills b from src, which it changes.
func (t *tuner) tune(b *block, src [][]complex64) {
	b.taken, b.bad = len(src[0]), 0
	for a, x := range src {
		b.bad += dsp.Sanitize(x)
		t.converted = t.converters[a].Append(t.converted[:0], x)
		b.rows[a] = t.cleaners[a].Append(b.rows[a][:0], t.converted)
	}
}

// flush fills b with the samples held back, and starts afresh.
func (t *tuner) flush(b *block) {
	b.taken, b.bad = 0, 0
	for a := range b.rows {
		t.converted = t.converters[a].Flush(t.converted[:0])
		b.rows[a] = t.cleaners[a].Flush(t.cleaners[a].Append(b.rows[a][:0], t.converted))
	}
}
