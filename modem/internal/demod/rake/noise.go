package rake

import (
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

// weighNoise gives each look the noise that the best words leave unexplained
// around it. A look with far more than is usual, under an impulse, a neighbour or
// a strong echo, is trusted less. Where echoes are most of the noise there is no
// usual: it fades as they do.
func (d *Detector) weighNoise(b *burst) {
	const (
		// A wrong word fits the noise, and so hides up to this factor of it.
		hidden = 1.5

		// The level over time is the mean of about so many samples, and counts
		// where it leaves the usual by more than the factor wander.
		levelSamples, wander = 100, 1.4

		// lowest is the least share of the preamble's noise that the words may have. The
		// preamble's long words take fast fading and echoes for noise, where short spans
		// and cancellation do not.
		lowest = 1.0 / 16
	)
	parts, outlier := len(b.homes), b.outlier()
	d.variances = scratch.Sized(d.variances, len(b.looks))
	for i, h := range b.homes {
		word := d.encode(d.words[h.word].Best)
		for k := range b.branches {
			d.variances[k*parts+i] = d.unexplained(b.look(i, k), word)
		}
	}
	side := levelSamples / 2 / b.shape.Samples()
	for k, br := range b.branches {
		variances := scratch.Chunk(d.variances, k, parts)
		var mean float32
		for _, v := range variances {
			mean += min(v, 2*outlier*br.noise) / float32(parts)
		}
		usual := max(min(br.noise, hidden*mean), lowest*br.noise)
		for i, own := range variances {
			around := variances[max(i-side, 0):min(i+side+1, parts)]
			var level float32
			for _, v := range around {
				level += min(v, outlier*max(own, usual)) / float32(len(around))
			}
			if b.showsEchoes() {
				b.look(i, k).Noise = max(hidden*level, own/outlier, noiseFloor*br.power, lowest*lowest*br.noise)
			} else {
				b.look(i, k).Noise = max(usual, own/outlier, level/wander)
			}
		}
	}
}

// unexplained returns the mean of |y − X·h|² for a word, over the posterior of h.
func (d *Detector) unexplained(look *code.Look, word [][]complex64) float32 {
	sh := d.bursts[0].shape
	d.ramp = append(d.ramp[:0], look.Samples...)
	var doubt float32
	for g, h := range look.Posterior {
		span := g / (sh.Antennas * sh.Taps)
		m := g / sh.Taps % sh.Antennas
		tap := g % sh.Taps
		from, to := max(span*sh.Coherence-tap, 0), min((span+1)*sh.Coherence-tap, sh.Symbols)
		if from >= to {
			continue
		}
		y := d.ramp[from+tap:]
		for k, x := range word[m][look.Part*sh.Symbols:][from:to] {
			y[k] -= cx.Mul(h.Mean, x)
		}
		doubt += h.Var * float32(to-from) / float32(sh.Antennas)
	}
	return (kernel.Energy(d.ramp) + doubt) / float32(len(d.ramp))
}
