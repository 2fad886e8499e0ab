package arq

import (
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// sentPackets returns how many packets of the window have been on the air.
func (s *Sender) sentPackets() int {
	n := len(s.window)
	for n > 0 && s.window[n-1].sent.Data == nil {
		n--
	}
	return n
}

// fill makes the body of a turn: the repairs asked for, the packets of which
// the receiver has nothing, and then new ones.
func (s *Sender) fill() []air.Burst {
	turn := s.repairs()
	s.symbols = 0
	for _, b := range turn {
		s.symbols += b.Symbols()
	}
	for i := 0; s.symbols < TurnSymbols(s.SymbolRate) && (i < len(s.window) || s.read()); i++ {
		p := &s.window[i]
		if !p.resend {
			continue
		}
		if p.sent.Data != nil {
			s.stats.Repeats++
		} else if p.frame.kind == dataFrame {
			s.stats.Packets++
		}
		mode, kind := s.modes.mode(), modem.Link
		if mode.Shape().Parts > 1 && !s.WholePackets {
			kind = modem.LinkOpening
		}
		p.sent = modem.Packet{Mode: mode, Kind: kind, Tag: s.id.tag(dataTag(p.frame.seq)), Data: p.frame.marshal()}
		b := air.Burst{Packet: p.sent}
		turn, s.symbols, s.stats.Mode = append(turn, b), s.symbols+b.Symbols(), mode
	}
	return turn
}

// repairs answers the requests of the last report.
func (s *Sender) repairs() (turn []air.Burst) {
	var orders []order
	for _, r := range s.requests {
		if int(r.Index) < s.sentPackets() {
			p := &s.window[r.Index]
			orders, p.resend = append(orders, order{r, p.sent.Mode, p.sent.Mode.Words(len(p.sent.Data))}), false
		}
	}
	s.stats.Repairs += int64(len(orders))
	for i, planned := range planRepairs(orders) {
		b := air.Burst{Packet: modem.Packet{Mode: planned.mode, Kind: modem.LinkRepair, Tag: s.id.tag(repairTag(s.turn, i))}}
		for k, p := range planned.pieces {
			if k == 0 || p.order != planned.pieces[k-1].order {
				b.Repairs = append(b.Repairs, modem.Repair{Packet: s.window[orders[p.order].Index].sent})
			}
			last := &b.Repairs[len(b.Repairs)-1]
			last.Pieces = append(last.Pieces, p.Piece)
		}
		turn = append(turn, b)
	}
	return turn
}
