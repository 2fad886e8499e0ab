package files

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"hash"
	"io"
	"math"
	"slices"

	"github.com/klauspost/compress/flate"
)

// A Gap is a run of bytes that were missed, and read as zeros.
type Gap struct {
	Offset, Length int64
	Guessed        bool // the Length may be wrong, and all that follows out of place
}

// End returns the offset of the first byte after the gap.
func (g Gap) End() int64 { return g.Offset + g.Length }

// AddGap appends a gap to a list in rising order, and joins it to one that it touches.
func AddGap(gaps []Gap, g Gap) []Gap {
	if n := len(gaps); n > 0 && gaps[n-1].End() == g.Offset {
		gaps[n-1].Length += g.Length
		gaps[n-1].Guessed = gaps[n-1].Guessed || g.Guessed
		return gaps
	}
	return append(gaps, g)
}

// GapsBefore returns the parts of gaps that lie before an offset.
func GapsBefore(gaps []Gap, offset int64) []Gap {
	gaps = slices.DeleteFunc(gaps, func(g Gap) bool { return g.Offset >= offset })
	if n := len(gaps); n > 0 {
		gaps[n-1].Length = min(gaps[n-1].Length, offset-gaps[n-1].Offset)
	}
	return gaps
}

// A Salvaged is what a stream with gaps has given of one file.
type Salvaged struct {
	Offer
	Length int64 // the bytes of the output that count; all outside the Gaps are right
	Gaps   []Gap
	Ended  bool // the file's last record was found, so the stream can be read on
	Whole  bool // it matches the sender's SHA-256
}

// A Salvager takes apart a sender's stream of which some bytes were missed.
type Salvager struct {
	stream *bufio.Reader
	gaps   []Gap // of the stream, that end at or after place
	place  int64

	file    Salvaged
	out     io.WriterAt
	written int64
	sum     hash.Hash
	doubt   bool // what is being written counts only once a record is found in its place

	// The history with every unknown byte as 0, and as 255. A byte that is inflated
	// alike from both does not depend on any of them.
	history [2][]byte
}

// NewSalvager returns a reader of a stream that holds zeros in its gaps.
func NewSalvager(stream io.Reader, gaps []Gap) *Salvager {
	return &Salvager{stream: bufio.NewReader(stream), gaps: gaps}
}

// ReadByte fails in a gap, and then takes nothing.
func (s *Salvager) ReadByte() (byte, error) {
	if s.heard() == 0 {
		return 0, ErrMalformed
	}
	s.place++
	return s.stream.ReadByte()
}

// heard returns how many bytes come before the next gap.
func (s *Salvager) heard() int64 {
	if len(s.gaps) == 0 {
		return math.MaxInt64
	}
	return max(s.gaps[0].Offset-s.place, 0)
}

// take returns up to n bytes, with those that were missed as 0 and as 255.
func (s *Salvager) take(n int64) (data [2][]byte, complete bool) {
	data[0] = make([]byte, n)
	read, _ := io.ReadFull(s.stream, data[0])
	data[0] = data[0][:read]
	data[1] = bytes.Clone(data[0])
	end := s.place + int64(read)
	for len(s.gaps) > 0 && s.gaps[0].Offset < end {
		g := s.gaps[0]
		for i := max(g.Offset, s.place); i < min(g.End(), end); i++ {
			data[1][i-s.place] = 0xFF
		}
		s.doubt = s.doubt || g.Guessed
		if g.End() > end {
			break
		}
		s.gaps = s.gaps[1:]
	}
	s.place = end
	return data, int64(read) == n
}

// Next writes what is left of the next file, up to limit bytes. It returns io.EOF if the stream
// has ended, ErrMalformed if the start of the file was missed, and else only errors of out.
func (s *Salvager) Next(out io.WriterAt, limit int64) (Salvaged, error) {
	offer, err := readOffer(s)
	if err != nil {
		return Salvaged{}, err
	}
	*s = Salvager{stream: s.stream, gaps: s.gaps, place: s.place, file: Salvaged{Offer: offer}, out: out, sum: sha256.New()}
	for more := true; more && err == nil && s.written <= limit; {
		more, err = s.record()
	}
	if s.written > limit {
		s.file.Length = min(s.file.Length, max(limit, 0))
	}
	s.file.Gaps = GapsBefore(s.file.Gaps, s.file.Length)
	return s.file, err
}

// record takes the next record, and reports whether the file goes on.
func (s *Salvager) record() (more bool, err error) {
	likely := int64(maxChunk)
	if s.file.Size >= 0 {
		likely = min(likely, s.file.Size-s.written)
	}
	header := record(rawRecord, likely)
	if likely > 0 && s.heard() < int64(len(header)) {
		// A sender of a file fills each chunk, so this one may be raw and full.
		s.doubt = true
		s.take(int64(len(header)))
		return s.raw(likely)
	}
	kind, _ := s.ReadByte()
	switch kind {
	case keepRecord:
		fields, err := readNumbers(s, max(s.file.Size, 0))
		if err != nil || s.written > 0 {
			return false, nil
		}
		s.written = fields[0]
		s.file.Gaps = []Gap{{Length: s.written}}
		return true, nil
	case rawRecord, deflatedRecord:
		fields, err := readNumbers(s, maxChunk)
		if err != nil || s.doubt && fields[0] != likely {
			return false, nil
		}
		s.confirm()
		if kind == rawRecord {
			return s.raw(fields[0])
		}
		return s.inflate(fields[0])
	case sumRecord:
		sum, complete := s.take(sha256.Size)
		_, err := s.stream.Peek(1)
		s.file.Ended = complete && (!s.doubt || s.written == s.file.Size && err == io.EOF)
		if s.file.Ended {
			s.confirm()
			s.file.Whole = len(s.file.Gaps) == 0 && bytes.Equal(sum[0], s.sum.Sum(nil))
		}
	}
	return false, nil
}

// confirm lets all count that has been written.
func (s *Salvager) confirm() { s.doubt, s.file.Length = false, s.written }

func (s *Salvager) raw(length int64) (more bool, err error) {
	sure := min(length, s.heard())
	first, complete := s.take(sure)
	if err := s.write(first); err != nil || !complete {
		return false, err
	}
	rest, complete := s.take(length - sure)
	return complete, s.write(rest)
}

// inflate reads a deflated chunk as far as the first gap in it.
func (s *Salvager) inflate(length int64) (more bool, err error) {
	fields, err := readNumbers(s, maxChunk)
	if err != nil {
		return false, nil
	}
	packed, complete := s.take(min(fields[0], s.heard()))
	var chunk [2][]byte
	for i, unknown := range []byte{0, 0xFF} {
		chunk[i] = bytes.Repeat([]byte{unknown}, int(length))
		io.ReadFull(flate.NewReaderDict(bytes.NewReader(packed[0]), s.history[i]), chunk[i]) // the rest stays unknown
	}
	if err := s.write(chunk); err != nil || !complete {
		return false, err
	}
	_, complete = s.take(fields[0] - int64(len(packed[0])))
	return complete, nil
}

// write appends bytes to the file. Those that differ between the two versions are a gap.
func (s *Salvager) write(data [2][]byte) error {
	for i := range data {
		s.history[i] = remember(s.history[i], data[i])
	}
	for i := range data[0] {
		if data[0][i] != data[1][i] {
			s.file.Gaps = AddGap(s.file.Gaps, Gap{Offset: s.written + int64(i), Length: 1})
		}
	}
	s.sum.Write(data[0])
	_, err := s.out.WriteAt(data[0], s.written)
	s.written += int64(len(data[0]))
	if !s.doubt {
		s.confirm()
	}
	return err
}
