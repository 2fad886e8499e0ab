package schedule

import "sync"

// A decoderStack lends decoders to jobs. Each keeps scratch space for the longest
// burst it has met, so the last one returned is lent first: long bursts, which
// run one at a time, then grow one decoder and not one for each core.
// A sync.Pool, which keeps a spare for each core, would grow several.
type decoderStack[R any] struct {
	new func() Decoder[R]

	mu   sync.Mutex
	idle []Decoder[R]
}

func (s *decoderStack[R]) borrow() Decoder[R] {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.idle) == 0 {
		return s.new()
	}
	top := len(s.idle) - 1
	d := s.idle[top]
	s.idle = s.idle[:top]
	return d
}

func (s *decoderStack[R]) giveBack(d Decoder[R]) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.idle = append(s.idle, d)
}
