package spacetime

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/trellis"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/unitary"
)

// Describe implements [code.Describer].
func (c *Code) Describe() []code.Table {
	profile := c.set.Profile()
	tables := slices.Concat([]code.Table{c.constellationTable(profile), profileTable(profile)}, c.design)
	if c.run.States() > 1 || c.run.Width > 1 {
		tables = append(tables, c.trellisTable(), c.eventTable(profile))
	}
	return tables
}

func decimal(x float64) string { return strconv.FormatFloat(x, 'f', 4, 64) }

func (c *Code) constellationTable(profile unitary.Profile) code.Table {
	rows := [][]string{{"signals", strconv.Itoa(c.set.Size)}, {"u", join(c.set.U)}}
	if !c.set.Differential() {
		rows = append(rows, []string{"cols", join(c.set.Cols)})
	}
	return code.Table{Title: "Constellation", Rows: append(rows, []string{"least dissimilarity", decimal(profile.Least())})}
}

// profileTable lists the differences up to half the size, eight to a row; the
// rest mirror them.
func profileTable(profile unitary.Profile) code.Table {
	const perRow = 8
	t := code.Table{Title: "Dissimilarity by index difference"}
	for first := 1; first <= len(profile)/2; first += perRow {
		var values []string
		for _, d := range profile[first:min(first+perRow, len(profile)/2+1)] {
			values = append(values, decimal(d))
		}
		t.Rows = append(t.Rows, []string{fmt.Sprintf("%d to %d", first, first+len(values)-1), strings.Join(values, " ")})
	}
	return t
}

func labelTable(labels []int) code.Table {
	var steps []int
	for bit := len(labels) / 2; bit > 0; bit /= 2 {
		steps = append(steps, labels[bit])
	}
	return code.Table{Title: "Labels", Rows: [][]string{{"index step of each bit, highest first", join(steps)}}}
}

// partitionTable has the layout of Sun's Tables 3.1 to 3.4: the last pairing
// comes first, and a row says how its subsets are paired into the row above.
func partitionTable(pairings []unitary.Pairing) code.Table {
	t := code.Table{Title: "Set partition", Columns: []string{"layer", "subset size", "least dissimilarity", "paired at", "within", "operation"}}
	for layer := range len(pairings) + 1 {
		k := len(pairings) - layer
		row := []string{strconv.Itoa(layer + 1), strconv.Itoa(1 << k), "-", "-", "-", "-"}
		if k > 0 {
			row[2] = decimal(pairings[k-1].Least)
		}
		if layer > 0 {
			p := pairings[k]
			row[3], row[4], row[5] = strconv.Itoa(p.Delta), fmt.Sprintf("Z%d", p.Modulus/p.Stride), "I"
			if p.Stride > 1 {
				row[4] = strconv.Itoa(p.Stride) + row[4]
			}
			if p.Delta/p.Stride%2 == 0 {
				row[5] = "II"
			}
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

func encoderTable(encoder unitary.Feedback) code.Table {
	t := code.Table{Title: "Parity checks (octal)"}
	for i, h := range encoder {
		t.Rows = append(t.Rows, []string{fmt.Sprintf("h%d", i), fmt.Sprintf("%o", h)})
	}
	return t
}

func branchTable(tr *trellis.Trellis) code.Table {
	t := code.Table{Title: "Mapping matrix", Columns: []string{"state", "signals>next state, by coded bits"}}
	for state := range tr.States() {
		var branches []string
		for _, b := range tr.From(state) {
			var signals []int
			for p := range 1 << tr.ParallelBits {
				signals = append(signals, tr.Tuple(b.Subset, p)...)
			}
			branches = append(branches, fmt.Sprintf("%s>%d", join(signals), b.Next))
		}
		t.Rows = append(t.Rows, []string{strconv.Itoa(state), strings.Join(branches, " ")})
	}
	return t
}

func subsetTable(cosets unitary.Cosets, m unitary.Mapping) code.Table {
	t := code.Table{Title: "Subsets", Rows: [][]string{
		{"n", join(cosets.N)},
		{"tuples in a subset", strconv.Itoa(cosets.Size())},
		{"least product within a subset", decimal(cosets.Within())},
		{"subsets from state 0", join(slices.Sorted(slices.Values(m[0])))},
	}}
	if len(m) > 1 {
		t.Rows = append(t.Rows, []string{"subsets from state 1", join(slices.Sorted(slices.Values(m[1])))})
	}
	return t
}

// mappingTable gives, beside each row, the fewest signals in which two branches
// of that state differ and their least dissimilarity product.
func mappingTable(cosets unitary.Cosets, m unitary.Mapping) code.Table {
	gap := func(subsets []int) string {
		if len(subsets) == 1 {
			return "-"
		}
		signals, product := cosets.Between(subsets)
		return fmt.Sprintf("%d, %s", signals, decimal(product))
	}
	t := code.Table{Title: "Mapping matrix", Columns: []string{"state", "subset by next state", "leaving: length, product", "entering: length, product"}}
	for state, row := range m {
		t.Rows = append(t.Rows, []string{strconv.Itoa(state), join(row), gap(row), gap(m.Column(state))})
	}
	return t
}

func (c *Code) trellisTable() code.Table {
	length := len(c.events()[0].Deltas)
	return code.Table{Title: "Trellis", Rows: [][]string{
		{"states", strconv.Itoa(c.run.States())},
		{"bits in a step", fmt.Sprintf("%d coded, %d parallel", c.run.CodedBits, c.run.ParallelBits)},
		{"steps in a word", fmt.Sprintf("%d and a tail of %d", c.run.Steps, c.run.Tail)},
		{"length of the shortest error event", strconv.Itoa(length)},
		{"diversity per receive antenna", strconv.Itoa(length * c.set.Antennas)},
	}}
}

// eventTable lists the worst of the shortest error events.
func (c *Code) eventTable(profile unitary.Profile) code.Table {
	const mostRows = 8
	product := func(e trellis.Event) float64 {
		p := 1.0
		for _, delta := range e.Deltas {
			p *= profile[delta]
		}
		return math.Round(p*1e6) / 1e6 // so that ties keep their order
	}
	events := slices.Clone(c.events())
	slices.SortStableFunc(events, func(a, b trellis.Event) int { return cmp.Compare(product(a), product(b)) })
	t := code.Table{Title: "Shortest error events", Columns: []string{"index differences", "dissimilarity product", "rivals", "bit errors"}}
	if len(events) > mostRows {
		t.Title = fmt.Sprintf("%s (the worst %d of %d kinds)", t.Title, mostRows, len(events))
		events = events[:mostRows]
	}
	for _, e := range events {
		t.Rows = append(t.Rows, []string{join(e.Deltas), decimal(product(e)), fmt.Sprintf("%.4g", e.Rivals), fmt.Sprintf("%.4g", e.BitErrors)})
	}
	return t
}
