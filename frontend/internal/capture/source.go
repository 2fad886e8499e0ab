package capture

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// blockBytes is how much is converted at a time: little enough to stay in cache.
const blockBytes = 1 << 17

var errNoSamples = errors.New("it holds no samples")

// A source reads one recording.
type source struct {
	ctx     context.Context
	path    string
	options iq.Options
	flags   facts   // the options' say
	facts   facts   // the outcome
	gain    float32 // 0 for none
	in      *input

	// mayBeCut marks raw samples that are one part of several, which may end within a sample.
	mayBeCut bool

	part     io.Reader                 // encoded samples
	nextPart func() (io.Reader, error) // nil if there is only one
	samples  int64                     // in all, or −1

	raw      []byte      // read, not yet decoded
	mixed    []complex64 // decoded, channels still interleaved
	returned int64       // samples
	err      error       // to return once raw is used up
}

// start begins with length bytes of samples; −1 is unknown.
func (s *source) start(samples io.Reader, length int64) error {
	s.part, s.samples, s.raw = samples, -1, make([]byte, 0, blockBytes)
	if length >= 0 {
		s.samples = length / int64(s.facts.frame())
	}
	if s.samples == 0 && !s.mayBeCut {
		return errNoSamples
	}
	if s.facts.channels > 1 {
		s.mixed = make([]complex64, blockBytes/s.facts.format.Size())
	}
	return nil
}

func (s *source) named(err error) error {
	if s.path == "-" {
		return fmt.Errorf("standard input: %w", err)
	}
	return fmt.Errorf("%s: %w", s.path, err)
}

func (s *source) Info() iq.Info {
	info := s.facts.info()
	info.Samples = s.samples
	return info
}

func (s *source) Close() error {
	if s.in != nil {
		s.in.close()
	}
	return nil
}

func (s *source) Read(dst [][]complex64) (int, error) {
	if len(dst) != s.facts.antennas() {
		return 0, fmt.Errorf("reading %d channels from a source of %d", len(dst), s.facts.antennas())
	}
	if err := s.ctx.Err(); err != nil || len(dst[0]) == 0 {
		return 0, err
	}
	frame := s.facts.frame()
	want := min(len(dst[0]), blockBytes/frame)
	for len(s.raw) < frame {
		if err := s.fill(want * frame); err != nil {
			return 0, err
		}
	}
	n := len(s.raw) / frame
	s.decode(dst, n)
	s.raw = s.raw[:copy(s.raw, s.raw[n*frame:])]
	s.returned += int64(n)
	return n, nil
}

// fill tries once to bring raw up to size bytes.
func (s *source) fill(size int) error {
	if s.err == io.EOF && s.mayBeCut {
		return io.EOF
	}
	if s.err == io.EOF {
		s.dropCutSample()
		if s.nextPart != nil {
			s.part, s.err = s.nextPart()
			if s.err != nil {
				s.nextPart = nil
			}
		}
	}
	switch {
	case s.err == io.EOF && s.returned == 0:
		return s.named(errNoSamples)
	case s.err == io.EOF || errors.Is(s.err, context.Canceled):
		return s.err
	case s.err != nil:
		return s.named(s.err)
	}
	var n int
	n, s.err = s.part.Read(s.raw[len(s.raw):size])
	s.raw = s.raw[:len(s.raw)+n]
	return nil
}

// dropCutSample ends a part.
func (s *source) dropCutSample() {
	if len(s.raw) > 0 && (s.returned > 0 || s.mayBeCut) {
		s.options.Warnf("the last sample is cut short after %d of its %d bytes, and is left out", len(s.raw), s.facts.frame())
	}
	s.raw = s.raw[:0]
}

func (s *source) decode(dst [][]complex64, n int) {
	channels, mixed := s.facts.channels, dst[0]
	if channels > 1 {
		mixed = s.mixed
	}
	mixed = mixed[:n*channels]
	s.facts.format.Decode(mixed, s.raw)
	if s.gain != 0 {
		for i, v := range mixed {
			mixed[i] = complex(real(v)*s.gain, imag(v)*s.gain)
		}
	}
	if s.options.SwapIQ && !s.facts.format.Real {
		for i, v := range mixed {
			mixed[i] = complex(imag(v), real(v))
		}
	}
	first := max(s.options.Track-1, 0)
	for c := 0; channels > 1 && c < len(dst); c++ {
		for i := range dst[c][:n] {
			dst[c][i] = mixed[i*channels+first+c]
		}
	}
}
