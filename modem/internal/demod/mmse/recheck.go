package mmse

import (
	"math/cmplx"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cholesky"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
)

// unexplained is about the share of a right anchor's power that stays in its residual under
// strong echoes, which bring in the unknown symbols on both sides of it.
const unexplained = 0.1

// recheckAnchors searches again for the anchors that h explains badly, now together with the
// gains of all paths. It reports whether any changed.
//
// A RAKE finger takes the other paths for noise. Under an echo as strong as itself it may
// be sure of a wrong word at any SNR, and the QAM symbols around that word then lock a
// quarter turn off.
func (d *Detector) recheckAnchors(h *estimate.Channel, sync acquire.Sync) (changed bool) {
	const leastSNR = 4 // below it the noise makes the errors, and the RAKE has used the other words
	if d.streams > 1 || len(sync.Profile.Delays) == 1 || sync.SNR < leastSNR {
		return false
	}
	var candidates []candidate
	for i, start := range d.plan.Anchors.Starts {
		window, residual, power := d.fitOf(h, start)
		if residual < unexplained*power && !d.misfits(h, start) {
			continue
		}
		if candidates == nil {
			candidates = newCandidates(d.plan, &sync.Profile)
		}
		best := likeliest(candidates, &sync, window)
		changed = d.setAnchor(i, best) || changed
	}
	return changed
}

// fitOf returns the window of the anchor that starts at some symbol, the power that h leaves
// there and the power that it explains.
func (d *Detector) fitOf(h *estimate.Channel, start int) (_ acquire.Window, residual, power float32) {
	i, _ := slices.BinarySearchFunc(d.windows, start, func(w acquire.Window, start int) int { return w.Start - start })
	for rx := range d.antennas {
		residual += h.Residuals(rx)[i]
		power += h.PowerIn(rx, i)
	}
	return d.windows[i], residual, power
}

// misfits reports whether the anchor that starts at some symbol leaves far more than the noise,
// and more than the echoes of unknown symbols can bring into it.
func (d *Detector) misfits(h *estimate.Channel, start int) bool {
	const overNoise = 4
	window, residual, power := d.fitOf(h, start)
	covered := min((spread(h.Delays())-float64(h.Skirt))/float64(window.Length), 0.5)
	return residual > overNoise*h.TotalNoise() && residual > float32(covered)*power
}

// setAnchor makes a candidate the i-th anchor, unless it is that already, and reports which.
// The equaliser's output will confirm it.
func (d *Detector) setAnchor(i int, c *candidate) bool {
	const confidence, llr = 0.99, 5
	llrs, changed := d.anchorBits(d.llrs, i), false
	for k, bit := range c.bits {
		changed = changed || (llrs[k] < 0) != (bit == 1)
	}
	if !changed && d.confidences[i] >= confidence {
		return false
	}
	for k, bit := range c.bits {
		llrs[k] = llr * (1 - 2*float32(bit))
	}
	d.plan.Anchors.Write(d.prior.rows(1), i, c.word, 0, d.plan.Ladder.Anchors.Shape())
	d.confidences[i] = confidence
	d.setAnchorVariance(i)
	return true
}

// A candidate is one word that an anchor may be, as the paths of a profile bring it.
//
// Let c hold the correlations of the word with the matched filter at each path, and G the
// inner products of its echoes. With Gaussian gains, the log-likelihood is in proportion
// to cᴴ·(G + Λ)⁻¹·c, where the diagonal Λ is the noise over each path's power.
type candidate struct {
	bits   []byte
	word   [][]complex64
	turned []complex64      // the word as sent at symbol 0
	factor *cholesky.Matrix // L of G + Λ = L·Lᴴ
}

// newCandidates returns every word of a burst's anchors.
func newCandidates(plan *layout.Plan, p *acquire.Profile) []candidate {
	inner := plan.Ladder.Anchors
	shape := inner.Shape()
	strongest := p.PowerAt(p.Delays[p.Strongest()])
	var ridge []float64
	for _, delay := range p.Delays {
		ridge = append(ridge, unexplained*(strongest+1)/(p.PowerAt(delay)+1))
	}
	candidates := make([]candidate, 1<<shape.Bits)
	for number := range candidates {
		c := &candidates[number]
		for k := range shape.Bits {
			c.bits = append(c.bits, byte(number>>k&1))
		}
		c.word = [][]complex64{make([]complex64, shape.Symbols)}
		inner.Encode(c.word, c.bits)
		for k, x := range c.word[0] {
			c.turned = append(c.turned, cx.Mul(x, plan.Anchors.Turn(k)))
		}
		c.factor = echoGram(c.turned, p)
		for i, r := range ridge {
			*c.factor.At(i, i) += complex(r, 0)
		}
		c.factor.Factor()
	}
	return candidates
}

// echoGram returns the inner products of x on each pair of paths.
func echoGram(x []complex64, p *acquire.Profile) *cholesky.Matrix {
	gram := cholesky.New(len(p.Delays), len(p.Delays))
	for lag := range x {
		correlation := complex128(kernel.DotConj(x[:len(x)-lag], x[lag:]))
		for i, delay := range p.Delays {
			for j, other := range p.Delays[:i+1] {
				apart := delay - other
				*gram.At(i, j) += cx.Scale128(correlation, p.Pulse.Overlap(apart+float64(lag)))
				if lag > 0 {
					*gram.At(i, j) += cx.Scale128(cmplx.Conj(correlation), p.Pulse.Overlap(apart-float64(lag)))
				}
			}
		}
	}
	return gram
}

// likeliest returns the candidate that explains the most of a window, over all antennas.
func likeliest(candidates []candidate, sync *acquire.Sync, w acquire.Window) *candidate {
	delays := sync.Profile.Delays
	scores := make([]float64, len(candidates))
	looks, correlations := make([]complex64, len(delays)*w.Length), make([]complex128, len(delays))
	for rx := range sync.Signal.Samples {
		for path, delay := range delays {
			sync.Signal.Read(looks[path*w.Length:][:w.Length], rx, float64(w.Start)+delay)
		}
		for i, c := range candidates {
			for path := range delays {
				correlations[path] = complex128(kernel.DotConj(looks[path*w.Length:][:w.Length], c.turned))
			}
			c.factor.Whiten(correlations)
			for _, z := range correlations {
				scores[i] += cx.Norm128(z)
			}
		}
	}
	return &candidates[max(slices.Index(scores, slices.Max(scores)), 0)]
}
