package arq

import (
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

const (
	// maxEvidence bounds the symbols kept of damaged packets.
	maxEvidence = 1 << 21

	// maxAsks bounds the requests for one packet, beyond one for each part.
	// Its evidence may be a stranger's, or in a mode that no longer suits.
	maxAsks = 6
)

// A damaged is a packet whose header was heard, and no more.
type damaged struct {
	seq      uint32
	mode     *modem.Mode
	evidence air.Evidence // nil once dropped
	symbols  int
	words    int  // of the packet as it was sent
	parity   int  // incremental modes: words asked for so far
	part     int  // to ask for next
	asks     int  // requests made
	repairs  int  // requests that brought something
	repaired bool // since the last request
	untried  bool // it has gained pieces since it was last decoded

	lacked, lastAsked int // words of parity, at the last request
}

type slot struct {
	frame   *frame
	damaged *damaged
}

// An inbox is the receiver's window.
type inbox struct {
	base  uint32 // the first packet that has not arrived
	sent  int    // packets from base on that are known to have been sent
	slots [MaxWindow]slot

	asked []*damaged // by the last report
	plan  []repairBurst
}

func (in *inbox) at(index int) *slot { return &in.slots[(in.base+uint32(index))%MaxWindow] }

// put takes a packet, and reports whether it is new.
func (in *inbox) put(f frame) bool {
	index := f.seq - in.base
	if index >= MaxWindow || in.at(int(index)).frame != nil {
		return false
	}
	in.drop(in.at(int(index)).damaged)
	in.at(int(index)).frame, in.sent = &f, max(in.sent, int(index)+1)
	return true
}

// next returns the next packet in order, or nil if it has not arrived.
func (in *inbox) next() *frame { return in.at(0).frame }

// pop moves the window past the next packet.
func (in *inbox) pop() { in.at(0).frame, in.base, in.sent = nil, in.base+1, max(in.sent-1, 0) }

// lastUnheard reports whether nothing was heard of the last packet that was sent.
func (in *inbox) lastUnheard() bool { return in.sent > 0 && *in.at(in.sent - 1) == slot{} }

func (in *inbox) drop(p *damaged) {
	if p != nil && p.evidence != nil {
		p.evidence, in.slots[p.seq%MaxWindow].damaged = nil, nil
	}
}

// limit notes that no packet from next on has been sent, so that whatever was
// kept for one is a stranger's.
func (in *inbox) limit(next uint32) {
	if next-in.base > MaxWindow {
		return
	}
	in.sent = int(next - in.base)
	for i := in.sent; i < MaxWindow; i++ {
		in.drop(in.at(i).damaged)
	}
}

// keep holds on to a packet that failed, if it is wanted and there is room.
func (in *inbox) keep(tag int, h air.Heard) {
	index := int(uint8(tag - dataTag(in.base)))
	if index >= MaxWindow {
		return
	}
	s := in.at(index)
	if s.frame != nil || s.damaged != nil && s.damaged.repairs > 0 {
		return
	}
	in.drop(s.damaged)
	if packets, symbols := in.load(); packets < maxRequests && symbols+h.Symbols <= maxEvidence/2 {
		s.damaged = &damaged{seq: in.base + uint32(index), mode: h.Mode, evidence: h.Evidence, symbols: h.Symbols, words: h.Evidence.Words()}
		if h.Kind == modem.LinkOpening {
			s.damaged.part = 1
		}
	}
}

func (in *inbox) load() (packets, symbols int) {
	for _, s := range in.slots {
		if s.damaged != nil {
			packets, symbols = packets+1, symbols+s.damaged.symbols
		}
	}
	return packets, symbols
}

// repair adds the pieces of the burst at an index of the plan, and returns the
// packets that expect no more.
func (in *inbox) repair(index int, h air.Heard) (ready []*damaged) {
	if index < 0 || index >= len(in.plan) || in.plan[index].pieces == nil {
		return nil
	}
	b := in.plan[index]
	if b.mode != h.Mode || len(b.pieces) != h.Evidence.Words() {
		// The ends disagree about a packet, and there is no telling which.
		for _, p := range in.asked {
			in.drop(p)
		}
		return nil
	}
	in.plan[index].pieces = nil // a burst heard twice counts once
	for i, piece := range b.pieces {
		p := in.asked[piece.order]
		if p.evidence != nil && p.evidence.Add(piece.Piece, h.Evidence, i) == nil {
			p.symbols, p.repaired, p.untried = p.symbols+p.mode.Shape().Samples(), true, true
		}
	}
	end := b.pieces[len(b.pieces)-1].order
	if index+1 == len(in.plan) {
		end++
	}
	return in.asked[b.pieces[0].order:end]
}

// untried returns the packets that may have gained pieces.
func (in *inbox) untried() []*damaged { return in.asked }

// decode tries a damaged packet again, if it has gained anything.
func (in *inbox) decode(p *damaged) (frame, bool) {
	if p.evidence == nil || !p.untried {
		return frame{}, false
	}
	p.untried = false
	data, ok := p.evidence.Decode()
	if !ok {
		return frame{}, false
	}
	in.drop(p)
	f, ok := parse(data)
	return f, ok && f.isPacket()
}

// report says what has arrived and asks for repairs. It also returns how many
// packets must be sent again whole.
func (in *inbox) report() (f frame, lost int) {
	f = frame{kind: reportFrame, seq: in.base}
	in.asked = nil
	var orders []order
	symbols := 0
	for i := range MaxWindow {
		s := in.at(i)
		if p := s.damaged; p != nil {
			if symbols += p.symbols; symbols > maxEvidence || p.hopeless() {
				in.drop(p)
			}
		}
		switch p := s.damaged; {
		case s.frame != nil:
			f.setArrived(i)
		case p != nil:
			r := p.ask(i)
			f.requests, in.asked = append(f.requests, r), append(in.asked, p)
			orders = append(orders, order{r, p.mode, p.words})
		case i < in.sent:
			lost++
		}
	}
	in.plan = planRepairs(orders)
	return f, lost
}

// hopeless reports whether the packet is better sent again whole, which lets
// the sender choose another mode.
func (p *damaged) hopeless() bool {
	if spent := p.asks == maxAsks+p.mode.Shape().Parts; spent || !p.mode.Incremental() {
		return spent
	}
	// A large repair that has hardly helped was too weak to be demodulated.
	lacks := p.evidence.Lacks()
	useless := p.repaired && p.lacked > p.words/4 && lacks > p.lacked*3/4
	return useless || p.parity+lacks > p.words*3/2
}

// ask makes the packet's next request.
func (p *damaged) ask(index int) request {
	gained := p.repaired
	if p.asks++; gained {
		p.repaired, p.repairs, p.part = false, p.repairs+1, p.part+1
	}
	if p.mode.Incremental() {
		lacks, yield := p.evidence.Lacks(), 1.0
		if gained {
			yield = float64(p.lacked-lacks) / float64(p.lastAsked)
		}
		first := p.words + p.parity
		p.lacked, p.lastAsked = lacks, parityFor(lacks, p.words, p.repairs, yield)
		if p.mode == lowestRung {
			p.lastAsked = max(p.lastAsked, min(shortHeadWords, p.words))
		}
		p.parity += p.lastAsked
		return spanRequest(index, first, p.lastAsked)
	}
	return request{uint8(index), uint8(p.part % p.mode.Shape().Parts), weakestGroups(p.evidence.Reliability(), p.mode, p.repairs)}
}
