package wav

import (
	"bufio"
	"fmt"
	"io"
	"slices"
)

// descriptions are the chunks that are known to hold no samples.
var descriptions = []string{
	"LIST", "JUNK", "junk", "PAD ", "FLLR", "id3 ", "ID3 ", "cue ", "fact", "PEAK", "bext", "iXML", "_PMX", "smpl",
	"auxi", "kiwi", notesID,
}

// leadsToSamples reports whether a chunk holds samples, or starts another file.
func leadsToSamples(id string) bool { return id == "data" || Is(id) }

// startsChunk reports whether next is likelier a chunk's header than samples.
func startsChunk(next []byte) bool {
	return len(next) >= chunkHeader && (leadsToSamples(string(next[:4])) || isChunkID(next[:4]) && le.Uint32(next[4:]) < 1<<24)
}

// endsSamples reports whether next, the nine bytes after length bytes of
// samples or as many as there are, is the end of the file or another chunk.
func endsSamples(length int64, next []byte) bool {
	next = next[min(int(length%2), len(next)):]
	return len(next) == 0 || startsChunk(next)
}

// TrueLength returns the bytes of samples in the first data chunk of a file of
// that size. The stated length, plus any multiple of 2³², holds if the file ends
// there or a chunk follows. Otherwise the samples run to the end.
func (h Header) TrueLength(file io.ReaderAt, size int64) int64 {
	var next [chunkHeader + 1]byte
	for length := h.Length; length <= size-h.Start; length += wrap {
		if n, _ := file.ReadAt(next[:], h.Start+length); endsSamples(length, next[:n]) {
			return length
		}
	}
	return size - h.Start
}

// Continues reports whether more samples follow the first data chunk, as in a
// KiwiSDR's recording or in files that were put end to end.
func (h Header) Continues(file io.ReaderAt) bool {
	var next [chunkHeader]byte
	for at, size := h.Start, h.Length; ; at, size = at+chunkHeader, int64(le.Uint32(next[4:])) {
		at += size + size%2
		if n, _ := file.ReadAt(next[:], at); !startsChunk(next[:n]) {
			return false
		} else if leadsToSamples(string(next[:4])) {
			return true
		}
	}
}

// Samples reads every data chunk, from a stream that has just given h, and
// applies the rule of TrueLength to each. warn is told of what is left out.
func (h Header) Samples(r *bufio.Reader, warn func(format string, args ...any)) io.Reader {
	return &samples{r: r, first: h, length: h.Length, warn: warn}
}

type samples struct {
	r            *bufio.Reader
	first        Header
	read, length int64 // within this chunk
	warn         func(format string, args ...any)
	warned       bool // of an unknown chunk
}

func (s *samples) Read(p []byte) (int, error) {
	for s.read == s.length {
		next, err := s.r.Peek(chunkHeader + 1)
		if err != nil && err != io.EOF {
			return 0, err
		}
		if !endsSamples(s.length, next) {
			s.length += wrap
		} else if err := s.nextData(); err != nil {
			return 0, err
		}
	}
	n, err := s.r.Read(p[:min(int64(len(p)), s.length-s.read)])
	s.read += int64(n)
	return n, err
}

// nextData moves from the end of one data chunk to the samples of the next.
func (s *samples) nextData() error {
	s.r.Discard(int(s.length % 2))
	for {
		next, err := s.r.Peek(chunkHeader)
		if err != nil && err != io.EOF || len(next) == 0 {
			return err
		}
		if !startsChunk(next) {
			n, _ := io.Copy(io.Discard, s.r)
			s.warn("%d bytes after the last WAV chunk are left out", n)
			return io.EOF
		}
		id, size := string(next[:4]), int64(le.Uint32(next[4:]))
		switch {
		case Is(id):
			return s.nextFile()
		case id == "data":
			s.read, s.length = 0, size
			_, err := s.r.Discard(chunkHeader)
			return err
		case !s.warned && !slices.Contains(descriptions, id):
			s.warned = true
			s.warn("the WAV chunk %q, of %d bytes, is left out", id, size)
		}
		if _, err := s.r.Discard(chunkHeader + int(size+size%2)); err != nil {
			return err
		}
	}
}

func (s *samples) nextFile() error {
	h, err := ReadHeader(s.r)
	if err != nil {
		return fmt.Errorf("another WAV file follows, but %w", err)
	}
	if h.Format != s.first.Format || h.Channels != s.first.Channels || h.Rate != s.first.Rate {
		s.warn("a WAV file of another type or rate follows (%s, %.10g samples/s), and is left out", h.Format, h.Rate)
		return io.EOF
	}
	s.read, s.length = 0, h.Length
	return nil
}
