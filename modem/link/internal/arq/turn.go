package arq

import (
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// A milestone is the end of a packet's first burst.
type milestone struct {
	at    time.Duration
	bytes int64
}

// fill makes the body of a turn: the repairs asked for, the packets of which
// the receiver has nothing, and then new ones.
func (o *outbound) fill(now time.Duration) (turn []air.Burst) {
	o.symbols, o.tallies = 0, map[*modem.Mode]tally{}
	add := func(b air.Burst) bool {
		if o.symbols > 0 && o.symbols+b.Symbols() > o.room() {
			return false
		}
		turn, o.symbols = append(turn, b), o.symbols+b.Symbols()
		return true
	}
	for _, b := range o.repairs() {
		add(b)
	}
	for i, limit := 0, o.choice.turnSymbols(); o.symbols < limit && (i < len(o.packets) || o.read()); i++ {
		p := &o.packets[i]
		if !p.resend {
			continue
		}
		last := i == len(o.packets)-1 && !o.ready(o.choice.packet)
		mode := o.choice.modeFor(len(p.frame.body), last)
		b := air.Burst{Packet: modem.Packet{Mode: mode, Kind: o.kindFor(mode), Tag: o.id.tag(dataTag(p.frame.seq)), Data: p.frame.marshal()}}
		if !add(b) {
			break
		}
		if p.sent.Data != nil {
			o.stats.Repeats++
		} else if p.frame.kind == dataFrame {
			o.milestones = append(o.milestones, milestone{now + o.airtime(o.symbols), p.frame.dataBytes()})
		}
		if len(p.frame.body) == o.choice.packet && !last || o.stats.Mode == nil {
			o.stats.Mode = mode
		}
		t := o.tallies[mode]
		t.fresh, t.bytes, t.symbols = t.fresh+1, t.bytes+len(b.Data), t.symbols+b.Symbols()
		p.sent, p.aired, p.fresh, o.tallies[mode] = b.Packet, true, true, t
	}
	return turn
}

// canRead reports whether the window has room for a packet, and the input has one.
func (o *outbound) canRead() bool {
	return len(o.packets) < o.Window && o.outcome == underWay && o.ready(o.choice.packet)
}

// read adds a packet to the window, and reports whether there was one.
func (o *outbound) read() bool {
	if !o.canRead() {
		return false
	}
	if err := o.cut(o.id, o.choice.packet); err != nil {
		o.stop(fileFailed, err)
	}
	return o.outcome == underWay
}

// pass counts the packets that have left by now.
func (o *outbound) pass(now time.Duration) {
	before := len(o.milestones)
	for ; len(o.milestones) > 0 && o.milestones[0].at <= now; o.milestones = o.milestones[1:] {
		o.stats.Packets, o.stats.Carried = o.stats.Packets+1, o.stats.Carried+o.milestones[0].bytes
	}
	if len(o.milestones) < before {
		o.Progress(o.stats)
	}
}

// orders returns the last report's requests, for packets that have been sent.
func (o *outbound) orders() (orders []order) {
	sent := o.sentPackets()
	for _, r := range o.requests {
		if int(r.Index) < sent {
			p := o.packets[r.Index].sent
			orders = append(orders, order{r, p.Mode, p.Mode.Words(len(p.Data))})
		}
	}
	return orders
}

// repairs answers the requests of the last report.
func (o *outbound) repairs() (turn []air.Burst) {
	orders := o.orders()
	o.stats.Repairs += int64(len(orders))
	for i, planned := range planRepairs(orders) {
		b := air.Burst{Packet: modem.Packet{Mode: planned.mode, Kind: modem.LinkRepair, Tag: o.id.tag(repairTag(o.turn, i))}}
		for k, piece := range planned.pieces {
			if k == 0 || piece.order != planned.pieces[k-1].order {
				p := &o.packets[orders[piece.order].Index]
				b.Repairs, p.aired = append(b.Repairs, modem.Repair{Packet: p.sent}), true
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
func (o *outbound) settle(report frame) (progress bool) {
	passed := int(report.seq - o.base)
	asked := map[int]request{}
	for _, r := range report.requests {
		asked[passed+int(r.Index)] = r
	}
	for i := range o.packets[:o.sentPackets()] {
		p := &o.packets[i]
		if !p.arrived && (i < passed || report.hasArrived(i-passed)) {
			p.arrived, o.arrived, progress = true, o.arrived+p.frame.dataBytes(), true
		}
		if i < passed {
			o.stats.Bytes += p.frame.dataBytes()
		}
		r, wanted := asked[i]
		p.resend = !p.arrived && !wanted
		if t := o.tallies[p.sent.Mode]; p.aired {
			if t.packets++; p.resend {
				t.lost++
			} else if wanted {
				words := p.sent.Mode.Words(len(p.sent.Data))
				t.asked += float64(len(order{r, p.sent.Mode, words}.wanted())) / float64(words)
				if p.fresh {
					t.damaged++
				}
			}
			p.aired, p.fresh, o.tallies[p.sent.Mode] = false, false, t
		}
	}
	o.base, o.packets, o.requests = report.seq, o.packets[passed:], report.requests
	return progress || passed > 0
}
