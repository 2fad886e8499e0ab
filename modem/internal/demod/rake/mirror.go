package rake

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// Sideband reads the twist of the words, if they have one. Without it, real words are the
// same in either sideband, and complex ones leave it in doubt.
func (d *Detector) Sideband() (mirrored, sure bool) {
	if d.bursts[0].where.Twist != 0 {
		return d.twistReversed()
	}
	return false, !d.complex()
}

// complex reports whether any of a few words of the code has a symbol that is not real.
func (d *Detector) complex() bool {
	const words = 4
	bits := make([]byte, d.inner.Shape().Bits)
	for w := range words {
		for i := range bits {
			bits[i] = byte(i / (w + 1) % 2)
		}
		for _, x := range d.encode(bits) {
			if slices.ContainsFunc(x, func(v complex64) bool { return imag(v) != 0 }) {
				return true
			}
		}
	}
	return false
}

// twistReversed tells that from the first few words, and whether it is beyond doubt.
func (d *Detector) twistReversed() (reversed, sure bool) {
	const decisive, most = 20, 16 // nats; words
	const clean = 0.9             // the share of a word that the wrong twist cannot explain
	b := d.bursts[0]
	b.allotOneWord()
	var lead float32 // of the reversed twist
	for i := 0; i < min(len(b.homes), most) && max(lead, -lead) < decisive; i++ {
		explained, total := d.explained(b, i)
		if i == 0 && explained > max(clean*total, 10*decisive) {
			return false, true
		}
		lead -= explained
		b.where.Twist = -b.where.Twist
		explained, _ = d.explained(b, i)
		lead += explained
		b.where.Twist = -b.where.Twist
	}
	return lead > 0, max(lead, -lead) >= decisive
}

// explained returns the energy, over the noise, that the best word explains of the
// i-th part sent. That is close to its log-likelihood. total is all the energy there.
func (d *Detector) explained(b *burst, i int) (sum, total float32) {
	word := d.detectAlone(b, i)
	rows, taps := d.encode(word.Best), b.shape.Taps
	for _, look := range word.Looks {
		total += kernel.Energy(look.Samples) / look.Noise
		for g, prior := range look.Prior[:len(rows)*taps] {
			x, y := rows[g/taps], look.Samples[g%taps:]
			sum += cx.Norm(kernel.DotConj(x, y)) / (b.spanEnergy() + look.Noise/prior.Var) / look.Noise
		}
	}
	return sum, total
}
