package capture

import (
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strings"

	"github.com/mewkiz/flac"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/internal/table"
)

// pieces reads, end to end, what next returns.
type pieces struct {
	next func() ([]byte, error)
	rest []byte
	err  error
}

func (r *pieces) Read(p []byte) (n int, err error) {
	for n < len(p) && r.err == nil {
		if len(r.rest) == 0 {
			r.rest, r.err = r.next()
		}
		copied := copy(p[n:], r.rest)
		n, r.rest = n+copied, r.rest[copied:]
	}
	return n, r.err
}

// startDecoded begins with samples that a decoder has put in the header's format,
// so that --format has nothing to say. values is how many make a row.
func (s *source) startDecoded(header facts, values int, next func() ([]byte, error)) error {
	s.options.Real, s.flags.format, s.flags.channels = asksForAudio(s.options), pcm.Format{}, 0
	header.format.Real = values%2 != 0
	header.channels = values / header.format.Values()
	if err := s.settle(header); err != nil {
		return err
	}
	return s.start(&pieces{next: next}, -1)
}

func (s *source) openTable() error {
	want := 2 * s.flags.channels
	if asksForAudio(s.options) {
		want = 1
	}
	rows, err := table.NewReader(s.in, want, s.options.Warnf)
	if err != nil {
		return err
	}
	var values []float32
	var raw []byte
	return s.startDecoded(facts{from: "the table", format: pcm.CF32}, rows.Values(), func() (_ []byte, err error) {
		values, err = rows.Append(values[:0])
		raw = raw[:0]
		for _, v := range values {
			raw = little.AppendUint32(raw, math.Float32bits(v))
		}
		return raw, err
	})
}

const flacMagic = "fLaC"

// id3Start matches the start of an ID3v2 tag.
var id3Start = regexp.MustCompile(`^ID3[\x02-\x04]\x00`)

// openTagged opens what follows an ID3v2 tag, if that is FLAC.
func (s *source) openTagged() error {
	const headerSize, hasFooter = 10, 0x10
	header, err := s.in.Peek(headerSize)
	if err != nil {
		return decodingError("the ID3 tag", err)
	}
	size := 0 // in four digits of 7 bits
	for _, digit := range header[6:] {
		size = size<<7 | int(digit&0x7F)
	}
	if header[5]&hasFooter != 0 {
		size += headerSize
	}
	if _, err := s.in.Discard(headerSize + size); err != nil {
		return decodingError("the ID3 tag", err)
	}
	if !strings.HasPrefix(s.in.head(len(flacMagic)), flacMagic) {
		return errOtherAudio
	}
	return s.openFLAC()
}

// openFLAC takes tracks as a WAV file's are taken.
func (s *source) openFLAC() error {
	stream, err := flac.New(s.in)
	if err != nil {
		return flacError(err)
	}
	info := stream.Info
	width := (int(info.BitsPerSample) + 7) / 8
	header := facts{from: "the FLAC header", format: pcm.Format{Kind: pcm.Signed, Bits: 8 * width}, rate: float64(info.SampleRate)}
	var raw []byte
	var samples uint64
	return s.startDecoded(header, int(info.NChannels), func() (_ []byte, err error) {
		defer func() {
			if recover() != nil { // the library indexes by a frame's fields before it checks the frame's CRC
				err = flacError(errors.New("a frame contradicts itself"))
			}
		}()
		frame, err := stream.ParseNext()
		switch {
		case err == io.EOF && samples >= info.NSamples:
			return nil, err
		case err != nil && samples > 0 && samples == info.NSamples: // such as an ID3v1 tag
			return nil, io.EOF
		case err != nil:
			return nil, flacError(err)
		case len(frame.Subframes) != int(info.NChannels):
			return nil, flacError(errors.New("the number of tracks changes"))
		}
		raw, samples = raw[:0], samples+uint64(frame.BlockSize)
		for i := range frame.BlockSize {
			for _, track := range frame.Subframes {
				raw = little.AppendUint32(raw, uint32(track.Samples[i])<<(8*width-int(info.BitsPerSample)))[:len(raw)+width]
			}
		}
		return raw, nil
	})
}

func flacError(err error) error { return decodingError("the FLAC data", err) }

// decodingError puts the failure of a decoder of what in a user's terms.
func decodingError(what string, err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%s is %w", what, errCutShort)
	}
	return fmt.Errorf("%s is damaged: %w", what, err)
}
