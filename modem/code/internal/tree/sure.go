package tree

import (
	"math"
	"math/bits"
	"sync/atomic"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

// A shortcut demodulates a strong word of a two-tap, one-span code without
// scoring the others. It guesses the word, and then proves that every bit's
// extrinsic LLR is beyond sureLLR. It is safe for concurrent use.
//
// The proof is the triangle inequality. If the guess explains y as B·h with a
// residual of length r, then no other word leaves less than √gap·‖B·h‖ − r, where
// the gap is sin² of the least angle between its subspace and another word's.
type shortcut struct {
	*Code
	indices map[uint64]uint32 // by word
	gaps    []atomic.Uint64   // by index: the bits of a float64, or 0 until needed
}

// newShortcut returns nil for a code of any other shape.
func (c *Code) newShortcut() *shortcut {
	if shape := c.design.Shape; shape.Taps != 2 || shape.Antennas != 1 || shape.Spans() != 1 {
		return nil
	}
	words := c.codebook()
	s := &shortcut{Code: c, indices: make(map[uint64]uint32, len(words)), gaps: make([]atomic.Uint64, len(words))}
	for i, word := range words {
		s.indices[word] = uint32(i)
	}
	return s
}

// demodulate fills in r and returns true, or else spoils only its posteriors.
func (s *shortcut) demodulate(r *code.Reception, priors []float32) bool {
	const hopeless = 250 // energy over noise below which the proof seldom holds
	var received float64
	for i := range r.Looks {
		received += energy(r.Looks[i].Samples[:s.design.Signs+1]) / float64(r.Looks[i].Noise)
	}
	if !(received > hopeless && received < loudest) {
		return false
	}
	for _, last := range signs {
		if index, ok := s.indices[s.guess(r.Looks, last)]; ok && s.prove(r, uint64(index), priors) {
			return true
		}
	}
	return false
}

// guess returns the likeliest of all sequences, words or not, for the channel
// that the first and last samples show if the last sign is as given.
func (s *shortcut) guess(looks []code.Look, last float64) (word uint64) {
	// Maximise Σ bₜ·z[t] − ρ·Σ bₜ·bₜ₊₁.
	var store [MaxSigns]float64
	var rho float64
	z := store[:s.design.Signs]
	for i := range looks {
		y, weight := looks[i].Samples[:len(z)+1], 1/float64(looks[i].Noise)
		h0, h1 := -complex128(y[0]), scale(complex128(y[len(z)]), last)
		rho += weight * inner(h0, h1)
		h0, h1 = scale(h0, weight), scale(h1, weight)
		for t := range z {
			z[t] += inner(h0, complex128(y[t])) + inner(h1, complex128(y[t+1]))
		}
	}
	// Viterbi's algorithm with two states needs only the difference between them.
	z[1] += rho // the first sign is −1
	for t := 2; t < len(z); t++ {
		z[t] -= (math.Abs(z[t-1]+rho) - math.Abs(z[t-1]-rho)) / 2
	}
	pull := 0.0
	for t := len(z) - 1; t > 0; t-- {
		plus := math.Float64bits(pull-z[t]) >> 63
		word, pull = word|plus<<((len(z)-1-t)&63), rho*signs[plus]
	}
	return word
}

// prove fills in r if the word with the given index is sure.
func (s *shortcut) prove(r *code.Reception, index uint64, priors []float32) bool {
	// The lead must cover the number of rivals, and the priors that favour them.
	k := len(priors)
	lead := -float64(k) * math.Ln2
	for j, llr := range priors {
		lead -= max(0, float64(llr)*signAt(index, k, j))
	}
	word, gap := s.codebook()[index], s.gap(index)
	for i := range r.Looks {
		lead += s.lead(&r.Looks[i], word, s.spans[s.treeOf(index)][0].gram[0][1], gap)
	}
	if !(lead >= sureLLR) {
		return false
	}
	s.writeBits(r.Best, index)
	for j := range priors {
		r.Extrinsic[j] = -sureLLR * float32(signAt(index, k, j))
	}
	r.Confidence = 1
	return true
}

// lead returns the least by which a look's log-likelihood of word exceeds that of
// any other, and writes the look's posterior given the word. The Gram matrix is
// [n θ; θ n], so the determinant in the likelihood is the same for θ = ±1.
func (s *shortcut) lead(look *code.Look, word uint64, theta, gap float64) float64 {
	y, n, noise := look.Samples[:s.design.Signs+1], float64(s.design.Signs), float64(look.Noise)
	var u0, u1 complex128
	for t := len(y) - 2; t >= 0; t, word = t-1, word>>1 {
		u0, u1 = u0+scale(complex128(y[t]), signs[word&1]), u1+scale(complex128(y[t+1]), signs[word&1])
	}
	m0, m1 := complex128(look.Prior[0].Mean), complex128(look.Prior[1].Mean)
	p0, p1 := noise/float64(look.Prior[0].Var), noise/float64(look.Prior[1].Var)
	// The estimate is the prior mean plus a step d, which solves (G + diag p)·d = u − G·m.
	e0, e1 := u0-scale(m0, n)-scale(m1, theta), u1-scale(m1, n)-scale(m0, theta)
	inverse := 1 / ((n+p0)*(n+p1) - theta*theta)
	v0, v1 := (n+p1)*inverse, (n+p0)*inverse
	d0, d1 := scale(e0, v0)-scale(e1, theta*inverse), scale(e1, v1)-scale(e0, theta*inverse)
	h0, h1 := m0+d0, m1+d1
	if len(look.Posterior) > 0 {
		look.Posterior[0] = code.Gain{Mean: complex64(h0), Var: float32(noise * v0)}
		look.Posterior[1] = code.Gain{Mean: complex64(h1), Var: float32(noise * v1)}
	}
	explained := n*(power(h0)+power(h1)) + 2*theta*inner(h0, h1)
	left := max(0, energy(y)-2*(inner(h0, u0)+inner(h1, u1))+explained)
	rival := max(0, math.Sqrt(gap*explained)-math.Sqrt(left))
	return (rival*rival - left - p0*power(d0) - p1*power(d1)) / noise
}

// gap returns a word's gap, which takes a pass over the code the first time.
func (s *shortcut) gap(index uint64) float64 {
	if known := s.gaps[index].Load(); known != 0 {
		return math.Float64frombits(known)
	}
	n, words := s.design.Signs, s.codebook()
	// The sum and the difference of B's columns are orthogonal, with squared
	// lengths 2(n ± θ). These units make them a basis.
	units := func(tree int) (sum, difference float64) {
		theta := s.spans[tree][0].gram[0][1]
		return 1 / math.Sqrt(2*(float64(n)+theta)), 1 / math.Sqrt(2*(float64(n)-theta))
	}
	word, overlap := words[index], uint64(1)<<(n-1)-1
	sum, difference := units(s.treeOf(index))
	var cosine, floor float64 // the largest so far, and the least ‖BᵀB′‖² that could beat it
	for tree := range s.spans {
		otherSum, otherDifference := units(tree)
		for _, other := range words[tree<<s.treeBits:][:1<<s.treeBits] {
			same := n - 2*bits.OnesCount64(word^other)
			late := n - 1 - 2*bits.OnesCount64((word^other>>1)&overlap)
			early := n - 1 - 2*bits.OnesCount64((word>>1^other)&overlap)
			if float64(2*same*same+late*late+early*early) <= floor || other == word {
				continue
			}
			a, b := float64(2*same+late+early)*sum*otherSum, float64(early-late)*sum*otherDifference
			c, d := float64(late-early)*difference*otherSum, float64(2*same-late-early)*difference*otherDifference
			// The larger singular value of [a b; c d].
			cosine = max(cosine, (math.Sqrt(power(complex(a+d, b-c)))+math.Sqrt(power(complex(a-d, b+c))))/2)
			floor = cosine * cosine * float64((n-1)*(n-1))
		}
	}
	gap := max(0, 1-cosine*cosine)
	s.gaps[index].Store(math.Float64bits(gap))
	return gap
}
