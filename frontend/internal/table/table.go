// Package table reads samples from text with a row for each: CSV and its kin.
package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/internal/textfile"
)

const (
	maxLine     = 64 << 10 // bytes
	maxPreamble = 200      // lines before the first sample
	surveyRows  = 200      // that show how the numbers are written
)

// errNoRows means that the text is no table of numbers.
var errNoRows = errors.New("it is text, but holds no rows of samples such as 0.5,-0.25")

var spreadsheetError = regexp.MustCompile(`^(N/A|[A-Z/0]+[!?])`)

// A Reader yields the values of one row after another.
type Reader struct {
	layout
	lines   *bufio.Scanner
	number  int    // of the last line scanned
	ahead   []line // scanned, not yet read
	heading string
	cells   []string
}

type line struct {
	number int
	text   string
}

// NewReader finds the first row, and the columns that hold the samples. want is
// how many values a row is known to give, or 0. warn is told if a damaged first
// row may have been taken for a heading.
func NewReader(text io.Reader, want int, warn func(format string, args ...any)) (*Reader, error) {
	r := &Reader{lines: bufio.NewScanner(textfile.NewReader(text))}
	r.lines.Buffer(nil, maxLine)
	r.lines.Split(splitLines)
	var before []string
	for len(r.ahead) < surveyRows {
		l, err := r.scan()
		if err == io.EOF {
			break
		} else if err != nil {
			return nil, err
		}
		switch {
		case len(r.ahead) > 0 || isRow(l.text):
			r.ahead = append(r.ahead, l)
		case len(before) == maxPreamble:
			return nil, errNoRows
		default:
			before = append(before, l.text)
		}
	}
	if len(r.ahead) == 0 {
		return nil, errNoRows
	}
	r.separator = separatorOf(r.ahead[0].text)
	r.cells = split(nil, r.ahead[0].text, r.separator)
	var names []string
	for _, text := range before {
		if cells := split(nil, text, r.separator); namesIQ(cells) || len(cells) == len(r.cells) && !namesIQ(names) {
			r.heading, names = text, cells
		}
	}
	if n := len(before); n > 0 && (slices.ContainsFunc(split(nil, before[n-1], r.separator), isNumber) || names != nil && before[n-1] != r.heading) {
		warn("the samples start at line %d: %.40q before it is left out", r.ahead[0].number, before[n-1])
	}
	if err := r.choose(r.cells, names, want); err != nil {
		return nil, fmt.Errorf("line %d: %w", r.ahead[0].number, err)
	}
	return r, r.checkMarks(r.ahead)
}

// splitLines ends a line at LF, CRLF or a lone CR.
func splitLines(data []byte, atEOF bool) (int, []byte, error) {
	if i := bytes.IndexAny(data, "\r\n"); i >= 0 && i+1 < len(data) && data[i] == '\r' && data[i+1] != '\n' {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEOF)
}

// scan returns the next line that is neither empty nor a comment. Comments
// before the first row count, since NumPy puts the heading in one.
func (r *Reader) scan() (line, error) {
	for r.lines.Scan() {
		r.number++
		text := strings.Trim(r.lines.Text(), " \uFEFF\x00\x1a")
		switch comment, ok := strings.CutPrefix(text, "#"); {
		case ok && spreadsheetError.MatchString(comment):
		case ok && r.width == 0 && len(r.ahead) == 0 && !isRow(comment):
			text = comment
		default:
			text, _, _ = strings.Cut(text, "#")
		}
		if strings.Trim(text, ",;|\t \"") != "" {
			return line{r.number, text}, nil
		}
	}
	if err := r.lines.Err(); errors.Is(err, bufio.ErrTooLong) {
		return line{}, fmt.Errorf("line %d is longer than the limit of %d KiB: write one sample to a line", r.number+1, maxLine>>10)
	} else if err != nil {
		return line{}, err
	}
	return line{}, io.EOF
}

// Values returns how many values each row gives: an I and a Q for each antenna,
// or one of audio.
func (r *Reader) Values() int {
	if r.complex {
		return 2 * len(r.columns)
	}
	return len(r.columns)
}

// Append appends the values of the next row.
func (r *Reader) Append(dst []float32) ([]float32, error) {
	l, err := r.next()
	if err != nil {
		return dst, err
	}
	r.cells = split(r.cells[:0], l.text, r.separator)
	if len(r.cells) > r.width || len(r.cells) <= slices.Max(r.columns) {
		return dst, fmt.Errorf("line %d, %.40q, has %d columns where %d are expected", l.number, l.text, len(r.cells), max(r.width, slices.Max(r.columns)+1))
	}
	out := dst
	for _, c := range r.columns {
		v, isComplex, ok := parse(r.cells[c])
		if !ok || isComplex && !r.complex {
			return dst, fmt.Errorf("line %d: %.40q is not a plain number", l.number, r.cells[c])
		}
		out = append(out, float32(real(v)))
		if r.complex {
			out = append(out, float32(imag(v)))
		}
	}
	return out, nil
}

// next skips a heading that recurs, as where files were put end to end.
func (r *Reader) next() (l line, err error) {
	for l.text = r.heading; l.text == r.heading && err == nil; {
		if len(r.ahead) > 0 {
			l, r.ahead = r.ahead[0], r.ahead[1:]
		} else {
			l, err = r.scan()
		}
	}
	return l, err
}
