package arq

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"math"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

const (
	closeCopies = 3
	inputEvery  = 20 * time.Millisecond // between looks at an input that has stalled

	// In units of a full turn: the wait for a clear channel, and how long the
	// channel counts as shared after a stranger's burst.
	deferTurns  = 3
	sharedTurns = 20
)

// An Input returns at most n of the next bytes, none if none are ready, and
// io.EOF at the end.
type Input func(n int) ([]byte, error)

type phase uint8

const (
	offering phase = iota
	sending
	closing
	finished
)

// An outgoing is a packet in the sender's window.
type outgoing struct {
	frame   frame
	sent    modem.Packet // as it last went out whole
	arrived bool
	resend  bool // the receiver has nothing of it
}

// A Sender is the station that sends a file.
type Sender struct {
	Settings
	input Input
	gate  *air.Gate
	modes *ladder

	phase   phase
	id      transferID // the nonce, until an accept names the transfer
	outcome outcome
	err     error

	base   uint32 // the number of window[0]
	window []outgoing
	hash   hash.Hash
	ended  bool // the end frame has been made

	turn     uint16
	symbols  int       // of data and repairs in this turn
	requests []request // of the last report
	exchange exchange

	began, due, lastReport, deadline, sharedUntil time.Duration

	stats Stats
	snr   mean
}

// NewSender returns a sender of an input whose size is negative if unknown.
func NewSender(c Settings, input Input, size int64) *Sender {
	s := &Sender{Settings: c, input: input, id: transferID(c.Rand.Uint32()), hash: sha256.New(), deadline: c.Wait}
	s.gate, s.modes = air.NewGate(c.Turnaround, c.SymbolRate, c.Rand), newLadder(&c)
	s.gate.Limit = min(deferTurns*s.turnTime(), c.Timeout/4)
	s.stats.Size = max(size, -1)
	return s
}

// Done implements air.Station.
func (s *Sender) Done() bool { return s.phase == finished }

// Result returns the totals and, unless the file has arrived, why not. That is
// cause if the transfer was still under way.
func (s *Sender) Result(cause error) (Stats, error) {
	if s.phase < closing {
		return s.stats, cause
	}
	return s.stats, s.err
}

// Step implements air.Station.
func (s *Sender) Step(now time.Duration, busy bool) ([]air.Burst, time.Duration) {
	if s.phase < closing && now >= s.deadline {
		s.giveUp(now)
	}
	switch {
	case s.phase == finished:
		return nil, now
	case s.phase == closing && now < s.due:
		return nil, s.due
	case now < s.due:
		return nil, min(s.due, s.deadline)
	case s.phase == sending && !s.exchange.open && s.idle(now):
		return nil, now + inputEvery
	}
	// After its own report the channel is the sender's, unless others want it.
	if s.phase == offering || s.phase == sending && (s.exchange.open || now < s.sharedUntil || now > s.due+s.gate.Slot) {
		if open, wake := s.gate.Open(now, busy); !open {
			return nil, wake
		}
	}
	return s.speak(), now
}

// speak makes the turn that is due.
func (s *Sender) speak() (turn []air.Burst) {
	data := s.modes.mode()
	if s.phase == offering && s.Mode == nil {
		data = robust
	}
	if s.phase == closing {
		return copiesOf(frame{kind: closeFrame, id: s.id, outcome: s.outcome}, s.exchange.voice.mode, otherTag, closeCopies)
	}
	if s.phase == offering {
		s.exchange.ask(voicesFor(data))
		return copiesOf(frame{kind: offerFrame, id: s.id, pair: s.pair(), size: s.stats.Size}, s.exchange.voice.mode, otherTag, 1)
	}
	if s.exchange.open {
		s.stats.Retries++
	} else {
		if turn = s.fill(); s.phase == closing {
			return s.speak()
		}
		s.turn++
		s.stats.Turns++
	}
	s.exchange.ask(voicesFor(data))
	poll := frame{kind: pollFrame, id: s.id, turn: s.turn, seq: s.base + uint32(s.sentPackets())}
	return append(turn, copiesOf(poll, s.exchange.voice.mode, pollTag(s.turn, s.exchange.voice.copies), 1)...)
}

// Sent implements air.Station.
func (s *Sender) Sent(now time.Duration, symbols int64) {
	s.stats.Symbols += symbols
	if s.phase == closing {
		s.phase = finished
	}
	v := s.exchange.voice
	s.due = now + 2*s.Turnaround + s.AckTimeout + s.airtime(v.copies*v.mode.Symbols(reportSize(s.sentPackets())))
}

// idle reports whether there is nothing to send, and no need yet to show the
// receiver that this end is alive.
func (s *Sender) idle(now time.Duration) bool {
	if len(s.window) == 0 {
		s.read()
	}
	return s.phase == sending && len(s.window) == 0 && now < s.lastReport+min(2*s.turnTime(), s.Timeout/4)
}

// read adds a packet to the window, and reports whether there was one.
func (s *Sender) read() bool {
	if s.ended || len(s.window) == s.Window || s.phase != sending {
		return false
	}
	f := frame{kind: dataFrame, id: s.id, seq: s.base + uint32(len(s.window))}
	body, err := s.input(s.Packet)
	switch {
	case f.seq == math.MaxUint32:
		s.stop(fileFailed, errors.New("the input is over the limit of 2³² packets"))
		return false
	case len(body) > 0:
		f.body = body
		s.hash.Write(body)
	case err == io.EOF:
		f.kind, f.body, s.ended = endFrame, s.hash.Sum(nil), true
	case err != nil:
		s.stop(fileFailed, err)
		return false
	default:
		return false
	}
	s.window = append(s.window, outgoing{frame: f, resend: true})
	return true
}

// Hear implements air.Station.
func (s *Sender) Hear(now time.Duration, h air.Heard) {
	s.gate.Occupied(now)
	f, ok := frameOf(h)
	if s.phase == sending && h.Kind == modem.Link && h.Tag == s.id.tag(reportTag(s.turn)) && (!ok || f.id == s.id) {
		// Further copies may follow, and the receiver must turn around.
		s.due = now + s.Turnaround + s.airtime(s.exchange.hear()*h.Symbols)
		if !ok && s.exchange.open {
			f, ok = s.exchange.combine(h.Evidence)
		}
	} else if h.OK && (!ok || f.id != s.id) {
		s.sharedUntil = now + sharedTurns*s.turnTime()
	}
	switch {
	case !ok || f.id != s.id || !s.exchange.open:
	case s.phase == offering && f.kind == acceptFrame:
		s.phase, s.id, s.began = sending, f.transfer, now
		s.due, s.lastReport, s.deadline = now+s.Turnaround, now, now+s.Timeout
		s.exchange = exchange{voice: s.exchange.voice} // the tries may only mean that the receiver started late
		s.gate.Leave()
		s.modes.start(float64(f.snr) / 2)
	case s.phase == sending && f.kind == reportFrame && f.turn == s.turn && f.seq-s.base <= uint32(s.sentPackets()):
		s.exchange.answered()
		s.gate.Leave()
		s.take(now, f)
	}
}

// take acts on the report of the present turn.
func (s *Sender) take(now time.Duration, report frame) {
	passed, packets, bytes := int(report.seq-s.base), 0, 0
	for i := range s.window[:s.sentPackets()] {
		p := &s.window[i]
		if !p.arrived && (i < passed || report.hasArrived(i-passed)) {
			p.arrived, packets, bytes = true, packets+1, bytes+len(p.frame.body)
		}
		if i < passed && p.frame.kind == dataFrame {
			s.stats.Bytes += int64(len(p.frame.body))
		}
		p.resend = !p.arrived
	}
	s.base, s.window, s.requests = report.seq, s.window[passed:], report.requests
	if s.lastReport = now; packets > 0 || s.symbols == 0 {
		s.deadline = now + s.Timeout
	}

	snr := float64(report.snr) / 2
	s.modes.update(snr, s.symbols, bytes)
	s.snr.add(snr)
	s.stats.SNR, s.stats.Elapsed = s.snr.value(), now-s.began
	s.Progress(s.stats)

	switch {
	case report.outcome == underWay:
	case report.outcome == verified && s.ended && len(s.window) == 0:
		s.stop(verified, nil)
	case report.outcome == wrongHash:
		s.stop(gaveUp, ErrHash)
	case report.outcome == fileFailed:
		s.stop(gaveUp, fmt.Errorf("%w: the receiver cannot write its output", ErrPeer))
	default:
		s.stop(gaveUp, ErrPeer)
	}
}

func (s *Sender) giveUp(now time.Duration) {
	switch {
	case s.phase == offering:
		s.phase, s.err = finished, fmt.Errorf("%w: no receiver answered in %v", ErrTimeout, s.Wait)
	case now-s.lastReport < s.Timeout/2:
		s.stop(gaveUp, fmt.Errorf("%w: the receiver answers, but no packet has reached it in %v", ErrTimeout, s.Timeout))
	case s.ended && s.sentPackets() == len(s.window):
		s.stop(gaveUp, fmt.Errorf("%w: everything was sent, but the receiver has not confirmed it in %v", ErrTimeout, s.Timeout))
	default:
		s.stop(gaveUp, fmt.Errorf("%w: the receiver has stopped answering, and nothing has arrived for %v", ErrTimeout, s.Timeout))
	}
}

// stop ends the transfer. What remains is to tell the receiver.
func (s *Sender) stop(o outcome, err error) {
	s.phase, s.outcome, s.err = closing, o, err
}
