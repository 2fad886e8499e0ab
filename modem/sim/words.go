package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

const (
	wordsPerBatch = 64
	maxRxAntennas = 16
)

// WordConfig describes an experiment on the words of an inner code, with ideal
// timing and no outer code. The channel is the one in the code's [code.Shape]:
// Rayleigh taps of equal power, drawn anew for each span, or for each part if
// the code is differential.
type WordConfig struct {
	Code       code.Code
	Decoder    string // "" for the code's default
	RxAntennas int    // 0 for one; at most 16

	// Coherence, if positive, makes the channel change every so many samples
	// instead, counted on through the parts of a word.
	Coherence int

	Selective *Selective // nil to send every block
}

// NewWords returns an experiment on words.
func NewWords(c WordConfig) (*Experiment, error) {
	if c.Code == nil {
		return nil, errors.New("no code is given")
	}
	c.Decoder, c.RxAntennas = cmp.Or(c.Decoder, c.Code.Decoders()[0]), cmp.Or(c.RxAntennas, 1)
	if err := checkRxAntennas(c.RxAntennas); err != nil {
		return nil, err
	}
	decoder, err := c.Code.NewDecoder(c.Decoder)
	if err != nil {
		return nil, err
	}
	shape := c.Code.Shape()
	fading := newBlockFading(shape, c.Coherence)
	e := &Experiment{
		setup:         Setup{Code: c.Code.Spec(), Decoder: c.Decoder, Channel: fading.String(), RxAntennas: c.RxAntennas},
		bitsPerSymbol: shape.Rate(),
		batchSize:     wordsPerBatch,
	}
	if c.Selective != nil {
		if err := c.Selective.check(c.Code, decoder); err != nil {
			return nil, err
		}
		rule := *c.Selective
		c.Selective, e.setup.Selective = &rule, rule.describe()
	}
	e.start = func(snr float64) Result {
		counts := new(WordCounts)
		if bounder, ok := c.Code.(code.Bounder); ok && c.Selective == nil && fading.String() == newBlockFading(shape, 0).String() {
			counts.Bounds = bounder.Bounds(snr, c.RxAntennas)
		}
		return Result{WordCounts: counts}
	}
	e.newWorker = func(snr float64) (worker, error) {
		w, err := newWordWorker(c, snr)
		return w.run, err
	}
	return e, nil
}

func checkRxAntennas(n int) error {
	if n < 1 || n > maxRxAntennas {
		return fmt.Errorf("%d receive antennas are outside 1 to %d", n, maxRxAntennas)
	}
	return nil
}

// A wordWorker receives a whole batch before decoding any of it, so that the
// clock is read once and times the decoder alone.
type wordWorker struct {
	WordConfig
	shape   code.Shape
	fading  *blockFading
	decoder code.Decoder
	noise   float64 // variance per complex sample

	sent    [wordsPerBatch][]byte
	looks   [wordsPerBatch][]code.Look // by part, then antenna
	symbols [][]complex64
	decided []byte
}

func newWordWorker(c WordConfig, snr float64) (*wordWorker, error) {
	s := c.Code.Shape()
	decoder, err := c.Code.NewDecoder(c.Decoder)
	w := &wordWorker{
		WordConfig: c, shape: s, fading: newBlockFading(s, c.Coherence), decoder: decoder,
		noise: float64(s.Symbols) / float64(s.Samples()) / snr, decided: make([]byte, s.Bits),
	}
	for range s.Antennas {
		w.symbols = append(w.symbols, make([]complex64, s.Parts*s.Symbols))
	}
	for i := range wordsPerBatch {
		w.sent[i] = make([]byte, s.Bits)
		for l := range s.Parts * c.RxAntennas {
			w.looks[i] = append(w.looks[i], code.Look{Part: l / c.RxAntennas, Samples: make([]complex64, s.Samples()), Noise: float32(w.noise)})
		}
	}
	return w, err
}

func (w *wordWorker) run(ctx context.Context, rng *rand.Rand, n int) (Result, error) {
	for i, bits := range w.sent {
		for j := range bits {
			bits[j] = byte(rng.Uint64() >> 63)
		}
		w.Code.Encode(w.symbols, bits)
		for antenna := range w.RxAntennas {
			w.fading.receive(w.looks[i][antenna:], w.RxAntennas, w.symbols, w.noise, rng)
		}
	}
	counts := &WordCounts{Words: int64(n), Bits: int64(n * w.shape.Bits)}
	began := time.Now()
	decode := w.decodeWhole
	if w.Selective != nil {
		decode = w.selectiveDecoder()
	}
	for i := range n {
		if err := ctx.Err(); err != nil {
			return Result{}, err
		}
		decode(i, counts)
		var wrong int64
		for j, bit := range w.sent[i] {
			wrong += int64(bit ^ w.decided[j])
		}
		counts.BitErrors += wrong
		counts.WordErrors += min(wrong, 1)
	}
	counts.DecodeSeconds = time.Since(began).Seconds()
	return Result{WordCounts: counts}, nil
}

func (w *wordWorker) decodeWhole(word int, counts *WordCounts) {
	effort := w.decoder.Decode(w.decided, w.looks[word])
	counts.Evals += int64(effort.Metrics)
	if effort.Abandoned {
		counts.Abandoned++
	}
}
