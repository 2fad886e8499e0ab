package capture

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"regexp"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
)

// GNU Radio's File Meta Sink writes segments, each a header and its samples. A
// header is two serialised PMT dictionaries: the fixed keys, then the stream's
// tags. Detached, the headers go to a file of their own.
const (
	segmentFixed     = 149     // bytes of the first dictionary
	maxSegmentHeader = 1 << 20 // bytes
)

// Tags of serialised PMT values.
const (
	pmtTrue, pmtFalse, pmtSymbol, pmtInt32, pmtDouble, pmtComplex, pmtNull, pmtPair = 0, 1, 2, 3, 4, 5, 6, 7
	pmtDict, pmtUint64, pmtTuple, pmtInt64                                          = 9, 11, 12, 13
)

var (
	segmentStart = regexp.MustCompile(`^[\x07\x09]\x07\x02\x00[\x04-\x07](strt|bytes|version|rx_rate|rx_time|size|type|cplx)`)

	// segmentFormats are by the header's "type".
	segmentFormats = map[float64]string{0: "s8", 1: "s16", 2: "s32", 5: "f32", 6: "f64"}
)

// A segment holds the numbers and truth values of a header, by key.
type segment map[string]float64

func startsSegment(r *bufio.Reader) bool {
	head, _ := r.Peek(16)
	return segmentStart.Match(head)
}

func readSegment(r *bufio.Reader) (segment, error) {
	h := segment{}
	fixed, _ := r.Peek(segmentFixed)
	h.parse(fixed)
	if size := h["strt"]; !(size >= 16 && size <= maxSegmentHeader) {
		return nil, errors.New("a GNU Radio header is damaged")
	}
	text := make([]byte, int(h["strt"]))
	if _, err := io.ReadFull(r, text); err != nil {
		return nil, decodingError("a GNU Radio header", err)
	}
	h.parse(text[min(segmentFixed, len(text)):])
	return h, nil
}

// parse takes in a dictionary, up to the first value of a kind it does not know.
func (h segment) parse(text []byte) {
	for len(text) > 2 && (text[0] == pmtDict || text[0] == pmtPair) && text[1] == pmtPair && text[2] == pmtSymbol {
		_, value := pmtValue(text[2:])
		if value == nil {
			return
		}
		key := string(text[5 : len(text)-len(value)])
		var v float64
		v, text = pmtValue(value)
		if text != nil && !math.IsNaN(v) {
			h[key] = v
		}
	}
}

// pmtValue returns the value at the start of text, NaN if it is no number, and
// what follows it, nil if that cannot be found.
func pmtValue(text []byte) (v float64, rest []byte) {
	for left := 1; left > 0; left-- { // a tuple adds its elements
		var body [8]byte
		if len(text) == 0 {
			return v, nil
		}
		copy(body[:], text[1:])
		word, size := binary.BigEndian.Uint64(body[:]), 0
		switch v = math.NaN(); text[0] {
		case pmtTrue, pmtFalse:
			v = float64(pmtFalse - text[0])
		case pmtInt32:
			v, size = float64(int32(word>>32)), 4
		case pmtUint64, pmtInt64:
			v, size = float64(word), 8
		case pmtDouble:
			v, size = math.Float64frombits(word), 8
		case pmtComplex:
			size = 16
		case pmtSymbol:
			size = 2 + int(word>>48)
		case pmtTuple:
			left, size = left+int(min(word>>32, maxSegmentHeader)), 4
		case pmtNull:
		default:
			return v, nil
		}
		if len(text) <= size {
			return v, nil
		}
		text = text[1+size:]
	}
	return v, text
}

func (h segment) facts() facts {
	f := facts{from: "the GNU Radio header", rate: h["rx_rate"], freq: h["rx_freq"]}
	if kind, given := h["type"]; given {
		f.format, _ = pcm.Parse(segmentFormats[kind])
		f.format.Real = f.format.Real && h["cplx"] == 0
	}
	return f
}

func (s *source) openSegments() error {
	h, err := readSegment(s.in.Reader)
	if err != nil {
		return err
	}
	if err := s.settle(s.doubtReal(h.facts(), "the GNU Radio header gives")); err != nil {
		return err
	}
	// A recorder that was killed leaves its last length at 0.
	samples := func() io.Reader {
		if h["bytes"] <= 0 && !startsSegment(s.in.Reader) {
			return s.in
		}
		return io.LimitReader(s.in, int64(min(h["bytes"], 1<<62)))
	}
	first, warned := h.facts(), false
	s.nextPart = func() (_ io.Reader, err error) {
		if !startsSegment(s.in.Reader) {
			return nil, s.warnOfRest(s.in, "the last GNU Radio segment")
		}
		h, err = readSegment(s.in.Reader)
		if err != nil {
			return nil, err
		}
		if now := h.facts(); now != first && !warned {
			warned = true
			s.options.Warnf("a later GNU Radio header gives %.10g samples/s at %.10g Hz: reading on as the first one says", now.rate, now.freq)
		}
		return samples(), nil
	}
	return s.start(samples(), -1)
}
