package arq

import (
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/policy"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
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
	frame   *wire.Frame
	damaged *damaged
}

// An inbox is the receiver's window.
type inbox struct {
	base  uint32 // the first packet that has not arrived
	sent  int    // packets from base on that are known to have been sent
	slots [wire.MaxWindow]slot

	asked []*damaged // by the last report
	plan  []repairBurst
}

func (in *inbox) at(index int) *slot { return &in.slots[(in.base+uint32(index))%wire.MaxWindow] }

// put takes a packet, and reports whether it is new.
func (in *inbox) put(f wire.Frame) bool {
	index := f.Seq - in.base
	if index >= wire.MaxWindow || in.at(int(index)).frame != nil {
		return false
	}
	in.drop(in.at(int(index)).damaged)
	in.at(int(index)).frame, in.sent = &f, max(in.sent, int(index)+1)
	return true
}

// next returns the next packet in order, or nil if it has not arrived.
func (in *inbox) next() *wire.Frame { return in.at(0).frame }

// pop moves the window past the next packet.
func (in *inbox) pop() {
	in.at(0).frame = nil
	in.base++
	in.sent = max(in.sent-1, 0)
}

// lastUnheard reports whether nothing was heard of the last packet that was sent.
func (in *inbox) lastUnheard() bool { return in.sent > 0 && *in.at(in.sent - 1) == slot{} }

func (in *inbox) drop(p *damaged) {
	if p != nil && p.evidence != nil {
		p.evidence, in.slots[p.seq%wire.MaxWindow].damaged = nil, nil
	}
}

// limit notes that no packet from next on has been sent, so that whatever was
// kept for one is a stranger's.
func (in *inbox) limit(next uint32) {
	if next-in.base > wire.MaxWindow {
		return
	}
	in.sent = int(next - in.base)
	for i := in.sent; i < wire.MaxWindow; i++ {
		in.drop(in.at(i).damaged)
	}
}

// sentUpTo notes that a packet in the window has been sent.
func (in *inbox) sentUpTo(seq uint32) { in.sent = max(in.sent, int(seq-in.base)+1) }

// couldBeNewest reports whether a missing packet in the window follows closely on
// all that is known to have been sent, as a stranger's tag seldom does.
func (in *inbox) couldBeNewest(seq uint32) bool {
	const unheard = 2
	index := int(seq - in.base)
	known := in.sent
	for i := known; i < index; i++ {
		if in.at(i).damaged != nil {
			known = i + 1
		}
	}
	return in.at(index).frame == nil && index >= in.sent-1 && index <= known+unheard
}

// keep holds on to a packet that failed, if it is wanted and there is room.
func (in *inbox) keep(seq uint32, h air.Heard) {
	index := int(seq - in.base)
	if index >= wire.MaxWindow {
		return
	}
	s := in.at(index)
	if s.frame != nil || s.damaged != nil && s.damaged.repairs > 0 && s.damaged.mode == h.Mode {
		return
	}
	in.drop(s.damaged)
	packets, symbols := in.load()
	if packets < wire.MaxRequests && symbols+h.Symbols <= maxEvidence/2 {
		s.damaged = &damaged{seq: seq, mode: h.Mode, evidence: h.Evidence, symbols: h.Symbols, words: h.Evidence.Words()}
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
			p.symbols += p.mode.Shape().Samples()
			p.repaired, p.untried = true, true
		}
	}
	end := b.pieces[len(b.pieces)-1].order
	if index+1 == len(in.plan) {
		end++
	}
	return in.asked[b.pieces[0].order:end]
}

// decode tries a damaged packet again if it has gained anything, and returns its payload if that works.
func (in *inbox) decode(p *damaged) []byte {
	if p.evidence == nil || !p.untried {
		return nil
	}
	p.untried = false
	data, ok := p.evidence.Decode()
	if !ok {
		return nil
	}
	in.drop(p)
	return data
}

// report says what has arrived and asks for repairs. It also returns how many
// packets must be sent again whole.
func (in *inbox) report() (f wire.Frame, lost int) {
	f = wire.Frame{Type: wire.Report, Seq: in.base}
	in.asked = nil
	var orders []order
	symbols := 0
	for i := range wire.MaxWindow {
		s := in.at(i)
		if s.damaged != nil {
			symbols += s.damaged.symbols
			if symbols > maxEvidence || s.damaged.hopeless() {
				in.drop(s.damaged)
			}
		}
		switch p := s.damaged; {
		case s.frame != nil:
			f.SetArrived(i)
		case p != nil:
			r := p.ask(i)
			f.Requests = append(f.Requests, r)
			in.asked = append(in.asked, p)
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
	spent := p.asks == maxAsks+p.mode.Shape().Parts
	if spent || !p.mode.Incremental() {
		return spent
	}
	// A large repair that has hardly helped was too weak to be demodulated.
	lacks := p.evidence.Lacks()
	useless := p.repaired && p.lacked > p.words/4 && lacks > p.lacked*3/4
	return useless || p.parity+lacks > p.words*3/2
}

// ask makes the packet's next request.
func (p *damaged) ask(index int) wire.Request {
	gained := p.repaired
	p.asks++
	if gained {
		p.repaired = false
		p.repairs++
		p.part++
	}
	if p.mode.Incremental() {
		lacks, yield := p.evidence.Lacks(), 1.0
		if gained {
			yield = float64(p.lacked-lacks) / float64(p.lastAsked)
		}
		first := p.words + p.parity
		p.lacked = lacks
		p.lastAsked = max(parityFor(lacks, p.words, p.repairs, yield), policy.LeastParity(p.mode, p.words))
		p.parity += p.lastAsked
		return wire.SpanRequest(index, first, p.lastAsked)
	}
	return wire.Request{Index: uint8(index), Part: uint8(p.part % p.mode.Shape().Parts), Groups: weakestGroups(p.evidence.Reliability(), p.mode, p.repairs)}
}
