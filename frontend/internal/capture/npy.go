package capture

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/internal/limits"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
)

// A NumPy file is the magic, two bytes of version, the length of a Python
// dictionary (u16 in version 1, else u32), the dictionary and the array.
const (
	npyMagic     = "\x93NUMPY"
	maxNPYHeader = 1 << 20 // bytes
)

var (
	npyType    = regexp.MustCompile(`'descr':\s*'([<>|=])([a-zA-Z])(\d*)'`)
	npyShape   = regexp.MustCompile(`'shape':\s*\(([\dL, ]*)\)`)
	npyFortran = regexp.MustCompile(`'fortran_order':\s*True`)
)

// An array is a NumPy array of samples by columns: antennas, or else I and Q.
type array struct {
	format           pcm.Format // of an element
	samples, columns int64
	planar           bool  // one whole column follows another
	start            int64 // in the file
}

func (s *source) openNPY() error {
	a, err := readArrayHeader(s.in.Reader)
	if err != nil {
		return err
	}
	header := facts{from: "the NumPy header", format: a.format, channels: int(a.columns)}
	if a.format.Real && a.columns%2 == 0 {
		header.format, header.channels = a.format.Complex(), header.channels/2
	}
	if err := s.settle(s.doubtReal(header, "the NumPy array has")); err != nil {
		return err
	}
	length := a.samples * a.columns * int64(a.format.Size())
	have := s.in.size() - a.start
	cut := s.in.whole != nil && have < length
	switch {
	case a.planar && s.in.whole == nil:
		return errors.New("the NumPy array holds one column after another, which takes a plain file: unpack it, or save its transpose")
	case a.planar && cut:
		return fmt.Errorf("the NumPy array is %w", errCutShort)
	case a.planar:
		s.warnOfRest(io.NewSectionReader(s.in.whole, a.start+length, have-length), "the NumPy array")
		return s.start(a.interleave(s.in.whole), length)
	case cut:
		s.options.Warnf("the NumPy header promises %d bytes of samples, but there are %d: reading those", length, have)
		length = have
	}
	s.nextPart = func() (io.Reader, error) { return nil, s.warnOfRest(s.in, "the NumPy array") }
	samples := io.LimitReader(s.in, length)
	if s.in.whole == nil {
		length = -1
	}
	return s.start(samples, length)
}

func readArrayHeader(r *bufio.Reader) (a array, err error) {
	damaged := errors.New("the NumPy header is damaged or cut short")
	head, _ := r.Peek(12)
	if len(head) < 12 {
		return a, damaged
	}
	a.start = 10 + int64(little.Uint16(head[8:]))
	if head[6] > 1 {
		a.start = 12 + int64(little.Uint32(head[8:]))
	}
	text := make([]byte, min(a.start, maxNPYHeader))
	_, err = io.ReadFull(r, text)
	dimensions := npyShape.FindSubmatch(text)
	if err != nil || a.start > maxNPYHeader || dimensions == nil {
		return a, damaged
	}
	var known bool
	a.format, known = arrayFormat(npyType.FindStringSubmatch(string(text)))
	if !known {
		return a, errors.New("the NumPy array's type is not one of samples: save x.astype(numpy.complex64)")
	}
	var shape []int64 // the slowest index first, without those of length 1
	for _, digits := range strings.FieldsFunc(string(dimensions[1]), func(c rune) bool { return c < '0' || c > '9' }) {
		if n, err := strconv.ParseInt(digits, 10, 64); err != nil || n > math.MaxInt64>>10 {
			return a, damaged
		} else if n != 1 {
			shape = append(shape, n)
		}
	}
	if npyFortran.Match(text) {
		slices.Reverse(shape)
	}
	shape = append(shape, 1, 1)
	if len(shape) > 4 || min(shape[0], shape[1]) > 2*limits.MaxChannels {
		return a, fmt.Errorf("the NumPy array's shape, (%.40s), is not samples by antennas: save x.ravel()", dimensions[1])
	}
	a.samples, a.columns, a.planar = max(shape[0], shape[1]), min(shape[0], shape[1]), shape[0] < shape[1]
	if a.columns == 0 {
		return a, errNoSamples
	}
	return a, nil
}

// arrayFormat takes a match of npyType: byte order, kind and bytes.
func arrayFormat(match []string) (pcm.Format, bool) {
	if match == nil {
		return pcm.Format{}, false
	}
	size, _ := strconv.Atoi(match[3])
	name := fmt.Sprint("r", match[2], 8*size)
	if match[2] == "c" {
		name = fmt.Sprint("cf", 4*size)
	}
	if match[1] == ">" {
		name += "_be"
	}
	return pcm.Parse(name)
}

// interleave reads a planar array by rows.
func (a array) interleave(file io.ReaderAt) io.Reader {
	size := int64(a.format.Size())
	var columns []*bufio.Reader
	for c := range a.columns {
		columns = append(columns, bufio.NewReader(io.NewSectionReader(file, a.start+c*a.samples*size, a.samples*size)))
	}
	row := make([]byte, a.columns*size)
	return &pieces{next: func() ([]byte, error) {
		for c, column := range columns {
			if _, err := io.ReadFull(column, row[int64(c)*size:][:size]); err != nil {
				return nil, err
			}
		}
		return row, nil
	}}
}
