package audio

import (
	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

type sink struct {
	iq.Sink
	filters []*dsp.Analytic // per channel
	block   [][]complex64
}

// NewSink puts a filter for the positive frequencies before a sink that keeps
// the real part of each sample.
func NewSink(real iq.Sink) iq.Sink {
	info := real.Info()
	s := &sink{Sink: real, block: make([][]complex64, info.Channels)}
	for range s.block {
		s.filters = append(s.filters, newFilter(info))
	}
	return s
}

func (s *sink) Write(src [][]complex64) error {
	if err := live.CheckChannels(src, len(s.filters)); err != nil {
		return err
	}
	for c, filter := range s.filters {
		s.block[c] = filter.Append(s.block[c][:0], src[c])
	}
	return s.pass()
}

// drain writes what the filters hold back.
func (s *sink) drain() error {
	for c, filter := range s.filters {
		s.block[c] = filter.Flush(s.block[c][:0])
	}
	return s.pass()
}

func (s *sink) pass() error {
	if len(s.block[0]) == 0 {
		return nil
	}
	for _, x := range s.block {
		kernel.Scale(x, x, 0.5) // the filter doubles
	}
	return s.Sink.Write(s.block)
}

func (s *sink) Flush() error {
	if err := s.drain(); err != nil {
		return err
	}
	return s.Sink.Flush()
}

func (s *sink) Close() error {
	if err := s.drain(); err != nil {
		s.Sink.Abort()
		return err
	}
	return s.Sink.Close()
}
