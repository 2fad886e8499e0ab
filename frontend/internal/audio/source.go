package audio

import (
	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

type source struct {
	iq.Source
	info    iq.Info
	filters []*dsp.Analytic // per channel
	ready   [][]complex64   // filtered, and from index next not yet returned
	next    int
	err     error // to return once ready is used up

	warn   func(format string, args ...any)
	warned bool
}

// NewSource makes a real source analytic, and completes its Info.
func NewSource(real iq.Source, o iq.Options) iq.Source {
	s := &source{Source: real, info: Place(real.Info(), o), warn: o.Warnf}
	s.ready = make([][]complex64, s.info.Channels)
	for range s.ready {
		s.filters = append(s.filters, newFilter(s.info))
	}
	return s
}

func (s *source) Info() iq.Info { return s.info }

func (s *source) Read(dst [][]complex64) (n int, err error) {
	if len(dst) != len(s.ready) || len(dst[0]) == 0 {
		return s.Source.Read(dst) // which knows what to say
	}
	for s.next == len(s.ready[0]) {
		if s.err != nil {
			return 0, s.err
		}
		s.fill(dst)
	}
	for c, x := range s.ready {
		n = copy(dst[c], x[s.next:])
	}
	s.next += n
	return n, nil
}

// fill reads once, through scratch.
func (s *source) fill(scratch [][]complex64) {
	var n int
	n, s.err = s.Source.Read(scratch)
	s.next = 0
	for c, filter := range s.filters {
		// The filter would spread one bad value over its whole length.
		if dsp.Sanitize(scratch[c][:n]) > 0 && !s.warned {
			s.warned = true
			s.warn("some samples are NaN, infinite or absurd, and are taken as 0")
		}
		s.ready[c] = filter.Append(s.ready[c][:0], scratch[c][:n])
		if s.err != nil {
			s.ready[c] = filter.Flush(s.ready[c])
		}
	}
}
