package arq

import (
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/policy"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// A milestone is the end of a packet's first burst.
type milestone struct {
	at    time.Duration
	bytes int64
}

// fill makes the body of a turn: the repairs asked for, the packets of which the
// receiver has nothing, and then new ones. If the turn ends with the newest packet
// that has been sent, it returns that too.
func (o *outbound) fill(now time.Duration) (turn []air.Burst, newest *outgoing) {
	o.symbols, o.tallies = 0, map[*modem.Mode]policy.Tally{}
	if o.recutting {
		return nil, nil
	}
	add := func(b air.Burst) bool {
		symbols := o.link.BurstSymbols(b)
		if o.symbols > 0 && o.symbols+symbols > o.link.Room {
			return false
		}
		b.Waveform = o.Waveform
		turn = append(turn, b)
		o.symbols += symbols
		return true
	}
	for _, b := range o.repairs() {
		add(b)
	}
	latest := -1
	limit := o.policy.TurnSymbols()
	for i := 0; o.symbols < limit && (i < len(o.packets) || o.canAdd()); i++ {
		if i == len(o.packets) {
			o.cut(o.id, o.policy.PacketBytes(o.waiting()))
		}
		p := &o.packets[i]
		if !p.resend {
			continue
		}
		mode, fits := o.policy.ModeFor(len(p.frame.Body), i == len(o.packets)-1 && !o.canCut())
		if !fits && len(turn) == 0 {
			o.recut()
		}
		if !fits {
			break
		}
		tag := o.id.Encode(wire.Tag{Role: wire.PacketTag, Number: p.frame.Seq})
		b := air.Burst{Packet: modem.Packet{Mode: mode, Kind: o.link.KindFor(mode), Tag: tag, Data: o.session.Seal(p.frame)}}
		if !add(b) {
			break
		}
		o.count(now, p, b)
		latest = i
	}
	if latest >= 0 && latest == o.sentPackets()-1 {
		newest = &o.packets[latest]
	}
	return turn, newest
}

// count notes that a packet is the latest burst of a turn that begins now.
func (o *outbound) count(now time.Duration, p *outgoing, b air.Burst) {
	if p.sent.Data != nil {
		o.stats.Repeats++
	} else if p.bytes() > 0 {
		o.milestones = append(o.milestones, milestone{now + o.airtime(o.symbols), p.bytes()})
	}
	if o.canCut() || o.stats.Mode == nil { // a short last packet says little
		o.stats.Mode = b.Mode
	}
	t := o.tallies[b.Mode]
	t.Fresh++
	t.Bytes += len(b.Data)
	t.Symbols += o.link.BurstSymbols(b)
	o.tallies[b.Mode] = t
	p.sent = b.Packet
	p.aired, p.fresh = true, true
}

// recut gives up the packets under way, because they are too long for the channel as it is now.
func (o *outbound) recut() {
	o.uncut()
	o.requests, o.recutting = nil, true
	o.stats.Carried = o.delivered
}

// canAdd reports whether the window has room for a packet, and the stream has one.
func (o *outbound) canAdd() bool { return len(o.packets) < o.Window && o.canCut() }

// pass counts the packets that have left by now.
func (o *outbound) pass(now time.Duration) {
	before := o.stats.Packets
	for len(o.milestones) > 0 && o.milestones[0].at <= now {
		o.stats.Packets++
		o.stats.Carried += o.milestones[0].bytes
		o.milestones = o.milestones[1:]
	}
	if o.stats.Packets > before {
		o.progress(o.stats)
	}
}

func orderFor(r wire.Request, p modem.Packet) order {
	return order{r, p.Mode, p.Mode.Words(len(p.Data))}
}

// repairs answers the requests of the last report, as far as they are for packets that have been
// sent. Those that are beyond repair go again whole.
func (o *outbound) repairs() (turn []air.Burst) {
	var orders []order
	for _, r := range o.requests {
		if int(r.Index) < o.sentPackets() {
			orders = append(orders, orderFor(r, o.packets[r.Index].sent))
		}
	}
	abandoned := map[*modem.Mode]bool{} // a burst holds pieces of one mode, and goes whole or not at all
	for _, r := range orders {
		p := &o.packets[r.Index]
		if _, judged := abandoned[r.mode]; !judged {
			abandoned[r.mode] = !o.policy.Repairable(r.mode, len(p.sent.Data))
		}
		p.resend = abandoned[r.mode]
		if !p.resend {
			o.stats.Repairs++
		}
	}
	for i, planned := range planRepairs(orders) {
		if abandoned[planned.mode] {
			continue
		}
		tag := o.id.Encode(wire.Tag{Role: wire.RepairTag, Turn: o.turn, Number: uint32(i)})
		b := air.Burst{Packet: modem.Packet{Mode: planned.mode, Kind: modem.LinkRepair, Tag: tag}}
		for k, piece := range planned.pieces {
			if k == 0 || piece.order != planned.pieces[k-1].order {
				p := &o.packets[orders[piece.order].Index]
				p.aired = true
				b.Repairs = append(b.Repairs, modem.Repair{Packet: p.sent})
			}
			last := &b.Repairs[len(b.Repairs)-1]
			last.Pieces = append(last.Pieces, piece.Piece)
		}
		turn = append(turn, b)
	}
	return turn
}

// settle marks what a report says of each packet, moves the window, and completes
// the turn's tallies. It reports whether anything new has arrived.
func (o *outbound) settle(report wire.Frame) (progress bool) {
	passed := int(report.Seq - o.base)
	asked := map[int]wire.Request{}
	for _, r := range report.Requests {
		asked[passed+int(r.Index)] = r
	}
	o.lost = false
	for i := range o.sentPackets() {
		p := &o.packets[i]
		if !p.arrived && (i < passed || report.HasArrived(i-passed)) {
			p.arrived, progress = true, true
			o.arrived += p.bytes()
		}
		if i < passed {
			o.delivered += p.bytes()
		}
		r, wanted := asked[i]
		p.resend = !p.arrived && !wanted
		if p.aired {
			o.tally(p, r, wanted)
		}
	}
	o.base, o.packets = report.Seq, o.packets[passed:]
	o.requests = report.Requests
	o.stats.Bytes = o.delivered
	return progress || passed > 0
}

// tally adds how a packet has fared to the account of its mode.
func (o *outbound) tally(p *outgoing, r wire.Request, wanted bool) {
	t := o.tallies[p.sent.Mode]
	t.Packets++
	if p.resend {
		t.Lost++
		o.lost = true
	} else if wanted {
		repair := orderFor(r, p.sent)
		t.Asked += float64(len(repair.wanted())) / float64(repair.words)
		if p.fresh {
			t.Damaged++
		}
	}
	o.tallies[p.sent.Mode] = t
	p.aired, p.fresh = false, false
}
