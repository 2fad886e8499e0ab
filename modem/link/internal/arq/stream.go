package arq

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// ErrAborted is why a stream ends that was aborted at this end.
var ErrAborted = errors.New("the connection was aborted")

const peerName = "the other end"

// A Stream is one end of a two-way connection: a transfer in each direction, whose
// turns alternate. A turn holds this end's repairs, packets and poll, and then its
// report on the peer's. With nothing under way, either end may start.
//
// None of its methods waits. A [Port] drives it.
type Stream struct {
	Local, Remote string

	out     outbound
	in      inbound
	written writeBuffer
	unread  readBuffer

	caller    bool
	callUntil time.Duration // 0 before the first step
	lastHeard time.Duration
	greeted   bool // the peer has heard from this end since they met
	asking    bool // the turn on the air has a poll or a call

	reportBy time.Duration // a report that is on the air now is worth waiting for until then

	ending        outcome // that the farewell tells
	closing, done bool    // the farewell is on the air, or nothing more will be
	err           error
}

func newStream(settings *Settings, now time.Duration, local, remote string) *Stream {
	s := &Stream{Local: local, Remote: remote}
	s.out = newOutbound(settings, s.written.input, now)
	s.in = inbound{Settings: settings, to: &s.unread, surveys: true, stats: Stats{Size: -1}}
	return s
}

// meet opens the stream. This end sends under id.
func (s *Stream) meet(now time.Duration, id transferID, modes uint8, snr, back float64) {
	s.out.meet(now, id, terms{Version: version, Modes: modes}, snr, back)
	s.in.id, s.in.began, s.out.began, s.lastHeard = id.reverse(), now, now, now
}

// Open reports whether the ends have met.
func (s *Stream) Open() bool { return s.out.choice != nil }

// Done reports whether the stream has ended on the air, and if so whether by a failure.
func (s *Stream) Done() (bool, error) {
	if !s.done {
		return false, nil
	}
	return true, s.err
}

// Closed reports whether the stream only remains to be wound up.
func (s *Stream) Closed() bool { return s.unread.discard || s.ending != underWay }

// stale reports whether the peer has left a poll unanswered.
func (s *Stream) stale() bool { return s.out.exchange.tries > 1 }

// Stats returns the totals of each direction.
func (s *Stream) Stats() (sent, received Stats) { return s.out.stats, s.in.stats }

// Unacknowledged returns how many bytes have been written, and are not known to have arrived.
func (s *Stream) Unacknowledged() int { return int(s.written.written - s.out.arrived) }

// Write queues as much of p as there is room for.
func (s *Stream) Write(p []byte) (int, error) {
	switch {
	case s.written.ended:
		return 0, io.ErrClosedPipe
	case s.err != nil:
		return 0, s.err
	case s.done:
		return 0, fmt.Errorf("%w: it has closed the connection", ErrPeer)
	}
	n, _ := s.written.Write(p[:min(len(p), s.out.Queue-s.written.Len())])
	s.written.written += int64(n)
	return n, nil
}

// Read takes what has arrived, which may be nothing.
func (s *Stream) Read(p []byte) (int, error) {
	if s.unread.Len() > 0 {
		defer s.in.deliver()
		return s.unread.Read(p)
	}
	if s.unread.ended {
		return 0, io.EOF
	}
	return 0, s.err
}

// CloseWrite sends the end of the stream after what is queued.
func (s *Stream) CloseWrite() { s.written.ended = true }

// Close is CloseWrite, and ends the stream once the peer has everything.
func (s *Stream) Close() {
	s.unread.Reset()
	s.written.ended, s.unread.discard, s.out.impatient = true, true, true
	s.in.deliver()
}

// Abort drops what is under way, and tells the peer.
func (s *Stream) Abort(cause error) { s.end(interrupted, cause) }

// Fail ends the stream at once, for want of a radio.
func (s *Stream) Fail(cause error) {
	s.end(gaveUp, cause)
	s.done = true
}

// end settles how the stream ends. What remains is to tell the peer.
func (s *Stream) end(why outcome, err error) {
	if s.ending == underWay {
		s.ending, s.err, s.done = why, err, !s.Open()
	}
}

// review ends the stream if either half says so.
func (s *Stream) review(now time.Duration) {
	switch timedOut := s.out.timedOut(now, peerName); {
	case s.in.err != nil:
		s.end(s.in.outcome, s.in.err)
	case s.out.err != nil:
		s.end(gaveUp, s.out.err)
	case s.out.outcome == verified && s.in.outcome == verified:
		s.end(verified, nil)
	case s.out.outcome == verified && s.unread.discard:
		s.end(hungUp, nil)
	case timedOut != nil && s.in.outcome == verified && s.written.ended && s.Unacknowledged() == 0:
		s.end(hungUp, nil) // only the peer's farewell is missing
	case timedOut != nil:
		s.end(gaveUp, timedOut)
	}
}

func (s *Stream) step(now time.Duration, busy bool) (turn []air.Burst, wake time.Duration) {
	if !s.Open() {
		return s.call(now, busy)
	}
	s.review(now)
	o, answering := &s.out, s.in.answer != nil
	nextPoll := s.nextPoll()
	eager := s.ending != underWay || o.exchange.open || o.hasWork() || now >= nextPoll && !answering
	switch {
	case answering && now < o.due:
		return nil, o.due
	case answering && busy && now < s.reportBy:
		return nil, now + o.Turnaround/4
	case answering:
		// Where others want the channel, this end's own packets queue with theirs.
		eager = eager && (now >= o.sharedUntil || s.ending != underWay)
		o.gate.Leave()
	case !eager:
		return nil, nextPoll
	default:
		if ok, wake := o.clear(now, busy); !ok {
			return nil, wake
		}
	}
	answer := s.in.answer
	s.in.answer, s.greeted, s.closing, s.asking = nil, true, s.ending != underWay, false
	if s.closing {
		return append(answer, o.farewell(s.ending)...), now
	}
	if eager {
		turn = o.speak(now)
		s.asking = len(turn) > 0
	}
	return append(turn, answer...), now
}

// nextPoll returns when to poll without having anything to send. The caller does
// so at once, to show that it has heard the answer, and later on it does so first.
func (s *Stream) nextPoll() time.Duration {
	switch keepAlive := s.out.keepAlive(); {
	case !s.caller:
		return s.out.nextPoll(s.lastHeard, keepAlive*3/2)
	case s.greeted:
		return s.out.nextPoll(s.lastHeard, keepAlive)
	}
	return 0
}

func (s *Stream) call(now time.Duration, busy bool) ([]air.Burst, time.Duration) {
	o := &s.out
	if s.callUntil == 0 {
		s.callUntil, o.due = now+o.Wait, now+o.gate.Slot
	}
	if now >= s.callUntil && now >= o.due {
		s.end(gaveUp, fmt.Errorf("%w: nobody answered in %v", ErrTimeout, o.Wait))
		return nil, now
	}
	if ok, wake := o.clear(now, busy); !ok {
		return nil, wake
	}
	s.asking = true
	return o.greet(frame{kind: callFrame, modes: knownModes(), body: marshalNames(s.Local, s.Remote)}), now
}

func (s *Stream) sent(now time.Duration, symbols int64) {
	o := &s.out
	o.stats.Symbols += symbols
	if s.done = s.done || s.closing; s.asking {
		o.asked(now)
	} else {
		o.due, o.floor = now+o.gate.Quiet, false // the peer may have more
	}
}

func (s *Stream) hear(now time.Duration, h air.Heard, f frame, ok bool) {
	o := &s.out
	if o.hear(now, h, f, ok, o.id, o.id.reverse()) {
		s.lastHeard, s.reportBy = now, 0
		return
	}
	switch {
	case !s.Open():
		if ok && o.exchange.open && f.kind == answerFrame && f.id == o.id {
			s.meet(now, f.transfer, f.modes, float64(f.snr)/2, o.snrOf(h))
		}
	case ok && f.id != s.in.id, !ok && (h.Kind < modem.Link || s.in.id.plain(h.Tag) >= usedTags):
	case ok && f.kind == closeFrame:
		s.hungUpOn(f.outcome)
	case s.in.hear(now, h, f, ok):
		s.lastHeard, o.due, o.floor = now, now+o.Turnaround, true
		if o.exchange.open { // the peer's report follows
			o.due += o.airtime(o.reportSymbols() + decodeSymbols)
			s.reportBy = o.due + o.AckTimeout
		}
	case s.in.answer == nil:
		// The peer's turn goes on, and its next burst may go unheard.
		o.due, o.floor = max(o.due, now+o.answerTime(2*h.Symbols)), false
	}
}

// hungUpOn takes the peer's farewell.
func (s *Stream) hungUpOn(why outcome) {
	if why == verified && s.out.ended {
		s.out.arrived, s.out.stats.Bytes = s.written.written, s.written.written
	}
	switch {
	case why == wrongHash:
		s.Fail(ErrHash)
	case why == interrupted:
		s.Fail(fmt.Errorf("%w: it aborted the connection", ErrPeer))
	case why != verified && why != hungUp || s.in.outcome != verified:
		s.Fail(peerStopped("it", why))
	case s.Unacknowledged() > 0:
		s.Fail(fmt.Errorf("%w: it closed the connection with %d bytes still on their way", ErrPeer, s.Unacknowledged()))
	default:
		s.Fail(nil)
	}
}
