package rake

import (
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// Mirrored tells from the first few words of a burst whether its spectrum is
// mirrored, which reverses their twist. It reports too whether that is beyond doubt.
func (d *Demodulator) Mirrored() (mirrored, sure bool) {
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
func (d *Demodulator) explained(b *burst, i int) (sum, total float32) {
	word := d.detectAlone(b, i)
	x := d.encode(word.Best)[0]
	for _, look := range word.Looks {
		total += kernel.Energy(look.Samples) / look.Noise
		for tap, prior := range look.Prior[:b.shape.Taps] {
			sum += cx.Norm(kernel.DotConj(x, look.Samples[tap:])) / (float32(len(x)) + look.Noise/prior.Var) / look.Noise
		}
	}
	return sum, total
}
