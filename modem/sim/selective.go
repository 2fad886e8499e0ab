package sim

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

// Selective is Spyrou's selective transmission, for Hadamard codes: the blocks
// of a word leave one at a time, until the receiver trusts its decision.
// Feedback is free and perfect, and the level counts every block as sent.
//
// With V the metrics of all words so far, for noise of unit variance, the first
// measure is (largest − second largest) / (largest − smallest). The second is
// the first times the variance of V. Another block is sent only while each
// measure is below its threshold.
type Selective struct {
	First  Threshold // from 0 to 1
	Second Threshold // 0 to use the first measure alone

	// Ideal replaces the measures with knowledge of the word sent: a bound on
	// what any rule can do.
	Ideal bool
}

// A Threshold is a fixed value, or Adaptive.
type Threshold float64

// Adaptive is the threshold that the thesis uses at the Eb/N0 which the receiver
// estimates from the first blocks of 64 words.
const Adaptive Threshold = -1

func (t Threshold) describe() string {
	if t == Adaptive {
		return "adaptive"
	}
	return fmt.Sprint(float64(t))
}

func (s Selective) describe() string {
	switch {
	case s.Ideal:
		return "ideal"
	case s.Second == 0:
		return s.First.describe()
	}
	return s.First.describe() + " and " + s.Second.describe()
}

// A scorer is a decoder that keeps the metric of every word.
type scorer interface{ Scores() []float32 }

func (s Selective) check(c code.Code, d code.Decoder) error {
	if _, ok := d.(scorer); !ok || c.Shape().Parts < 2 {
		return fmt.Errorf("selective transmission needs a hadamard code of 2 or 4 blocks, not %s", c.Spec())
	}
	if s.First != Adaptive && !(s.First >= 0 && s.First <= 1) || s.Second != Adaptive && !(s.Second >= 0) {
		return errors.New("the first threshold must be from 0 to 1, and the second positive")
	}
	return nil
}

// thresholds returns the values to use at an Eb/N0 in dB. The adaptive ones join
// the points of Appendix D, whose second threshold is for noise of variance 2
// and so four times ours.
func (s Selective) thresholds(ebn0 float64) (first, second float64) {
	first, second = float64(s.First), float64(s.Second)
	if s.First == Adaptive {
		first = 0.3 + 0.02*min(max(ebn0, 0), 15)
	}
	switch s.Second {
	case Adaptive:
		second = 750 + 50*min(max(ebn0-10, 0), 10)
	case 0:
		second = math.Inf(1)
	}
	return first, second
}

// selectiveDecoder returns the decoder of the batch just received.
func (w *wordWorker) selectiveDecoder() func(word int, counts *WordCounts) {
	var firstBlocks [][]complex64
	for _, looks := range w.looks {
		for _, look := range looks[:w.RxAntennas] {
			firstBlocks = append(firstBlocks, look.Samples)
		}
	}
	signal, noise := estimatePowers(firstBlocks)
	first, second := w.Selective.thresholds(numeric.Decibels(signal / noise / w.shape.Rate()))
	trusted := func(word int) bool {
		if w.Selective.Ideal {
			return slices.Equal(w.decided, w.sent[word])
		}
		gap, variance := reliability(w.decoder.(scorer).Scores())
		return gap >= first || gap*variance >= second
	}
	return func(word int, counts *WordCounts) {
		looks, blocks := w.looks[word], 1
		for l := range looks {
			looks[l].Noise = float32(noise)
		}
		for ; ; blocks++ {
			w.decoder.Decode(w.decided, looks[:blocks*w.RxAntennas])
			if blocks == w.shape.Parts || trusted(word) {
				break
			}
		}
		counts.Blocks += int64(blocks)
		counts.BlocksOffered += int64(w.shape.Parts)
		counts.Symbols += int64(blocks * w.shape.Samples())
	}
}

// reliability returns the normalised difference (5.3) and the sample variance of
// the scores.
func reliability(scores []float32) (gap, variance float64) {
	var top, runnerUp, sum, squares float64
	bottom := math.Inf(1)
	for _, score := range scores {
		v := float64(score)
		top, runnerUp, bottom = max(top, v), max(runnerUp, min(top, v)), min(bottom, v)
		sum, squares = sum+v, squares+v*v
	}
	n := float64(len(scores))
	return (top - runnerUp) / (top - bottom), (squares - sum*sum/n) / (n - 1)
}

// estimatePowers finds the mean signal power S and the noise variance σ² from
// blocks of N real symbols with unknown gains, without deciding any symbol. The
// signal adds to Σy² as it does to Σ|y|² and the noise does not, so that
//
//	D = E[(Σ|y|²)² − |Σy²|²] / N(N−1) = (S+σ²)² − S².
func estimatePowers(blocks [][]complex64) (signal, noise float64) {
	var total, d float64
	for _, block := range blocks {
		var ii, qq, iq float64
		for _, y := range block {
			i, q := float64(real(y)), float64(imag(y))
			ii, qq, iq = ii+i*i, qq+q*q, iq+i*q
		}
		n := float64(len(block))
		total += (ii + qq) / n / float64(len(blocks))
		d += 4 * (ii*qq - iq*iq) / (n * (n - 1)) / float64(len(blocks))
	}
	signal = math.Sqrt(max(total*total-d, 0))
	return signal, max(total-signal, 1e-15*total)
}
