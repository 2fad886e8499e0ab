package table

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A layout says where in a row the samples are.
type layout struct {
	separator rune
	width     int   // cells in a row
	columns   []int // I, Q, I, Q, … unless complex
	complex   bool  // each cell is a whole sample, such as 1+2j
}

var spacedDecimalCommas = regexp.MustCompile(`\d,\d+ +[-+]?\d+,\d`)

// separatorOf prefers the others to a comma, which may be a decimal mark.
func separatorOf(row string) rune {
	for _, separator := range ";\t|," {
		if strings.ContainsRune(row, separator) && !(separator == ',' && spacedDecimalCommas.MatchString(row)) {
			return separator
		}
	}
	return ' '
}

// split appends a row's cells, without quotes and without empty ones at the end.
func split(cells []string, row string, separator rune) []string {
	add := func(cell string) {
		cell = strings.Trim(cell, "\"' \t\u00a0=")
		if cell != "" || separator != ' ' {
			cells = append(cells, cell)
		}
	}
	start, quoted := 0, false
	for i, c := range row {
		if c == '"' {
			quoted = !quoted
		} else if c == separator && !quoted {
			add(row[start:i])
			start = i + 1
		}
	}
	add(row[start:])
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

var plainSpelling = strings.NewReplacer(",", ".", "−", "-", "+-", "-", " + ", "+", " - ", "-", "j", "i")

// parse reads a real or complex number, with a decimal point or comma.
func parse(cell string) (v complex128, isComplex, ok bool) {
	if x, err := strconv.ParseFloat(cell, 64); err == nil {
		return complex(x, 0), false, true
	}
	cell = plainSpelling.Replace(cell)
	if strings.HasPrefix(cell, "(") && !strings.HasSuffix(cell, "i)") {
		return 0, false, false // an accountant's minus
	}
	v, err := strconv.ParseComplex(cell, 128)
	return v, strings.HasSuffix(strings.TrimSuffix(cell, ")"), "i"), err == nil
}

func isNumber(cell string) bool {
	_, _, ok := parse(cell)
	return ok
}

// isRow tells samples from titles, headings and lines such as "Rate,1e6".
func isRow(text string) bool {
	numbers, others := 0, 0
	for _, cell := range split(nil, text, separatorOf(text)) {
		if isNumber(cell) {
			numbers++
		} else if cell != "" {
			others++
		}
	}
	return numbers > others || numbers >= 2 && separatorOf(text) != ' '
}

var (
	nameOfI    = regexp.MustCompile(`(?i)(^|[^a-z])(i|re|real|in.?phase)($|[^a-z])`)
	nameOfQ    = regexp.MustCompile(`(?i)(^|[^a-z])(q|im|imag|imaginary|quadrature)($|[^a-z])`)
	nameOfAxis = regexp.MustCompile(`(?i)^(t|n|time|timestamp|seconds?|index|freq|frequency|mag|magnitude|phase|)($|[^a-z0-9])`)
)

// namedIQ returns the columns that are headed I and Q, in pairs.
func namedIQ(names []string) (columns []int) {
	var is, qs []int
	for c, name := range names {
		if i, q := nameOfI.MatchString(name), nameOfQ.MatchString(name); i && !q {
			is = append(is, c)
		} else if q && !i {
			qs = append(qs, c)
		}
	}
	for k := range min(len(is), len(qs)) {
		columns = append(columns, is[k], qs[k])
	}
	return columns
}

func namesIQ(names []string) bool { return len(namedIQ(names)) > 0 }

// choose picks the columns, given the first row and the heading if there is one.
func (l *layout) choose(row, names []string, want int) error {
	l.width = len(row)
	var filled []int
	for c, cell := range row {
		if _, isComplex, ok := parse(cell); ok && isComplex {
			l.columns, l.complex = append(l.columns, c), true
		} else if cell != "" {
			filled = append(filled, c)
		}
	}
	switch {
	case l.complex:
	case namesIQ(names):
		l.columns = namedIQ(names)
	case names != nil && slices.ContainsFunc(filled, func(c int) bool { return nameOfAxis.MatchString(names[c]) }):
		return fmt.Errorf("the columns are %.60q: head two of them I and Q", strings.Join(names, ", "))
	case len(filled) == 2 || len(filled) == want:
		l.columns = filled
	case len(filled) == 1:
		return errors.New("there is one column, where IQ needs two: for audio give --audio")
	default:
		return fmt.Errorf("it is unclear which of %d columns are I and Q: head them so, or give --channels if each pair is an antenna", len(filled))
	}
	return nil
}

var thousands = regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}[.,]\d{3}$`)

// checkMarks refuses rows in which a point or comma may group thousands: all
// numbers look like 1,234 or are whole, and many are whole.
func (l *layout) checkMarks(rows []line) error {
	var doubtful line
	whole := 0
	for _, row := range rows {
		for c, cell := range split(nil, row.text, l.separator) {
			switch {
			case !slices.Contains(l.columns, c):
			case thousands.MatchString(cell):
				doubtful = line{row.number, cell}
			case strings.ContainsAny(cell, ".,"):
				return nil
			default:
				whole++
			}
		}
	}
	if doubtful.text != "" && whole > len(rows)/10 {
		return fmt.Errorf("line %d: %s may be a fraction or thousands: save the numbers without a thousands separator", doubtful.number, doubtful.text)
	}
	return nil
}
