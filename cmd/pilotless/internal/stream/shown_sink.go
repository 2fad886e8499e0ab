package stream

import (
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/page"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// watchSink returns a sink whose transmissions show on a page, if there is one.
func watchSink(sink iq.Sink, p *page.Page) iq.Sink {
	if p == nil {
		return sink
	}
	p.Transmits()
	keyer, collects := sink.(iq.Keyer)
	s := &shownSink{Sink: sink, page: p, collects: collects}
	if !collects {
		return s
	}
	return struct {
		*shownSink
		iq.Keyer
	}{s, keyer}
}

type shownSink struct {
	iq.Sink
	page     *page.Page
	collects bool // it keys at Flush, and not at the first Write
	written  bool // since the last Flush
}

func (s *shownSink) Write(src [][]complex64) error {
	s.page.Sent(src[0])
	s.written = true
	if !s.collects {
		s.page.Key(true)
	}
	return s.Sink.Write(src)
}

func (s *shownSink) Flush() error { return s.leave(s.Sink.Flush) }
func (s *shownSink) Close() error { return s.leave(s.Sink.Close) }

func (s *shownSink) leave(flush func() error) error {
	s.page.Key(s.written)
	s.written = false
	defer s.page.Key(false)
	return flush()
}

func (s *shownSink) Abort() {
	s.Sink.Abort()
	s.page.Key(false)
}

func (s *shownSink) Cut() {
	if cutter, ok := s.Sink.(iq.Cutter); ok {
		cutter.Cut()
	}
}

func (s *shownSink) Losses() iq.Losses {
	if counter, ok := s.Sink.(iq.LossCounter); ok {
		return counter.Losses()
	}
	return iq.Losses{}
}
