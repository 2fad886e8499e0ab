package sim

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

const wordsPerBatch = 64

// WordConfig describes an experiment on the words of an inner code, with ideal
// timing and no outer code. The channel is the one in the code's [code.Shape]:
// Rayleigh taps of equal power, drawn anew for each span, or for each part if
// the code is differential.
type WordConfig struct {
	Code       code.Code
	Decoder    string // "" for the code's default
	RxAntennas int    // 0 for one; at most 16

	// Block, if positive, makes the channel change every so many symbols instead,
	// counted on through the parts of a word. Doppler, if positive, makes it
	// Clarke fading of that fd·Ts, drawn anew for each part.
	Block   int
	Doppler float64

	Selective *Selective // nil to send every block
}

// NewWords returns an experiment on words.
func NewWords(c WordConfig) (*Experiment, error) {
	if c.Code == nil {
		return nil, errors.New("no code is given")
	}
	c.Decoder, c.RxAntennas = cmp.Or(c.Decoder, c.Code.Decoders()[0]), cmp.Or(c.RxAntennas, 1)
	fading, err := newWordChannel(c)
	if err != nil {
		return nil, err
	}
	own, _ := newWordChannel(WordConfig{Code: c.Code})
	decoder, err := c.Code.NewDecoder(c.Decoder)
	if err != nil {
		return nil, err
	}
	e := &Experiment{
		setup:         Setup{Code: c.Code.Spec(), Decoder: c.Decoder, Channel: fading.String(), RxAntennas: c.RxAntennas},
		bitsPerSymbol: c.Code.Shape().Rate(),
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
		if bounder, ok := c.Code.(code.Bounder); ok && c.Selective == nil && fading.String() == own.String() {
			counts.Bounds = bounder.Bounds(snr, c.RxAntennas)
		}
		return Result{WordCounts: counts}
	}
	e.newWorker = func(snr float64) (worker, error) {
		w, err := newWordWorker(c, fading, snr)
		return w.run, err
	}
	return e, nil
}

// A wordWorker receives a whole batch before decoding any of it, so that the
// clock is read once and times the decoder alone.
type wordWorker struct {
	WordConfig
	shape   code.Shape
	fading  wordChannel
	decoder code.Decoder

	sent    [wordsPerBatch][]byte
	looks   [wordsPerBatch][]code.Look // by part, then antenna
	decided []byte

	word, part [][]complex64 // by transmit antenna; part ends in its guard
	heard      [][]complex64 // by receive antenna
}

func newWordWorker(c WordConfig, fading wordChannel, snr float64) (*wordWorker, error) {
	s := c.Code.Shape()
	fading.config.Noise = float64(s.Symbols) / float64(s.Samples()) / snr
	decoder, err := c.Code.NewDecoder(c.Decoder)
	w := &wordWorker{WordConfig: c, shape: s, fading: fading, decoder: decoder, decided: make([]byte, s.Bits), heard: make([][]complex64, c.RxAntennas)}
	for range s.Antennas {
		w.word, w.part = append(w.word, make([]complex64, s.Parts*s.Symbols)), append(w.part, make([]complex64, s.Samples()))
	}
	for i := range wordsPerBatch {
		w.sent[i] = make([]byte, s.Bits)
		for l := range s.Parts * c.RxAntennas {
			w.looks[i] = append(w.looks[i], code.Look{Part: l / c.RxAntennas, Noise: float32(fading.config.Noise)})
		}
	}
	return w, err
}

// send fills a batch with random words and their looks.
func (w *wordWorker) send(rng *rand.Rand) error {
	w.fading.config.Seed = rng.Uint64()
	air, err := channel.New(w.fading.config)
	if err != nil {
		return err
	}
	empty(w.heard)
	s := w.shape
	for _, bits := range w.sent {
		for j := range bits {
			bits[j] = byte(rng.Uint64() >> 63)
		}
		w.Code.Encode(w.word, bits)
		for p := range s.Parts {
			if p == 0 || w.fading.perPart {
				air.Refade()
			}
			for m, symbols := range w.word {
				copy(w.part[m], symbols[p*s.Symbols:][:s.Symbols])
			}
			w.heard = air.Append(w.heard, w.part)
		}
	}
	for i, looks := range w.looks {
		for l, look := range looks {
			looks[l].Samples = w.heard[l%w.RxAntennas][(i*s.Parts+look.Part)*s.Samples():][:s.Samples()]
		}
	}
	return nil
}

func (w *wordWorker) run(ctx context.Context, rng *rand.Rand, _ int64, n int) (Result, error) {
	if err := w.send(rng); err != nil {
		return Result{}, err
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
