package tree

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/ranked"
)

// Describe implements [code.Describer]. Distances and levels are left out for
// a code with too many words to go through at once.
func (c *Code) Describe() []code.Table {
	tables := []code.Table{{Title: "Construction", Rows: c.design.Facts}, c.gramTable()}
	if c.fitsTable() {
		tables = append(tables, c.distanceTable())
	}
	if c.design.Shape.Bits <= maxTableBits {
		tables = append(tables, c.levelTable())
	}
	return tables
}

func (c *Code) gramTable() code.Table {
	table := code.Table{Title: "Gram matrices BᵀB", Columns: []string{"tree", "span", "matrix"}}
	for t, spans := range c.spans {
		for s, span := range spans {
			var rows []string
			for _, row := range span.gram[:c.gains] {
				var entries []string
				for _, v := range row[:c.gains] {
					entries = append(entries, strconv.Itoa(int(math.Round(v))))
				}
				rows = append(rows, strings.Join(entries, " "))
			}
			table.Rows = append(table.Rows, []string{strconv.Itoa(t), strconv.Itoa(s), "[" + strings.Join(rows, "; ") + "]"})
		}
	}
	return table
}

// basis returns looks whose samples are orthonormal vectors that span the
// columns of a word's matrix B. On them a word's score is tr(P·P′).
func (c *Code) basis(index uint64) []code.Look {
	looks, word := make([]code.Look, c.gains), c.Word(index)
	for i := range looks {
		looks[i] = code.Look{Noise: 1, Samples: make([]complex64, c.design.Shape.Samples())}
		for _, s := range c.spans[c.treeOf(index)] {
			var f fit
			f.factor(&s.gram, c.gains)
			for _, t := range s.terms {
				entry := t.weight * signAt(word, c.design.Signs, t.sign)
				looks[i].Samples[t.sample] += complex(float32(entry*f.r[i][t.gain]*math.Sqrt(f.d[i])), 0)
			}
		}
	}
	return looks
}

func (c *Code) distanceTable() code.Table {
	const mostPairs = 1 << 26
	s, words := c.newScorer(), 1<<c.design.Shape.Bits
	tried := min(words, mostPairs/words/c.design.Shape.Spans())
	least, sum, widest := math.Inf(1), 0.0, 0.0
	for i := range tried {
		index := i * words / tried
		s.score(c.basis(uint64(index)), nil)
		own, rival := s.against(index)
		distance := 2 * max(0, float64(own-rival))
		least = min(least, distance)
		sum += distance
		widest = 2 * float64(own)
	}
	table := code.Table{Title: "Squared distance ‖P − P′‖² to the nearest word", Rows: [][]string{
		{"minimum", fmt.Sprintf("%.3f", least)},
		{"mean", fmt.Sprintf("%.3f", sum/float64(tried))},
		{"if orthogonal", fmt.Sprintf("%.0f", widest)},
	}}
	if tried < words {
		table.Title += fmt.Sprintf(", over %d of the %d words", tried, words)
	}
	return table
}

func (c *Code) levelTable() code.Table {
	table := code.Table{Title: "States per level", Columns: []string{"level", "states"}}
	counts := make([]int, c.design.Signs+1)
	for _, t := range c.design.Trees {
		level := []ranked.Node{t.Words.Root()}
		counts[0]++
		for depth := range c.design.Signs {
			var next []ranked.Node
			for _, n := range level {
				var minus ranked.Node
				t.Words.Split(&n, &minus)
				next = append(next, minus, n)
			}
			level = slices.DeleteFunc(next, func(n ranked.Node) bool { return n.Size() == 0 })
			counts[depth+1] += c.states(level)
		}
	}
	for depth, count := range counts {
		table.Rows = append(table.Rows, []string{strconv.Itoa(depth), strconv.Itoa(count)})
	}
	return table
}

func (c *Code) states(level []ranked.Node) int {
	if c.design.Trellis == nil {
		return len(level)
	}
	seen := map[int]bool{}
	for _, n := range level {
		seen[c.design.Trellis.State(n)] = true
	}
	return len(seen)
}
