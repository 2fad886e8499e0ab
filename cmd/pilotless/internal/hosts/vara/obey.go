package vara

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/link"
)

// obey carries out a line from the host, and answers it.
func (s *server) obey(ctx context.Context, h *host, line string) {
	c := parse(line)
	s.mu.Lock()
	defer s.mu.Unlock() // so the answer comes before any report of a call that begins here
	switch {
	case c.verb == version:
		h.report("VERSION " + s.Version)
	case c.verb == askTune:
		h.report(fmt.Sprint("TUNE ", h.tuneLevel))
	case c.verb == cleanBuffer:
		h.report("CLEANTXBUFFER " + s.connection().clean())
	case c.verb == wrong, c.verb == connect && s.lastCall() != nil && !s.lastCall().ending():
		h.report("WRONG")
	case c.verb == connect && c.calls == nil:
		h.report("WRONG")
		h.report("DISCONNECTED") // Pat ignores WRONG, and would wait for ever
	default:
		answer := "OK"
		if err := s.carryOut(h, c); err != nil {
			s.logf("%q is refused: %v", line, err)
			answer = "WRONG"
		}
		s.listen(ctx)
		h.report(answer)
	}
}

// carryOut needs mu.
func (s *server) carryOut(h *host, c command) error {
	switch c.verb {
	case myCall:
		h.calls = c.calls
	case listen:
		h.listening, h.wantsCQ = c.on, h.wantsCQ && c.on
	case chat:
		h.listening, h.wantsCQ = h.listening || c.on, c.on
	case bandwidth:
		return s.setWidth(h, c.number)
	case morseID:
		h.morse = c.on
		s.station.SetMorse(c.on)
	case public:
		if hides := s.Link.Key != nil && !s.Link.AuthOnly; hides == c.on {
			return errors.New("only --key and --auth-only decide who can read a connection")
		}
	case connect:
		s.endAnnouncement()
		from, to := c.calls[0], c.calls[1]
		s.begin(h, from, to, cmp.Or(s.limit(h.width), widths[1]), func(ctx context.Context) (*link.Conn, error) { return s.station.Dial(ctx, from, to) })
	case disconnect:
		if last := s.lastCall(); last != nil {
			last.disconnect()
		}
	case abort:
		s.station.SetMorse(false)
		s.endAnnouncement()
		for _, call := range slices.Backward(s.calls) {
			call.abort(nil)
		}
	case cq:
		return s.cq(h, c.calls[0], c.number)
	case tuneAt:
		h.tuneLevel = c.number
		return s.tune(h)
	case tune:
		if c.on {
			return s.tune(h)
		}
		s.endTune()
	}
	return nil
}
