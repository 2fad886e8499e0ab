package modem

import (
	"sync"

	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
)

// A decoderStack lends decoders to jobs. Each keeps scratch space for the longest
// burst it has met, so the last one returned is lent first: long bursts, which
// run one at a time, then grow one decoder and not one for each core.
// A sync.Pool, which keeps a spare for each core, would grow several.
type decoderStack struct {
	hurry func() bool // for every decoder lent; change it only while none is

	mu   sync.Mutex
	idle []*burst.Decoder
}

func (s *decoderStack) borrow() *burst.Decoder {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.idle) == 0 {
		return &burst.Decoder{Hurry: s.hurry}
	}
	top := len(s.idle) - 1
	d := s.idle[top]
	s.idle, d.Hurry = s.idle[:top], s.hurry
	return d
}

func (s *decoderStack) giveBack(d *burst.Decoder) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.idle = append(s.idle, d)
}
