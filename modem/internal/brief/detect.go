package brief

import (
	"cmp"
	"math"
	"slices"
)

// listSizes holds how many codewords are put to the CRC in each pass. A wrong one
// passes once in 2³², so their sum bounds the chance of a wrong message.
var listSizes = [...]int{8, 8, 128, 8, 8, 8, 128, 8, 8, 512}

// Thresholds, as log-likelihoods against noise alone.
const (
	// A candidate's score and the evidence of its fixed symbols must add up to
	// scanEvidence for the costly scan for a steady carrier, to minEvidence for three
	// passes, and to fullEvidence for all. Only a steady burst decodes with less than
	// that, and it does so at once.
	scanEvidence = 14
	minEvidence  = 20
	fullEvidence = 28

	rivalEvidence = 8 // how far a fit may be behind the best one, and still be tried
	echoEvidence  = 6 // the least for a further path
)

// usualSpread suits the ionosphere at 100 Hz, where it is 0.75 Hz.
const usualSpread = 0.75 / 80

// ownShare is how much of a word's own LLR goes into the belief in it. That part
// tells the phase even where the code tells nothing.
const ownShare = 0.8

// A detection is a message, and how it was found.
type detection struct {
	Message
	fit
	passes      int
	reliability []float32 // of each coded bit, from 0 to 1, in the order sent
}

// A detector is the scratch memory that turns a candidate into a message.
type detector struct {
	maxDelay float64 // of an echo, either way
	direct   []*path // one per antenna
	trellis  trellis
	lister   lister

	checks int64 // codewords put to the CRC so far
}

func newDetector(antennas int, maxDelay float64) *detector {
	d := &detector{maxDelay: maxDelay}
	for range antennas {
		d.direct = append(d.direct, &path{samples: make([]complex64, detectRate*windowSymbols)})
	}
	return d
}

// detect tries to decode a candidate.
func (d *detector) detect(w *window, c candidate) (detection, bool) {
	at, centre := d.tune(w, c)
	fits := d.fits(at, c.score)
	for _, f := range fits {
		if c.score+f.evidence < minEvidence || f.evidence < fits[0].evidence-rivalEvidence {
			break
		}
		lists := listSizes[:]
		if c.score+f.evidence < fullEvidence {
			lists = lists[:3]
		}
		found, ok := d.iterate(f, fixedOnly(), lists)
		if ok {
			found.frequency += centre
			return found, true
		}
	}
	return detection{}, false
}

// tune centres the paths near a candidate, and returns its placement in them and
// the frequency that is now 0.
func (d *detector) tune(w *window, c candidate) (at placement, centre float64) {
	bin := math.Round(c.frequency * windowSymbols)
	centre = bin / windowSymbols
	at = placement{start: c.start, frequency: c.frequency - centre}
	for antenna, p := range d.direct {
		w.tune(p.samples, detectFFT(), antenna, int(bin))
		p.measure(at)
	}
	return at, centre
}

// fits returns a hypothesis for each kind of channel, the likeliest first: fading,
// steady, and fading too fast to leave a line, where only the search's carrier is
// known.
func (d *detector) fits(at placement, score float64) []fit {
	fixed := fixedOnly()
	faded := fitAt(d.direct, &fixed, d.scan(fadingScanner, at))
	fits := []fit{faded}
	if score+faded.evidence >= scanEvidence {
		fits = append(fits, fitAt(d.direct, &fixed, d.scan(steadyScanner, at)))
	}
	if score >= 3*minScore {
		fits = append(fits, fitAt(d.direct, &fixed, at))
	}
	// The fixed symbols give the spread only roughly, and too low a one costs more
	// than too high a one.
	for i := range fits {
		fits[i].spread = min(1.5*fits[i].spread, maxSpread)
	}
	if math.Abs(math.Log2(fits[0].spread/usualSpread)) < 1 {
		fits[0].spread = usualSpread
	} else {
		fits = append(fits, fit{placement: faded.placement, spread: usualSpread, evidence: faded.evidence - 1})
	}
	slices.SortStableFunc(fits, func(a, b fit) int { return cmp.Compare(b.evidence, a.evidence) })
	return fits
}

// scan returns the best placement near one without drift.
func (d *detector) scan(s *scanner, at placement) placement {
	all := make([]lines, len(d.direct))
	for i, p := range d.direct {
		p.despread(at)
		all[i] = p.lines()
	}
	frequency, drift := s.scan(all)
	return at.plus(placement{frequency: frequency, drift: drift}, 1)
}

// iterate estimates the channel from what is believed of the words, and the words
// from the channel and the code, in turn, until a listed codeword passes the CRC.
// It makes one pass for each size of list.
func (d *detector) iterate(f fit, b belief, lists []int) (detection, bool) {
	for _, p := range d.direct {
		p.measure(f.placement)
	}
	paths := d.direct
	for pass, size := range lists {
		if pass == 0 || pass == 3 {
			paths = d.withEchoes(f, &b)
		}
		if pass%2 == 1 {
			f.placement = improve(paths, &b, f)
		}
		var llr [codedBits]float32
		for _, p := range paths {
			p.addLLRs(&llr, &b, f.spread)
		}
		posterior := d.trellis.posterior(&llr)
		for codeword := range d.lister.list(&llr, d.trellis.surestCut(), size) {
			d.checks++
			m, ok := codeword.message()
			if ok {
				known := beliefIn(codeword)
				for range 2 {
					f = fitAt(paths, &known, f.placement)
					f.placement = improve(paths, &known, f)
				}
				return detection{Message: m, fit: f, passes: pass + 1, reliability: reliability(&llr)}, true
			}
		}
		for bit, v := range posterior {
			b[wordOf(bit)] = math.Tanh(float64(v-(1-ownShare)*llr[bit]) / 2)
		}
	}
	return detection{}, false
}

// withEchoes returns the direct paths, and each echo that the words show. Paths
// less than a symbol apart would mostly be the same one.
func (d *detector) withEchoes(f fit, b *belief) []*path {
	paths := slices.Clone(d.direct)
	for _, direct := range d.direct {
		type echo struct {
			*path
			evidence float64
		}
		var echoes []echo
		for delay := 1.0; delay <= d.maxDelay; delay += 0.5 {
			for _, side := range []float64{-1, 1} {
				p := &path{samples: direct.samples, delay: side * delay}
				p.measure(f.placement)
				echoes = append(echoes, echo{path: p, evidence: p.evidence(b, f.spread)})
			}
		}
		slices.SortStableFunc(echoes, func(a, b echo) int { return cmp.Compare(b.evidence, a.evidence) })
		first := len(paths)
		for _, e := range echoes {
			near := func(p *path) bool { return math.Abs(p.delay-e.delay) < 1 }
			if e.evidence >= echoEvidence && !slices.ContainsFunc(paths[first:], near) {
				paths = append(paths, e.path)
			}
		}
	}
	return paths
}

// beliefIn returns the certain belief in a block.
func beliefIn(codeword *block) belief {
	b := fixedOnly()
	for bit, v := range encode(codeword) {
		b[wordOf(bit)] = 1 - 2*float64(v)
	}
	return b
}

func reliability(llr *[codedBits]float32) []float32 {
	shares := make([]float32, codedBits)
	for bit, v := range llr {
		word := wordOf(bit)
		shares[word-word/frameWords-1] = float32(math.Abs(math.Tanh(float64(v) / 2)))
	}
	return shares
}
