package capture

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/outfile"
)

// A sink spreads its channels evenly over one or more recordings.
type sink struct {
	info    iq.Info
	options iq.Options
	outputs []*output
	written bool
	done    bool

	marks []iq.Mark // in the metadata
	timed time.Time // when they were last looked at
}

// An output is one recording being written.
type output struct {
	facts      facts
	data, meta *outfile.File          // meta is nil but for a SigMF pair
	metadata   func() ([]byte, error) // makes the text of meta
	metaLength int
	packer     interface {
		io.WriteCloser
		Flush() error
		Reset(io.Writer)
	}
	w io.Writer // packer if there is one, else data

	// header and trailer, if set, surround length bytes of samples. The header
	// is written for −1 at first, and again at the end if the file can seek.
	header, trailer func(length int64) []byte

	// A recording is whole after every write. sound is how long its file was then.
	recording bool
	sound     int64
	err       error // the write that ended it

	length, clipped int64
	raw             []byte
	mixed           []complex64
}

func (s *sink) Info() iq.Info { return s.info }

func (s *sink) Write(src [][]complex64) error {
	if len(src) != s.info.Channels || slices.ContainsFunc(src, func(x []complex64) bool { return len(x) != len(src[0]) }) {
		return fmt.Errorf("the sink takes %d channels of one length", s.info.Channels)
	}
	// Turns are short, so that a reader of several FIFOs is never kept waiting
	// on one while another is full.
	step := blockBytes / s.outputs[0].facts.frame()
	if len(s.outputs) > 1 {
		step /= 32
	}
	for from := 0; from < len(src[0]); from += step {
		for i, out := range s.outputs {
			n := out.facts.channels
			s.written = true
			if err := out.write(src[i*n:][:n], from, min(from+step, len(src[0]))); err != nil {
				return err
			}
		}
	}
	return s.updateTimes(false)
}

func (out *output) write(src [][]complex64, from, to int) error {
	mixed := src[0][from:to]
	if len(src) > 1 {
		out.mixed = out.mixed[:0]
		for i := from; i < to; i++ {
			for _, x := range src {
				out.mixed = append(out.mixed, x[i])
			}
		}
		mixed = out.mixed
	}
	size := len(mixed) * out.facts.format.Size()
	out.raw = slices.Grow(out.raw[:0], size)[:size]
	out.clipped += int64(out.facts.format.Encode(out.raw, mixed))
	if out.recording {
		return out.record()
	}
	out.length += int64(size)
	_, err := out.w.Write(out.raw)
	return err
}

// record writes raw so that the files are readable whenever the process ends. If it
// fails, they are left as they were before.
func (out *output) record() error {
	if out.err != nil {
		return out.err
	}
	_, out.err = out.w.Write(out.raw)
	if out.err == nil && out.packer != nil {
		out.err = out.packer.Close() // gzip and zstd both allow one stream after another
		out.packer.Reset(out.data)
	}
	if out.err != nil {
		out.data.Rewind(out.sound)
		return out.err
	}
	out.length += int64(len(out.raw))
	out.sound = out.data.Length()
	out.err = out.rewriteHeader()
	out.data.Publish()
	if out.meta != nil {
		out.meta.Publish()
	}
	return out.err
}

func (s *sink) Flush() error {
	for _, out := range s.outputs {
		if out.packer != nil && !out.data.Seekable() {
			if err := out.packer.Flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

// Close completes every file before it puts any in place.
func (s *sink) Close() error {
	if s.done {
		return nil
	}
	defer s.Abort()
	if s.options.Recording && !s.written {
		return nil
	}
	var clipped int64
	for _, out := range s.outputs {
		if err := out.finish(); err != nil {
			return err
		}
		clipped += out.clipped
	}
	if err := s.updateTimes(true); err != nil {
		return err
	}
	for _, file := range s.files() {
		if err := file.Close(); err != nil {
			return err
		}
	}
	if clipped > 0 {
		s.options.Warnf("%d values lay beyond full scale and were clipped: cf32 holds any level", clipped)
	}
	return nil
}

func (out *output) seekable() bool { return out.packer == nil && out.data.Seekable() }

func (out *output) finish() error {
	if out.err != nil {
		return out.err
	}
	if out.trailer != nil {
		if _, err := out.w.Write(out.trailer(out.length)); err != nil {
			return err
		}
	}
	if out.packer != nil {
		return out.packer.Close()
	}
	return out.rewriteHeader()
}

func (out *output) rewriteHeader() error {
	if out.header != nil && out.seekable() {
		_, err := out.data.WriteAt(out.header(out.length), 0)
		return err
	}
	return nil
}

func (s *sink) Abort() {
	s.done = true
	for _, file := range s.files() {
		file.Abort()
	}
}

func (s *sink) files() []*outfile.File {
	var files []*outfile.File
	for _, out := range s.outputs {
		files = append(files, out.data, out.meta)
	}
	return slices.DeleteFunc(files, func(f *outfile.File) bool { return f == nil })
}
