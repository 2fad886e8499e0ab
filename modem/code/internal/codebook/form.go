package codebook

import "slices"

// A Form is the sum of the scores that several models give the words of one list:
//
//	constant + Σ linear[i]·bᵢ + Σ over i < j of cross[i][j]·bᵢ·bⱼ.
//
// It stands in for [List.Score] and [Posterior.Moments] where [List.SuitsForm].
type Form struct {
	list     *List
	start    int // of its words in the posterior
	constant float32
	linear   [maxFormSigns]float32
	cross    [maxFormSigns][maxFormSigns]float32

	// Each model estimates the channel as h = steps[0] + Σ bⱼ·steps[1+j].
	steps [][1 + maxFormSigns]Vector

	// The weighted sums, over the words, of 1, of bᵢ and of bᵢ·bⱼ for i < j. They are
	// in double precision because variances are their small differences.
	weight float64
	first  [maxFormSigns]float64
	second [maxFormSigns][maxFormSigns]float64
}

// SuitsForm reports whether a [Form] is the faster way to score l under so many models.
func (l *List) SuitsForm(models int) bool {
	return l.pairing != nil && len(l.pairing.pairs) <= pairsPerLook*models
}

// Reset makes f the sum of no models for l, which starts at that word of the posterior.
func (f *Form) Reset(l *List, start int) {
	f.list, f.start, f.constant, f.steps = l, start, 0, f.steps[:0]
	clear(f.linear[:])
	clear(f.cross[:l.signs])
}

// Add takes in a model, whose Spread must be symmetric.
func (f *Form) Add(m *Model) {
	f.steps = slices.Grow(f.steps, 1)[:len(f.steps)+1]
	rows, steps := m.Rows[:1+f.list.signs], &f.steps[len(f.steps)-1]
	for j := range rows {
		u := &rows[j]
		for g, s := range &m.Spread {
			steps[j][2*g], steps[j][2*g+1] = s[0]*u[0]+s[1]*u[2]+s[2]*u[4], s[0]*u[1]+s[1]*u[3]+s[2]*u[5]
		}
	}
	for d, offset := range m.Offset {
		steps[0][d] += offset
	}
	f.constant += dot(&rows[0], &steps[0]) + dot(&rows[0], &m.Offset)
	for i := range f.list.signs {
		u, cross := &rows[1+i], &f.cross[i]
		f.constant += dot(u, &steps[1+i])
		f.linear[i] += 2 * dot(u, &steps[0])
		for j := i + 1; j < f.list.signs; j++ {
			cross[j] += 2 * dot(u, &steps[1+j])
		}
	}
}

func dot(a, b *Vector) float32 {
	return (a[0]*b[0] + a[1]*b[1]) + (a[2]*b[2] + a[3]*b[3]) + (a[4]*b[4] + a[5]*b[5])
}

// AddForm adds f to the scores of its list.
func (p *Posterior) AddForm(f *Form) {
	pairing := f.list.pairing
	p.tables = slices.Grow(p.tables[:0], len(pairing.pairs))[:len(pairing.pairs)]
	for i, pair := range pairing.pairs {
		table := &p.tables[i]
		// The pairs with the first group also carry the terms within their columns'
		// group, and the first pair all that is left.
		var own [groupSize]float32
		if pair.rows == pairing.pairs[0].rows {
			f.tabulateGroup(&own, pair.columns, 0)
		}
		f.tabulatePair(table, pair, &own)
		if i == 0 {
			f.tabulateGroup(&own, pair.rows, f.constant)
			for v := range groupSize << pair.rows.width {
				table[v] += own[v/groupSize]
			}
		}
	}
	pairing.lookUp(p.Scores[f.start:][:len(f.list.words)], p.tables)
}

// tabulateGroup sets own to base plus the terms that only the signs of g enter.
func (f *Form) tabulateGroup(own *[groupSize]float32, g group, base float32) {
	for v := range 1 << g.width {
		own[v] = base
	}
	for i := g.first; i < g.first+g.width; i++ {
		var field [groupSize]float32 // on sign i, for each value of the later ones
		signedSums(&field, f.linear[i], f.cross[i][i+1:g.first+g.width])
		for v := range 1 << g.width {
			rest := v >> (i - g.first)
			own[v] += float32(rest&1*2-1) * field[rest>>1]
		}
	}
}

// tabulatePair sets each row of table to base plus the terms that join the two groups.
func (f *Form) tabulatePair(table *[groupSize * groupSize]float32, p pair, base *[groupSize]float32) {
	copy(table[:], base[:])
	for i := range p.rows.width {
		var field [groupSize]float32
		signedSums(&field, 0, f.cross[p.rows.first+i][p.columns.first:][:p.columns.width])
		terms := field[:1<<p.columns.width]
		for row := range 1 << i {
			minus, plus := table[row*groupSize:][:len(terms)], table[(row+1<<i)*groupSize:][:len(terms)]
			for v, term := range terms {
				minus[v], plus[v] = minus[v]-term, minus[v]+term
			}
		}
	}
}

// WeighForm readies f for [FormMoments]. It follows a [Posterior.Marginalise] that
// found a best word.
func (p *Posterior) WeighForm(f *Form) {
	pairing := f.list.pairing
	p.histograms = slices.Grow(p.histograms[:0], len(pairing.pairs))[:len(pairing.pairs)]
	clear(p.histograms)
	pairing.count(p.histograms, p.weights[f.start:][:len(f.list.words)])
	for i, pair := range pairing.pairs {
		histogram := &p.histograms[i]
		if i == 0 {
			var own [groupSize]float64
			for v, weight := range histogram {
				own[v/groupSize] += weight
			}
			f.weighGroup(&own, pair.rows)
		}
		f.weighPair(histogram, pair)
		if pair.rows == pairing.pairs[0].rows {
			f.weighGroup((*[groupSize]float64)(histogram[:]), pair.columns)
		}
	}
}

// weighGroup is the transpose of tabulateGroup.
func (f *Form) weighGroup(own *[groupSize]float64, g group) {
	for i := g.first; i < g.first+g.width; i++ {
		var field [groupSize]float64
		for v := range 1 << (g.first + g.width - i - 1) {
			own[v], field[v] = own[2*v+1]+own[2*v], own[2*v+1]-own[2*v]
		}
		f.first[i] = signedTotals(f.second[i][i+1:g.first+g.width], &field)
	}
	f.weight = own[0]
}

// weighPair is the transpose of tabulatePair. It leaves the sum of the rows in the first.
func (f *Form) weighPair(histogram *[groupSize * groupSize]float64, p pair) {
	for i := p.rows.width - 1; i >= 0; i-- {
		var field [groupSize]float64
		totals := field[:1<<p.columns.width]
		for row := range 1 << i {
			minus, plus := histogram[row*groupSize:][:len(totals)], histogram[(row+1<<i)*groupSize:][:len(totals)]
			for v, weight := range plus {
				minus[v], totals[v] = weight+minus[v], totals[v]+weight-minus[v]
			}
		}
		signedTotals(f.second[p.rows.first+i][p.columns.first:][:p.columns.width], &field)
	}
}

// FormMoments returns the mean and variance, over the words of all the forms, of
// each gain's estimate under the model with the given index.
func FormMoments(forms []Form, model int) (mean Vector, variance [MaxGains]float32) {
	for g := range forms[0].list.gains {
		var weight, sumRe, sumIm, square float64
		for i := range forms {
			re, im, power := forms[i].sums(model, g)
			weight, sumRe, sumIm, square = weight+forms[i].weight, sumRe+re, sumIm+im, square+power
		}
		re, im := sumRe/weight, sumIm/weight
		mean[2*g], mean[2*g+1], variance[g] = float32(re), float32(im), float32(max(0, square/weight-re*re-im*im))
	}
	return mean, variance
}

// sums returns the weighted sums of Re h, Im h and |h|² for one gain.
func (f *Form) sums(model, gain int) (sumRe, sumIm, square float64) {
	var re, im [1 + maxFormSigns]float64
	for j := range 1 + f.list.signs {
		step := &f.steps[model][j]
		re[j], im[j] = float64(step[2*gain]), float64(step[2*gain+1])
		square += f.weight * (re[j]*re[j] + im[j]*im[j])
	}
	sumRe, sumIm = f.weight*re[0], f.weight*im[0]
	for i, first := range f.first[:f.list.signs] {
		sumRe, sumIm = sumRe+first*re[1+i], sumIm+first*im[1+i]
		withRe, withIm, second := first*re[0], first*im[0], &f.second[i]
		for j := i + 1; j < f.list.signs; j++ {
			withRe, withIm = withRe+second[j]*re[1+j], withIm+second[j]*im[1+j]
		}
		square += 2 * (withRe*re[1+i] + withIm*im[1+i])
	}
	return sumRe, sumIm, square
}
