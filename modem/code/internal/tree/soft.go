package tree

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/codebook"
)

const (
	// surePrior is the largest bit prior believed, in nats. It leaves an extrinsic
	// LLR 40 nats before the weights underflow.
	surePrior = 70
	// sureLLR is where the extrinsic LLRs stop when not every word is scored. The
	// outer decoder believes none larger.
	sureLLR = 20
	// loudest is the most energy, over the noise, that keeps weighted sums of
	// squared samples within float32.
	loudest = 1e20
)

// limitPriors copies priors to dst, limited to ±surePrior and with 0 for NaN.
func limitPriors(dst, priors []float32) []float32 {
	for j, llr := range priors {
		switch {
		case llr >= -surePrior && llr <= surePrior:
			dst[j] = llr
		case llr > 0:
			dst[j] = surePrior
		case llr < 0:
			dst[j] = -surePrior
		default:
			dst[j] = 0
		}
	}
	return dst[:len(priors)]
}

// measureSNR returns the looks' signal power over their noise, summed, and whether
// their samples are finite and less than 200 dB above the noise.
func measureSNR(looks []code.Look, shape code.Shape) (snr float64, plausible bool) {
	for i := range looks {
		e := kernel.Energy(looks[i].Samples[:shape.Samples()]) / looks[i].Noise
		if !(e < loudest) {
			return 0, false
		}
		snr += float64(e)/float64(shape.Samples()) - 1
	}
	return snr, true
}

// erase reports that r's samples say nothing.
func erase(r *code.Reception) {
	clear(r.Extrinsic)
	clear(r.Best)
	r.Confidence = 0
	for _, look := range r.Looks {
		copy(look.Posterior, look.Prior)
	}
}

// A tableDemodulator sums over every word.
type tableDemodulator struct{ *scorer }

func (d tableDemodulator) Demodulate(words []code.Reception) {
	for i := range words {
		d.demodulate(&words[i])
	}
}

func (d tableDemodulator) demodulate(r *code.Reception) {
	const most = maxTableBits
	var limited [most]float32
	var sides [2 * most]float32
	k := d.design.Shape.Bits
	priors := limitPriors(limited[:], r.Prior[:k])
	d.score(r.Looks, priors)
	best, probability := d.posterior.Marginalise(sides[:most], sides[most:])
	if _, plausible := measureSNR(r.Looks, d.design.Shape); probability == 0 || !plausible {
		erase(r)
		return
	}
	d.writeBits(r.Best, uint64(best>>d.padding))
	r.Confidence = min(1, probability*float32(int(1)<<d.padding))
	d.writePosteriors(r.Looks, float64(sides[most]/(sides[0]+sides[most])))
	kernel.Log(sides[:], sides[:])
	for j, llr := range priors {
		r.Extrinsic[j] = sides[j] - sides[most+j] - llr
	}
}

// writePosteriors takes the probability that the first bit, which chooses
// between two trees, is set.
func (d tableDemodulator) writePosteriors(looks []code.Look, second float64) {
	trees, spans := len(d.table.spans), len(d.table.spans[0])
	if len(d.forms) > 0 && slices.ContainsFunc(looks, func(l code.Look) bool { return len(l.Posterior) > 0 }) {
		for i := range d.forms {
			d.posterior.WeighForm(&d.forms[i])
		}
	}
	for l := range looks {
		look := &looks[l]
		if len(look.Posterior) == 0 {
			continue
		}
		unit := float32(math.Sqrt(float64(look.Noise)))
		for span := range spans {
			fits := d.fits[(l*spans+span)*trees:][:trees]
			mean, spread := d.moments(l, span)
			for g := range d.gains {
				given := (1-second)*fits[0].covariance(g, g) + second*fits[trees-1].covariance(g, g)
				look.Posterior[span*d.gains+g] = code.Gain{
					Mean: complex(unit*mean[2*g], unit*mean[2*g+1]),
					Var:  look.Noise * (spread[g] + float32(given)),
				}
			}
		}
	}
}

// moments returns the mean and variance, over the words, of the gains' estimates.
func (d tableDemodulator) moments(look, span int) (codebook.Vector, [codebook.MaxGains]float32) {
	trees, spans := len(d.table.spans), len(d.table.spans[0])
	if len(d.forms) > 0 {
		return codebook.FormMoments(d.forms[span*trees:][:trees], look)
	}
	return d.posterior.Moments(d.estimates[look*spans+span], d.gains)
}
