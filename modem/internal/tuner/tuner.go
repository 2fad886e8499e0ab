// Package tuner is the receiver's digital front end: it brings the signal to
// the centre of a stream with a few samples per symbol, and takes DC, carriers
// and impulses out of it.
package tuner

import (
	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// Config says where the signal lies in the input. Rates and offsets are in Hz.
type Config struct {
	Pulse                  *phy.Pulse
	SampleRate, SymbolRate float64
	Offset, MaxCFO         float64
	Antennas               int
	SamplesPerSymbol       int // of the output
}

// A Tuner tunes one stream. It is not safe for concurrent use.
type Tuner struct {
	converters []*dsp.Downconverter // per antenna
	cleaners   []*dsp.Cleaner
	converted  []complex64
}

// New returns a tuner at the start of a stream.
func New(c Config) (*Tuner, error) {
	t := new(Tuner)
	for range c.Antennas {
		converter, err := dsp.NewDownconverter(c.SampleRate, float64(c.SamplesPerSymbol)*c.SymbolRate, c.Offset, c.Pulse.FlatBand*c.SymbolRate+c.MaxCFO)
		if err != nil {
			return nil, err
		}
		t.converters = append(t.converters, converter)
		t.cleaners = append(t.cleaners, dsp.NewCleaner(c.SamplesPerSymbol))
	}
	return t, nil
}

// A Block is tuned samples, and counts of what they were made from.
type Block struct {
	Rows  [][]complex64 // per antenna
	Taken int           // input samples per antenna
	Bad   int           // input samples that were no finite number
}

// NewBlock returns an empty block for the tuner to fill.
func (t *Tuner) NewBlock() *Block { return &Block{Rows: make([][]complex64, len(t.converters))} }

// Tune fills b from src, which it changes.
func (t *Tuner) Tune(b *Block, src [][]complex64) {
	b.Taken, b.Bad = len(src[0]), 0
	for a, x := range src {
		b.Bad += dsp.Sanitize(x)
		t.converted = t.converters[a].Append(t.converted[:0], x)
		b.Rows[a] = t.cleaners[a].Append(b.Rows[a][:0], t.converted)
	}
}

// Flush fills b with the samples held back, and starts afresh.
func (t *Tuner) Flush(b *Block) {
	b.Taken, b.Bad = 0, 0
	for a := range b.Rows {
		t.converted = t.converters[a].Flush(t.converted[:0])
		b.Rows[a] = t.cleaners[a].Flush(t.cleaners[a].Append(b.Rows[a][:0], t.converted))
	}
}
