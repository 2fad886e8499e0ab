package hadamard

import (
	"fmt"
	"math"

	"github.com/pilotless-sdr/pilotless/modem/code"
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
			d.scores[r] += weight * power(z)
		}
	}
	d.code.writeBits(bits, largest(d.scores))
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
			sign := float32(entry(r, column))
			re, im = re+sign*real(y[i]), im+sign*imag(y[i])
		}
		z[r] = complex(re, im)
	}
}

// correlateFast is correlateEach by the fast Walsh-Hadamard transform, two
// stages to a pass.
func correlateFast(z []complex64, block []int, y []complex64) {
	clear(z)
	for i, column := range block {
		z[column] = y[i]
	}
	stride := 1
	if len(z) >= 4 {
		for q := z; len(q) >= 4; q = q[4:] {
			q[0], q[1], q[2], q[3] = butterfly(q[0], q[1], q[2], q[3])
		}
		stride = 4
	}
	for ; 4*stride <= len(z); stride *= 4 {
		for q := z; len(q) > 0; q = q[4*stride:] {
			a, b, c, d := q[:stride], q[stride:][:stride], q[2*stride:][:stride], q[3*stride:][:stride]
			for i := range a {
				a[i], b[i], c[i], d[i] = butterfly(a[i], b[i], c[i], d[i])
			}
		}
	}
	if stride < len(z) {
		a, b := z[:stride], z[stride:][:stride]
		for i := range a {
			a[i], b[i] = a[i]+b[i], a[i]-b[i]
		}
	}
}

// butterfly multiplies by the Sylvester matrix of order 4.
func butterfly(a, b, c, d complex64) (_, _, _, _ complex64) {
	a, b, c, d = a+b, a-b, c+d, c-d
	return a + c, b + d, a - c, b - d
}

func power(z complex64) float32 { return real(z)*real(z) + imag(z)*imag(z) }

// largest returns the first index of the maximum, passing over NaNs.
func largest(values []float32) int {
	best, top := 0, float32(math.Inf(-1))
	for i, v := range values {
		if v > top {
			best, top = i, v
		}
	}
	return best
}
