package detect

import (
	"cmp"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// One sync word still matches at a symbol rate that is some per cent off, but the distances
// within a preamble do not. So a RateSearch correlates at a few rates, and takes any two
// clear words for two groups of a preamble. That gives a start and an exact rate, at which
// it adds up the other words.

const (
	// rateStep is the ratio between the rates at which words are correlated. The distances
	// may stretch by a little more than half of it.
	rateStep, maxStretch = 1.05, 1.028

	// rateOffset is how far the carrier may be from 0 Hz, in symbol rates.
	rateOffset = 0.165

	// A clearWord, in steps, may be one of a pair.
	clearWord = 17

	// The surprise of a sum is about −ln of its chance in noise. A promising one is worth a
	// closer look. Noise gives a convincing one in some 100 000 symbols.
	promising, convincing = 10, 17

	// Noise gives no sum that is sure. A repeated preamble must be, since it can lie in
	// so many ways.
	sure = 26

	// maxPairs for each row bound the work on a signal whose data look like sync words.
	maxPairs = 3
)

// A Sighting is a preamble of a symbol rate that was not known.
type Sighting struct {
	Preamble *phy.Preamble // a strong repeated one may pass for its unit
	Start    float64       // the sample at the centre of the first symbol
	Period   float64       // samples per symbol
	Error    float64       // the standard deviation of Period, as a share of it
	Offset   float64       // of the carrier, in cycles per sample
	Surprise float64
	Sure     bool // noise would not give it
}

func (s Sighting) end() float64 { return s.Start + s.Period*float64(s.Preamble.Symbols()) }

// A RateSearch finds preambles of either pulse. It is not safe for concurrent use.
type RateSearch struct {
	scanner   *Scanner
	resampler *dsp.Interpolator
	pairs     [][]groupPair // by the rows between them

	window [][]complex64
	rows   []uint8  // the normalised powers at one rate
	clear  [][]word // by bin: the clear words there and next to it
}

// A groupPair is two groups of a preamble, given by their symbols.
type groupPair struct {
	preamble    *phy.Preamble
	early, late int
}

type word struct{ row, bin int }

// A placement is where a preamble may lie in the rows.
type placement struct {
	preamble    *phy.Preamble
	start, step float64 // rows, and rows per symbol
	bin         int
	surprise    float64
}

// NewRateSearch returns a search of so many antennas.
func NewRateSearch(antennas int) *RateSearch {
	const halfWidth = 8
	r := &RateSearch{
		scanner:   NewScanner(phy.WidePulse, rowsPerSymbol, rateOffset, antennas),
		resampler: phy.NewResampler(halfWidth),
		pairs:     groupPairs(),
	}
	r.clear = make([][]word, len(r.scanner.offsets))
	for range antennas {
		r.window = append(r.window, make([]complex64, r.scanner.bank.Window()))
	}
	return r
}

// groupPairs lists the pairs that lie far enough apart to give the rate of the rest.
func groupPairs() [][]groupPair {
	pairs := make([][]groupPair, 1+int(maxStretch*rowsPerSymbol*float64(phy.LongestSinglePreamble().Symbols())))
	for _, p := range phy.Preambles {
		if p.Repeated() {
			continue
		}
		for _, early := range p.Groups {
			for _, late := range p.Groups {
				if 4*(late-early) < p.Symbols() {
					continue
				}
				rows := float64(rowsPerSymbol * (late - early))
				for d := int(rows / maxStretch); d <= int(rows*maxStretch); d++ {
					pairs[d] = append(pairs[d], groupPair{p, early, late})
				}
			}
		}
	}
	return pairs
}

// Search returns the preambles in x that have from shortest to longest samples per symbol,
// the clearest first. No two overlap. x has a slice for each antenna, and must hold nothing
// beyond about 0.85 symbol rates from 0 Hz.
func (r *RateSearch) Search(x [][]complex64, shortest, longest float64) []Sighting {
	var all, kept []Sighting
	for period := shortest * maxStretch; period < longest*maxStretch; period *= rateStep {
		row := period / rowsPerSymbol
		r.correlate(x, row)
		r.findClearWords()
		for _, p := range r.placements() {
			all = append(all, Sighting{
				Preamble: p.preamble, Start: p.start * row, Period: p.step * row,
				Offset: r.scanner.offsets[p.bin] / period, Surprise: p.surprise, Sure: p.surprise > sure,
			})
		}
	}
	slices.SortStableFunc(all, func(a, b Sighting) int { return cmp.Compare(b.Surprise, a.Surprise) })
	for _, s := range all {
		overlaps := func(other Sighting) bool { return s.Start < other.end() && other.Start < s.end() }
		if !slices.ContainsFunc(kept, overlaps) {
			kept = append(kept, s)
		}
	}
	return kept
}

// correlate fills r.rows, with so many samples of x to a row.
func (r *RateSearch) correlate(x [][]complex64, row float64) {
	s, bins := r.scanner, len(r.clear)
	wanted := int(float64(len(x[0]))/row) * bins
	r.rows = r.rows[:0]
	// Each window yields the rows from sideRows before its own. The first only primes the means.
	for s.row = int64(sideRows - s.hop); len(r.rows) < wanted; s.row += int64(s.hop) {
		first, _ := s.Needs()
		for a := range x {
			r.resampler.Sample(r.window[a], x[a], float64(first)*row, row)
		}
		s.agc.level(r.window)
		s.correlate(r.window)
		s.normalise()
		if s.row >= sideRows {
			r.rows = append(r.rows, s.fewWords.rows[s.fewWords.offset(0):][:s.hop*bins]...)
		}
	}
}

// findClearWords fills r.clear with the peaks of r.rows.
func (r *RateSearch) findClearWords() {
	bins := len(r.clear)
	for bin := range r.clear {
		r.clear[bin] = r.clear[bin][:0]
	}
	for at := kernel.VectorBytes; at < len(r.rows)-kernel.VectorBytes; at += kernel.VectorBytes {
		inner := r.rows[at : len(r.rows)-kernel.VectorBytes]
		skipped := kernel.SkipLow(inner, inner, clearWord-1, clearWord-1)
		if skipped == len(inner) {
			return
		}
		at += skipped
		for i := at; i < at+kernel.VectorBytes; i++ {
			v := r.rows[i]
			if v < clearWord || v <= max(r.rows[i-1], r.rows[i-bins]) || v < max(r.rows[i+1], r.rows[i+bins]) {
				continue
			}
			w := word{i / bins, i % bins}
			for bin := max(w.bin-1, 0); bin <= min(w.bin+1, bins-1); bin++ {
				r.clear[bin] = append(r.clear[bin], w)
			}
		}
	}
}

// placements returns the convincing preambles that pairs of clear words suggest.
func (r *RateSearch) placements() (found []placement) {
	budget := maxPairs * len(r.rows) / len(r.clear)
	for bin, words := range r.clear {
		for i, early := range words {
			if early.bin != bin {
				continue
			}
			for _, late := range words[i+1:] {
				rows := late.row - early.row
				if rows >= len(r.pairs) || budget < 0 {
					break
				}
				budget -= len(r.pairs[rows])
				for _, pair := range r.pairs[rows] {
					p := placement{preamble: pair.preamble, step: float64(rows) / float64(pair.late-pair.early), bin: bin}
					p.start = float64(early.row) - p.step*float64(pair.early)
					if sum, n := r.sum(p); sum < promisingSums[n] {
						continue
					}
					p = r.lookCloser(p)
					if p.surprise > convincing {
						found = append(found, p)
					}
				}
			}
		}
	}
	return found
}

// sum adds up the words of a preamble, as far as the rows hold them.
func (r *RateSearch) sum(p placement) (sum, words int) {
	const one = 1 << 24 // rows in fixed point
	limit := uint8(steps * wordCap)
	if hasFewWords(p.preamble) {
		limit = steps * fewWordsCap
	}
	start := int64((p.start + 0.5) * one)
	step := int64(p.step * one)
	bins := len(r.clear)
	for _, group := range p.preamble.Groups {
		if at := int((start+step*int64(group))>>24)*bins + p.bin; uint(at) < uint(len(r.rows)) {
			sum += int(min(r.rows[at], limit))
			words++
		}
	}
	return sum, words
}

// surprise returns Chernoff's bound for a sum, in steps, of so many words of noise.
func surprise(sum, words int) float64 {
	if sum <= steps*words {
		return 0
	}
	mean := float64(sum) / float64(steps*words)
	return float64(words) * (mean - 1 - math.Log(mean))
}

// promisingSums holds the least sum that is promising, for each number of words.
var promisingSums = func() []int {
	sums := make([]int, 1+len(phy.LongestSinglePreamble().Groups))
	sums[0] = 1
	for words := 1; words < len(sums); words++ {
		for surprise(sums[words], words) < promising {
			sums[words]++
		}
	}
	return sums
}()

// lookCloser returns the best placement near p. One that does not convince may yet be a
// copy in a repeated preamble.
func (r *RateSearch) lookCloser(p placement) placement {
	best := p
	try := func(q placement) {
		q.surprise = surprise(r.sum(q))
		if q.surprise > best.surprise {
			best = q
		}
	}
	symbols := float64(p.preamble.Symbols())
	nudges := []float64{0, -0.6, 0.6} // rows, at either end
	for bin := max(p.bin-1, 0); bin <= min(p.bin+1, len(r.clear)-1); bin++ {
		for _, first := range nudges {
			for _, last := range nudges {
				try(placement{preamble: p.preamble, start: p.start + first, step: p.step + (last-first)/symbols, bin: bin})
			}
		}
	}
	unit, whole := best, phy.LongestPreamble()
	if unit.surprise > convincing || whole.Unit != unit.preamble {
		return best
	}
	middle := unit.start + unit.step*symbols/2
	for _, copyAt := range whole.Copies {
		for rows := -10.0; rows <= 10; rows++ { // over the whole
			step := unit.step + rows/float64(whole.Symbols())
			try(placement{preamble: whole, start: middle - step*(float64(copyAt)+symbols/2), step: step, bin: unit.bin})
		}
	}
	if best.surprise < sure {
		return unit
	}
	return best
}

// Refine times each word of a sighting in x finely, and returns the line that fits best.
func (r *RateSearch) Refine(x [][]complex64, s Sighting) Sighting {
	const perSymbol, reach = 32, 40 // shifts
	word := template(phy.WidePulse, rowsPerSymbol, s.Offset*s.Period)
	window := make([]complex64, len(word))
	groups := s.Preamble.Groups
	powers := make([][2*reach + 1]float32, len(groups))
	for g, group := range groups {
		for shift := range powers[g] {
			symbol := float64(group+phy.SlotSymbols-templateTail) + float64(shift-reach)/perSymbol
			for _, samples := range x {
				r.resampler.Sample(window, samples, s.Start+s.Period*symbol, s.Period/rowsPerSymbol)
				z := kernel.DotConj(window, word)
				powers[g][shift] += cx.Norm(z)
			}
		}
	}
	span := groups[len(groups)-1]
	best, most := s, float32(0)
	for first := range 2*reach + 1 {
		for last := range 2*reach + 1 {
			var sum float32
			for g, group := range groups {
				sum += powers[g][(first*(span-group)+last*group+span/2)/span]
			}
			if sum > most {
				most = sum
				best.Start = s.Start + s.Period*float64(first-reach)/perSymbol
				best.Period = s.Period * (1 + float64(last-first)/perSymbol/float64(span))
			}
		}
	}
	// A word near its mode's threshold is timed to about an eighth of a symbol.
	const wordError = 0.125
	best.Error = wordError * math.Sqrt(12/float64(len(groups))) / float64(span)
	return best
}
