package hadamard

import (
	"fmt"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/walsh"
)

func (h *hadamard) Decoders() []string { return []string{"auto", "exhaustive"} }

func (h *hadamard) NewDecoder(name string) (code.Decoder, error) {
	d := &decoder{code: h, correlations: make([]complex64, h.words()), scores: make([]float32, h.words())}
	switch name {
	case "auto":
		d.correlate = correlateFast
	case "exhaustive":
		d.correlate = correlateEach
	default:
		return nil, fmt.Errorf("%s has no decoder %q; choose from auto, exhaustive", h.spec, name)
	}
	return d, nil
}

// A decoder maximises Σ |yᴴx|²/σ² over the looks, equation (5.1).
type decoder struct {
	code         *hadamard
	correlate    func(z []complex64, block []int, y []complex64)
	correlations []complex64
	scores       []float32
}

func (d *decoder) Decode(bits []byte, looks []code.Look) code.Effort {
	clear(d.scores)
	for _, look := range looks {
		d.correlate(d.correlations, d.code.blocks[look.Part], look.Samples)
		weight := 1 / look.Noise
		for r, z := range d.correlations {
			d.scores[r] += weight * cx.Norm(z)
		}
	}
	walsh.WriteBits(bits[:d.code.bits], walsh.Best(d.scores))
	return code.Effort{}
}

// Scores returns the metric of every word in the last call to Decode: the
// vector V of (5.2), for noise of unit variance. Selective transmission reads
// its reliability from it.
func (d *decoder) Scores() []float32 { return d.scores }

// correlateEach sets z[r] to the inner product of y with the block of word r.
func correlateEach(z []complex64, block []int, y []complex64) {
	for r := range z {
		var re, im float32
		for i, column := range block {
			sign := float32(walsh.Sign(r, column))
			re, im = re+sign*real(y[i]), im+sign*imag(y[i])
		}
		z[r] = complex(re, im)
	}
}

// correlateFast is correlateEach by the fast Walsh-Hadamard transform.
func correlateFast(z []complex64, block []int, y []complex64) {
	clear(z)
	for i, column := range block {
		z[column] = y[i]
	}
	walsh.Transform(z)
}
