// Package trained is the conventional word that the other families replace:
// training symbols, from which alone the channel is estimated, and then a linear
// block code, decoded as if the estimate were true.
package trained

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/walsh"
)

const (
	maxSymbols = 64
	maxBits    = 16
	maxTaps    = 3
	maxParity  = 20 // the search for a code keeps a table of 2^parity bytes
)

type trained struct {
	spec     string
	shape    code.Shape
	training int
	distance int    // of the linear code
	gram     matrix // XᵀX of the samples that hold only training
	// Symbol n of word w is sign[n]·(−1)^popcount(w AND mask[n]).
	sign []float64
	mask []int
}

// New builds the code that spec names.
func New(spec code.Spec) (code.Code, error) {
	if err := spec.Check([]string{"n", "k", "taps", "training"}, nil); err != nil {
		return nil, err
	}
	if !spec.Has("n") || !spec.Has("k") {
		return nil, errors.New("n and k are needed, as in trained:n=22,k=11")
	}
	asked := size{n: spec.Int("n", 0), k: spec.Int("k", 0), taps: spec.Int("taps", 2)}
	asked.training = spec.Int("training", asked.usualTraining())
	s := asked.nearest(spec.Has("training"))
	if s != asked {
		return nil, fmt.Errorf("n must be at most %d, k 1 to %d, taps 1 to %d, training at least taps, and n−k−training 0 to %d; the nearest that works is %s",
			maxSymbols, maxBits, maxTaps, maxParity, s)
	}
	t := &trained{
		spec: s.String(), training: s.training, sign: trainingSequence(s.training, s.taps), mask: make([]int, s.training),
		shape: code.Shape{Bits: s.k, Parts: 1, Symbols: s.n, Antennas: 1, Taps: s.taps, Coherence: s.n + s.taps - 1},
	}
	t.gram = gramOf(t.sign, s.taps)
	var masks []int
	masks, t.distance = lexicode(s.n-s.training, s.k)
	for _, mask := range masks {
		t.sign, t.mask = append(t.sign, 1), append(t.mask, mask)
	}
	return t, nil
}

type size struct{ n, k, taps, training int }

// usualTraining is a third of the word, as far as the rest allows.
func (s size) usualTraining() int { return s.fitTraining((s.n + 1) / 3) }

func (s size) fitTraining(training int) int {
	return min(max(training, s.taps, s.n-s.k-maxParity), s.n-s.k)
}

// nearest returns s itself if it can be built.
func (s size) nearest(keepTraining bool) size {
	s.k, s.taps = min(max(s.k, 1), maxBits), min(max(s.taps, 1), maxTaps)
	s.n = min(max(s.n, s.k+s.taps), maxSymbols)
	s.training = s.fitTraining(s.training)
	if !keepTraining {
		s.training = s.usualTraining()
	}
	return s
}

func (s size) String() string {
	text := fmt.Sprintf("trained:n=%d,k=%d", s.n, s.k)
	if s.taps != 2 {
		text += fmt.Sprintf(",taps=%d", s.taps)
	}
	if s.training != s.usualTraining() {
		text += fmt.Sprintf(",training=%d", s.training)
	}
	return text
}

func (t *trained) Spec() string { return t.spec }

func (t *trained) Shape() code.Shape { return t.shape }

func (t *trained) Encode(dst [][]complex64, bits []byte) {
	word := walsh.Index(bits[:t.shape.Bits])
	for n, mask := range t.mask {
		dst[0][n] = complex(float32(t.sign[n])*float32(walsh.Sign(word, mask)), 0)
	}
}

func (t *trained) Describe() []code.Table {
	signs := make([]byte, t.training)
	for n := range signs {
		signs[n] = "+-"[int(1-t.sign[n])/2]
	}
	return []code.Table{{Title: "Design", Rows: [][]string{
		{"training symbols", string(signs)},
		{"estimation error", strconv.FormatFloat(t.gram.inverse().trace(), 'f', 4, 64) + " of the noise variance"},
		{"linear code", fmt.Sprintf("(%d, %d), minimum distance %d", t.shape.Symbols-t.training, t.shape.Bits, t.distance)},
	}}}
}
