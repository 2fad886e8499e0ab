package tree

import (
	"math"
	"math/bits"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/codebook"
)

// A table is a code's whole codebook, laid out for the vector kernels. A code
// too small to fill their blocks has each word repeated 2^padding times.
type table struct {
	padding int
	spans   [][]tabledSpan // by tree
}

// A tabledSpan leaves out the signs that are the same in all words of its tree.
type tabledSpan struct {
	list  *codebook.List
	terms []tabledTerm
}

// A tabledTerm adds a weighted sample to a row of a [codebook.Model].
type tabledTerm struct {
	row, gain, sample uint8
	weight            float32
}

func (c *Code) newTable() *table {
	t := &table{}
	for 1<<(c.treeBits+t.padding)*len(c.spans) < codebook.MinWords {
		t.padding++
	}
	for tree, spans := range c.spans {
		var tabled []tabledSpan
		for _, s := range spans {
			tabled = append(tabled, c.tabulate(s, c.codebook()[tree<<c.treeBits:][:1<<c.treeBits], t.padding))
		}
		t.spans = append(t.spans, tabled)
	}
	return t
}

func (t *table) suitsForms(looks int) bool {
	for _, spans := range t.spans {
		for _, s := range spans {
			if !s.list.SuitsForm(looks) {
				return false
			}
		}
	}
	return true
}

func (c *Code) tabulate(s span, words []uint64, padding int) tabledSpan {
	n := c.design.Signs
	var varying, used uint64
	for _, word := range words {
		varying |= word ^ words[0]
	}
	for _, t := range s.terms {
		used |= 1 << (n - 1 - t.sign) & varying
	}
	var tabled tabledSpan
	for _, t := range s.terms {
		entry := tabledTerm{gain: uint8(t.gain), sample: uint8(t.sample), weight: float32(t.weight)}
		if bit := uint64(1) << (n - 1 - t.sign); used&bit != 0 {
			entry.row = uint8(1 + bits.OnesCount64(used&(bit-1)))
		} else {
			entry.weight *= float32(signAt(words[0], n, t.sign))
		}
		tabled.terms = append(tabled.terms, entry)
	}
	packed := make([]uint64, len(words)<<padding)
	for i := range packed {
		for j, rest := 0, used; rest != 0; j, rest = j+1, rest&(rest-1) {
			packed[i] |= words[i>>padding] >> bits.TrailingZeros64(rest) & 1 << j
		}
	}
	tabled.list = codebook.NewList(packed, bits.OnesCount64(used), c.gains)
	return tabled
}

// A scorer scores every word of a table. It works in units of each look's
// noise amplitude, so that float32 holds any input level.
type scorer struct {
	*Code
	*table
	posterior *codebook.Posterior
	model     codebook.Model
	fits      []fit           // by look, span and tree
	estimates [][]float32     // every word's channel estimate, by look and span
	forms     []codebook.Form // by span and tree; empty unless they stand in for estimates
}

func (c *Code) newScorer() *scorer {
	t := c.table()
	return &scorer{Code: c, table: t, posterior: codebook.NewPosterior(1 << (c.design.Shape.Bits + t.padding))}
}

// score sets the posterior's scores from the looks and the bits' priors. With
// no priors at all, they are the metric of joint word and channel estimation.
func (s *scorer) score(looks []code.Look, priors []float32) {
	trees, spans := len(s.table.spans), len(s.table.spans[0])
	s.fits = zeroed(s.fits, len(looks)*spans*trees)
	var bonus [MaxBits]float32
	for j, llr := range priors {
		bonus[j] = -llr
	}
	var lead float64 // of the second tree over the first
	for slot := range len(looks) * spans {
		look := &looks[slot/spans]
		span := slot % spans
		fits := s.fits[slot*trees:][:trees]
		for tree := range fits {
			s.setFit(&fits[tree], tree, span, look, priors != nil)
		}
		lead += fits[trees-1].bias - fits[0].bias
	}
	bonus[0] += float32(lead)
	s.posterior.Start(bonus[:s.design.Shape.Bits+s.padding])
	s.forms = s.forms[:0]
	if s.suitsForms(len(looks)) {
		s.addForms(looks)
	} else {
		s.addLooks(looks, priors != nil)
	}
}

// addForms adds the scores of all the looks at once.
func (s *scorer) addForms(looks []code.Look) {
	trees, spans := len(s.table.spans), len(s.table.spans[0])
	s.forms = slices.Grow(s.forms, spans*trees)[:spans*trees]
	words := len(s.posterior.Scores) / trees
	for i := range s.forms {
		span, tree := i/trees, i%trees
		form, tabled := &s.forms[i], &s.table.spans[tree][span]
		form.Reset(tabled.list, tree*words)
		for l := range looks {
			s.setModel(tabled, &s.fits[l*len(s.forms)+i], &looks[l])
			form.Add(&s.model)
		}
		s.posterior.AddForm(form)
	}
}

// addLooks adds the scores of one look after another, and may keep their estimates.
func (s *scorer) addLooks(looks []code.Look, keep bool) {
	trees, spans := len(s.table.spans), len(s.table.spans[0])
	words := len(s.posterior.Scores) / trees
	for slot := range len(looks) * spans {
		look, span := &looks[slot/spans], slot%spans
		if len(s.estimates) == slot {
			s.estimates = append(s.estimates, nil)
		}
		wanted := keep && len(look.Posterior) > 0
		if wanted && s.estimates[slot] == nil {
			s.estimates[slot] = codebook.Aligned[float32](2 * s.gains * words * trees)
		}
		for tree := range trees {
			tabled := &s.table.spans[tree][span]
			s.setModel(tabled, &s.fits[slot*trees+tree], look)
			var estimates []float32
			if wanted {
				estimates = s.estimates[slot][2*s.gains*tree*words:]
			}
			tabled.list.Score(s.posterior.Scores[tree*words:], estimates, &s.model)
		}
	}
}

func (s *scorer) setModel(span *tabledSpan, f *fit, look *code.Look) {
	m, unit := &s.model, 1/math.Sqrt(float64(look.Noise))
	m.Reset(span.list)
	samples, scale := look.Samples, float32(unit)
	for _, t := range span.terms {
		y, k, sum := samples[t.sample], t.weight*scale, (*[2]float32)(m.Rows[t.row][2*t.gain:])
		sum[0], sum[1] = sum[0]+k*real(y), sum[1]+k*imag(y)
	}
	for g := range s.gains {
		m.Offset[2*g], m.Offset[2*g+1] = float32(unit*real(f.offset[g])), float32(unit*imag(f.offset[g]))
		for j := range g + 1 {
			m.Spread[g][j] = float32(f.covariance(g, j))
			m.Spread[j][g] = m.Spread[g][j]
		}
	}
}

// against returns the score of one word and the best of the others' scores. It
// takes the blind metric, which is never negative, and uses the scores up.
func (s *scorer) against(index int) (own, rival float32) {
	copies := s.posterior.Scores[index<<s.padding:][:1<<s.padding]
	own = copies[0]
	clear(copies)
	return own, kernel.Max(s.posterior.Scores)
}
