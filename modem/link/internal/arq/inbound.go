package arq

import (
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/policy"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// An inbound is the half of a connection that receives bytes.
type inbound struct {
	*Settings
	id     wire.ID
	link   *policy.Link
	open   opener
	inbox  inbox
	trains [wire.MaxWindow]combiner // of brief packets, by number
	unread readBuffer
	err    error

	turn   uint16      // last answered; a stranger's tag may have put it ahead
	polled uint16      // the turn of the last poll that decoded
	report *wire.Frame // for turn; every copy of it is the same
	survey policy.Survey

	began time.Duration
	stats Stats
}

// A prompt is a request for the report on a turn.
type prompt struct {
	turn    uint16
	control policy.Control
}

// hear takes a burst of the peer's, with its frame if ok, and returns its prompt if it is one.
func (in *inbound) hear(now time.Duration, h air.Heard, f wire.Frame, ok bool) *prompt {
	tag := in.id.Decode(h.Tag)
	switch {
	case !ok:
		return in.salvage(now, h, tag)
	case f.Type.IsPacket():
		in.survey.Add(in.link.Measure(h), h.Symbols)
		isNew := in.store(now, f, h.Mode)
		if isNew && tag.Role == wire.FinalTag && tag.IsOfTurn(in.turn+1) {
			in.inbox.limit(f.Seq + 1)
			return finalPrompt(in.turn+1, tag)
		}
	case (f.Type == wire.Poll || f.Type == wire.Recut) && int16(f.Turn-in.polled) >= 0:
		if f.Type == wire.Recut {
			in.recut(f)
		}
		in.polled = f.Turn
		in.inbox.limit(f.Seq)
		return in.pollPrompt(f.Turn, h, tag)
	}
	return nil
}

func finalPrompt(turn uint16, tag wire.Tag) *prompt {
	return &prompt{turn, policy.Control{Mode: wire.ReportModes[tag.ReportMode], Copies: 1}}
}

func (in *inbound) pollPrompt(turn uint16, h air.Heard, tag wire.Tag) *prompt {
	if turn != in.turn || in.report == nil {
		in.survey.AddPoll(in.link.Measure(h), h.Mode, h.Symbols)
	}
	return &prompt{turn, policy.Control{Mode: h.Mode, Copies: int(tag.Number%wire.MaxCopies) + 1}}
}

// salvage uses a burst that gave no frame, going by its tag. Nothing vouches for a
// tag, so it can only lead to a report, or to a decoding that is checked like any other.
func (in *inbound) salvage(now time.Duration, h air.Heard, tag wire.Tag) *prompt {
	if h.Evidence == nil || (h.Kind == modem.LinkRepair) != (tag.Role == wire.RepairTag) {
		return nil
	}
	switch tag.Role {
	case wire.RepairTag:
		if tag.IsOfTurn(in.turn) {
			in.retry(now, in.inbox.repair(int(tag.Number), h))
		}
	case wire.PacketTag, wire.FinalTag:
		seq := tag.PacketFrom(in.inbox.base)
		final := tag.Role == wire.FinalTag
		if final && !(tag.IsOfTurn(in.turn+1) && in.inbox.couldBeNewest(seq)) {
			return nil
		}
		in.survey.Add(in.link.Measure(h), h.Symbols)
		switch {
		case in.WholePackets:
		case h.Mode.IsBrief():
			in.fill(now, seq, h)
		default:
			in.inbox.keep(seq, h)
		}
		if final {
			in.inbox.sentUpTo(seq)
			return finalPrompt(in.turn+1, tag)
		}
	case wire.PollTag:
		for _, turn := range []uint16{in.turn + 1, in.turn} {
			if tag.IsOfTurn(turn) {
				return in.pollPrompt(turn, h, tag)
			}
		}
	}
	return nil
}

// fill joins a brief packet that lacks bursts with its earlier copies. The report asks
// for no repair of it, so it comes again whole.
func (in *inbound) fill(now time.Duration, seq uint32, h air.Heard) {
	if seq-in.inbox.base >= wire.MaxWindow {
		return
	}
	payload, _ := in.trains[seq%wire.MaxWindow].add(h)
	f, ok := in.open(payload)
	if ok && f.Type.IsPacket() {
		in.store(now, f, h.Mode)
	}
}

// recut moves the window to where the sender has begun to cut packets anew.
func (in *inbound) recut(f wire.Frame) {
	ahead := f.Seq - in.inbox.base
	if ahead == 0 || ahead > wire.MaxWindow+1 || f.Offset > uint64(in.unread.length) {
		return
	}
	in.inbox = inbox{base: f.Seq}
	in.unread.position = int64(f.Offset)
	in.stats.Carried = int64(f.Offset)
}

// retry decodes packets that have gained pieces.
func (in *inbound) retry(now time.Duration, packets []*damaged) {
	for _, p := range packets {
		f, ok := in.open(in.inbox.decode(p))
		if ok && f.Type.IsPacket() {
			in.store(now, f, p.mode)
		}
	}
}

// store takes a packet, delivers all that is now in order, and reports whether it was new.
func (in *inbound) store(now time.Duration, f wire.Frame, mode *modem.Mode) bool {
	if in.err != nil || !in.inbox.put(f) {
		return false
	}
	if f.Type == wire.Data || in.stats.Mode == nil {
		in.stats.Mode = mode
	}
	if in.stats.Reports == 0 && len(in.survey) > 0 {
		in.stats.SNR = in.survey.Channel(false).SNR
	}
	in.stats.Elapsed = now - in.began
	in.stats.Carried += int64(len(f.StreamBytes()))
	in.deliver(false)
	in.progress(in.stats)
	return true
}

// deliver passes packets in order to the reader, while it has room or regardless.
func (in *inbound) deliver(regardless bool) {
	for in.err == nil && in.inbox.next() != nil && (regardless || !in.unread.full()) {
		f := in.inbox.next()
		data := f.StreamBytes()
		if !in.unread.ended {
			in.unread.add(data)
		}
		if f.Type == wire.End {
			in.err = in.unread.end([wire.SumSize]byte(f.Body[len(data):]))
		}
		if len(data) > 0 {
			in.stats.Packets++
		}
		in.stats.Bytes = in.unread.length
		in.inbox.pop()
	}
}

// reportOn settles the report on a turn, and says whether it is a new one.
func (in *inbound) reportOn(now time.Duration, turn uint16) (isNew bool) {
	if in.report != nil && turn == in.turn {
		in.stats.Retries++
		return false
	}
	in.retry(now, in.inbox.asked)
	report, lost := in.inbox.report()
	report.ID, report.Turn = in.id, turn
	report.Channel = in.survey.Channel(in.inbox.lastUnheard())
	in.turn, in.report = turn, &report
	in.survey = nil

	in.stats.Turns++
	in.stats.Repairs += int64(len(report.Requests))
	in.stats.Repeats += int64(lost)
	in.stats.addReport(report.Channel.SNR)
	return true
}
