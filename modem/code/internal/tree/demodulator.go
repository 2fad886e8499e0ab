package tree

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

// Budgets, in metrics for one word.
const (
	// namedBudget lets even f1 list all of a code of 11 bits.
	namedBudget = 1 << 16

	// The sequential search may compute a metric for every wordsPerMetric words of
	// a table, which takes up to twice as long as scoring them all.
	wordsPerMetric = 8

	// metricsPerSign is what it needs on a strong word, with room to spare. It
	// gets that many however small the table.
	metricsPerSign = 4

	// Without a table it has sureBudget to settle a word, and then doubtfulBudget
	// for a shorter list. That makes about as few word errors on so:n=48,k=24 as
	// keeping the 256 best prefixes at every level does.
	sureBudget     = 1 << 10
	doubtfulBudget = 1 << 13
)

const (
	// fadedSNR is the signal over the noise, summed over looks, below which so many
	// words are within reach of sureLLR that a search seldom ends within its budget.
	fadedSNR = 8

	// doubtfulLLR limits the LLRs from a list that may be unfinished. A bit that
	// has no rival there is wrong about once in fifty.
	doubtfulLLR = 4
)

// A lister finds the words of a code that are within reach of the best.
type lister interface {
	// fill adds them to an empty list, and gives up after about budget metrics.
	fill(list *wordList, looks []code.Look, budget int) code.Effort
}

// An attempt is a lister with its budget.
type attempt struct {
	lister
	budget   int
	limit    float32 // of the LLRs
	leastSNR float64 // it is skipped on a weaker word, if this is above 0
}

// A searchDemodulator makes its attempts in turn until one ends within its
// budget. After the last it scores every word, or without a table makes do
// with the unfinished list.
type searchDemodulator struct {
	attempts []attempt
	table    *tableDemodulator
	list     wordList
	effort   code.Effort
}

// NewSearchDemodulator implements [code.Searchable].
func (c *Code) NewSearchDemodulator(name string) (code.SearchDemodulator, error) {
	if err := c.checkDecoder(name); err != nil {
		return nil, err
	}
	return c.newSearchDemodulator(name, c.fitsTable()), nil
}

func (c *Code) newSearchDemodulator(name string, tabled bool) *searchDemodulator {
	d := &searchDemodulator{list: wordList{Code: c}}
	if m, named := metricNamed[name]; named {
		d.attempts = append(d.attempts, attempt{lister: &lookaheadSearch{walker: c.newWalker(m)}, budget: namedBudget, limit: sureLLR})
	}
	if tabled {
		d.table = &tableDemodulator{c.newScorer()}
	}
	switch shape := c.design.Shape; {
	case d.table == nil && name == "exhaustive":
		d.attempts = append(d.attempts, attempt{lister: c.newExhaustive(), limit: sureLLR})
	case d.table == nil:
		s := c.newSequentialSearch()
		d.attempts = append(d.attempts, attempt{s, sureBudget, sureLLR, fadedSNR}, attempt{lister: s, budget: doubtfulBudget, limit: doubtfulLLR})
	case name == "auto":
		budget := max(shape.Spans()<<shape.Bits/wordsPerMetric, metricsPerSign*c.design.Signs)
		d.attempts = append(d.attempts, attempt{c.newSequentialSearch(), budget, sureLLR, fadedSNR})
	}
	return d
}

func (d *searchDemodulator) Effort() code.Effort { return d.effort }

func (d *searchDemodulator) Demodulate(words []code.Reception) {
	d.effort = code.Effort{}
	for i := range words {
		d.demodulate(&words[i])
	}
}

func (d *searchDemodulator) demodulate(r *code.Reception) {
	shape := d.list.design.Shape
	snr, plausible := measureSNR(r.Looks, shape)
	if !plausible {
		erase(r)
		return
	}
	for _, a := range d.attempts {
		if a.leastSNR > 0 && snr < a.leastSNR {
			continue
		}
		d.list.reset(r.Prior, a.limit)
		effort := a.fill(&d.list, r.Looks, a.budget)
		d.effort.Metrics += effort.Metrics
		if !effort.Abandoned {
			d.list.write(r)
			return
		}
	}
	if d.table != nil {
		d.table.demodulate(r)
		d.effort.Metrics += 1 << shape.Bits
		return
	}
	d.list.write(r)
	d.effort.Abandoned = true
}

// A lookaheadSearch is the priority-first search under one of Wu's bounds, or
// the tight one. It goes on past the best word until no bound is within reach.
type lookaheadSearch struct {
	walker
	waiting queue
}

func (s *lookaheadSearch) fill(list *wordList, looks []code.Look, budget int) code.Effort {
	if !s.begin(looks, true) {
		return code.Effort{}
	}
	s.waiting = s.waiting[:0]
	for t := range s.trees {
		s.waiting.push(candidate{bound: math.Inf(1), id: int32(t)})
	}
	for len(s.waiting) > 0 && s.waiting[0].bound >= list.floor {
		if s.metrics >= budget {
			return code.Effort{Metrics: s.metrics, Abandoned: true}
		}
		if s.provedHard() {
			s.sharpen()
		}
		children, count := s.expand(s.waiting.pop().id, list.floor)
		for _, id := range children[:count] {
			p, index := &s.paths[id], s.index(id)
			bound := p.bound - list.penalty(index, index+p.Size()-1)
			if p.leaf {
				list.add(index, p.Prefix, bound)
			} else if bound >= list.floor {
				s.waiting.push(candidate{bound: bound, index: uint32(index), id: id})
				continue
			}
			s.release(id)
		}
	}
	return code.Effort{Metrics: s.metrics}
}
