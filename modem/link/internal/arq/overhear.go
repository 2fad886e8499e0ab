package arq

import (
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// unheardRun is how many packets in a row an onlooker may miss, and still place the next by its tag.
const unheardRun = 16

// A Segment is the next part of a stream that has been overheard.
type Segment struct {
	Offset  int64  // before the end of the last segment only if the sender has gone back
	Data    []byte // nil if they were missed
	Length  int64
	Guessed bool   // not even a header was heard, so Length is only likely
	Sum     []byte // of the whole stream, if it ends here
}

// An Onlooker follows one direction of a connection between two other stations. It
// cannot ask for anything, but uses the repairs that the receiver has asked for.
type Onlooker struct {
	ID      wire.ID
	Open    func(payload []byte) (wire.Frame, bool) // for a packet that repairs have completed
	Deliver func(Segment)

	packets map[uint32]*overheard // from next on
	next    uint32                // the first that has not been delivered
	newest  uint32                // one more than the last that is known to have been sent
	offset  int64                 // of packet next
	usual   overheard             // the latest packet's mode and size, which stand in for one unheard

	turn    uint16   // of the latest poll or report
	planned uint16   // the turn of the report that the plan follows from
	asked   []uint32 // the packets of its requests
	plan    []repairBurst
}

// An overheard is what an onlooker has of a packet: its header, and its frame or its evidence.
type overheard struct {
	mode     *modem.Mode
	words    int
	bytes    int // of the stream; 0 if unknown
	frame    *wire.Frame
	evidence air.Evidence
	symbols  int // in the evidence
}

// Take takes a frame of the direction, or a report on it, whose body is in clear.
func (o *Onlooker) Take(f wire.Frame, h air.Heard) (isRepeat bool) {
	switch f.Type {
	case wire.Data, wire.End:
		isRepeat = f.Seq < o.next || o.packets[f.Seq] != nil
		p := o.note(f.Seq, h.Mode, h.Mode.Words(len(h.Data)), len(f.StreamBytes()))
		p.frame, p.evidence = &f, nil
	case wire.Poll:
		o.turn = f.Turn
		o.sentBefore(f.Seq)
	case wire.Recut:
		o.turn = f.Turn
		o.recut(f)
	case wire.Report:
		o.turn = f.Turn
		o.sentBefore(f.Seq)
		o.planRepairs(f)
		o.pass(f.Seq)
	}
	o.pass(o.next)
	return isRepeat
}

// note records the header of a packet.
func (o *Onlooker) note(seq uint32, mode *modem.Mode, words, bytes int) *overheard {
	o.sentBefore(seq + 1)
	p := o.packets[seq]
	if p == nil {
		p = new(overheard)
	}
	if o.packets == nil {
		o.packets = map[uint32]*overheard{}
	}
	if seq+wire.MaxWindow >= o.newest && seq < o.newest {
		o.packets[seq] = p
	}
	p.mode, p.words, p.bytes = mode, words, bytes
	o.usual = overheard{mode: mode, words: words, bytes: bytes}
	return p
}

// sentBefore notes that all packets before seq have been sent, so that those a window earlier will never come again.
func (o *Onlooker) sentBefore(seq uint32) {
	if seq <= o.newest {
		return
	}
	oldest := seq - min(seq, wire.MaxWindow)
	o.pass(oldest)
	o.newest = seq
	for known := range o.packets {
		if known < oldest {
			delete(o.packets, known)
		}
	}
}

// pass delivers the packets before seq, heard or not, and then those that follow without a gap.
func (o *Onlooker) pass(seq uint32) {
	for {
		p := o.packets[o.next]
		s := Segment{Offset: o.offset}
		switch {
		case p != nil && p.frame != nil:
			s.Data = p.frame.StreamBytes()
			s.Length = int64(len(s.Data))
			if p.frame.Type == wire.End {
				s.Sum = p.frame.Body[len(s.Data):]
			}
		case o.next >= seq:
			return
		case p != nil && p.bytes > 0:
			s.Length = int64(p.bytes)
		case o.next >= o.newest && seq-o.next > wire.MaxWindow: // a long absence
			s.Guessed = true
			o.next = seq - 1
		default:
			s.Length, s.Guessed = int64(o.usual.bytes), true
		}
		if p != nil {
			p.frame, p.evidence = nil, nil // its header still shapes the repairs
		}
		o.next++
		o.offset += s.Length
		o.Deliver(s)
	}
}

// recut follows a sender that has given up its packets, and cuts new ones from an offset.
func (o *Onlooker) recut(f wire.Frame) {
	if f.Seq <= o.next || f.Offset >= 1<<62 {
		return
	}
	offset := int64(f.Offset)
	for o.offset < offset && o.next+1 < min(o.newest+1, f.Seq) {
		o.pass(o.next + 1)
	}
	o.Deliver(Segment{Offset: min(o.offset, offset), Length: max(offset-o.offset, 0)})
	o.packets, o.plan = nil, nil
	o.next, o.newest, o.offset = f.Seq, f.Seq, offset
}

// Finish delivers all that is left.
func (o *Onlooker) Finish() { o.pass(o.newest) }

// planRepairs works out, as both ends do, what the bursts hold that answer a report.
func (o *Onlooker) planRepairs(report wire.Frame) {
	var orders []order
	o.asked = nil
	o.plan = nil
	o.planned = report.Turn
	for _, r := range report.Requests {
		seq := report.Seq + uint32(r.Index)
		p := o.packets[seq]
		if p == nil {
			p = &o.usual
		}
		if p.mode == nil {
			return
		}
		o.asked = append(o.asked, seq)
		orders = append(orders, order{r, p.mode, p.words})
	}
	o.plan = planRepairs(orders)
}

// Place returns what the tag of a burst that gave no frame means in this direction,
// with a packet's whole number. The role is Foreign unless the burst fits here and now.
func (o *Onlooker) Place(h air.Heard) wire.Tag {
	tag := o.ID.Decode(h.Tag)
	fits := false
	switch tag.Role {
	case wire.RepairTag:
		fits = true
	case wire.PacketTag, wire.FinalTag:
		reach := o.newest + unheardRun
		tag.Number = tag.PacketFrom(reach - min(reach, wire.MaxWindow))
		fits = tag.Number < reach
	case wire.PollTag, wire.ReportTag:
		fits = tag.IsOfTurn(o.turn) || tag.IsOfTurn(o.turn+1) || tag.IsOfTurn(o.turn+2)
	}
	if !fits || (h.Kind == modem.LinkRepair) != (tag.Role == wire.RepairTag) {
		return wire.Tag{}
	}
	return tag
}

// Keep holds on to a packet that failed, and reports whether it has decoded together with an
// earlier copy. Its length is bytes of the stream, or 0 if that is unknown.
func (o *Onlooker) Keep(seq uint32, h air.Heard, bytes int) (recovered bool) {
	if h.Evidence == nil {
		return false
	}
	p := o.note(seq, h.Mode, h.Evidence.Words(), bytes)
	switch {
	case seq < o.next || p.frame != nil:
	case p.evidence != nil && p.evidence.Merge(h.Evidence) == nil:
		p.symbols += h.Symbols
		return o.retry(p)
	case o.load()+h.Symbols <= maxEvidence:
		p.evidence, p.symbols = h.Evidence, h.Symbols
	default:
		p.evidence = nil
	}
	return false
}

// load returns the symbols of all evidence.
func (o *Onlooker) load() (symbols int) {
	for _, p := range o.packets {
		if p.evidence != nil {
			symbols += p.symbols
		}
	}
	return symbols
}

// Repair takes a repair burst. It returns the packets that it was for, if the report
// that asked for it was heard, and those that it has completed here.
func (o *Onlooker) Repair(tag wire.Tag, h air.Heard) (meant, recovered []uint32) {
	if h.Evidence == nil || !tag.IsOfTurn(o.planned) || int(tag.Number) >= len(o.plan) {
		return nil, nil
	}
	b := o.plan[tag.Number]
	if b.mode != h.Mode || len(b.pieces) != h.Evidence.Words() {
		return nil, nil
	}
	o.plan[tag.Number].pieces = nil // a burst heard twice counts once
	room := o.load()+h.Symbols <= 2*maxEvidence
	for i, piece := range b.pieces {
		seq := o.asked[piece.order]
		if len(meant) == 0 || meant[len(meant)-1] != seq {
			meant = append(meant, seq)
		}
		p := o.packets[seq]
		if room && p != nil && p.evidence != nil && p.evidence.Add(piece.Piece, h.Evidence, i) == nil {
			p.symbols += p.mode.Shape().Samples()
		}
	}
	for _, seq := range meant {
		if p := o.packets[seq]; p != nil && p.evidence != nil && o.retry(p) {
			recovered = append(recovered, seq)
		}
	}
	return meant, recovered
}

// retry decodes a packet again, and reports whether that has worked.
func (o *Onlooker) retry(p *overheard) bool {
	payload, ok := p.evidence.Decode()
	if !ok {
		return false
	}
	p.evidence = nil
	f, ok := o.Open(payload)
	if ok && f.Type.IsPacket() && f.ID == o.ID {
		o.Take(f, air.Heard{Packet: modem.Packet{Mode: p.mode, Data: payload}})
	}
	return ok
}
