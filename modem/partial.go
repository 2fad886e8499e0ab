package modem

import (
	"fmt"
	"sync"

	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
)

// A Partial is the soft evidence of a link burst: a packet that may yet decode
// once pieces are added, or the pieces in a LinkRepair burst. It takes about 40
// bytes per symbol and antenna, and is not safe for concurrent use.
type Partial struct {
	mode    *Mode
	repair  bool
	payload burst.Payload
}

// Words returns the number of inner words in a packet, or of pieces in a repair.
func (p *Partial) Words() int { return p.payload.Words() }

// Reliability returns how much each word of a packet has told of its bits, from
// 0 to 1. Those lowest gain most from another piece.
func (p *Partial) Reliability() []float32 { return p.payload.Reliability() }

// Add adds the i-th piece of a repair burst to a packet's evidence.
func (p *Partial) Add(piece Piece, repair *Partial, i int) error {
	switch {
	case p.repair || !repair.repair || p.mode != repair.mode:
		return fmt.Errorf("pieces go from a repair burst to a packet of the same mode")
	case i < 0 || i >= repair.Words():
		return fmt.Errorf("a repair burst of %d pieces has no piece %d", repair.Words(), i)
	case piece.Word < 0 || piece.Word >= p.Words() || piece.Part < 0 || piece.Part >= p.mode.Shape().Parts:
		return fmt.Errorf("the packet has no word %d, part %d", piece.Word, piece.Part)
	}
	p.payload.Add(piece.Word, piece.Part, repair.payload, i)
	return nil
}

// Merge adds the evidence of another burst that carried the same packet.
func (p *Partial) Merge(again *Partial) error {
	if p.repair || again.repair || p == again || p.mode != again.mode || !p.payload.Merge(again.payload) {
		return fmt.Errorf("only two bursts with the same header can be merged")
	}
	return nil
}

// A Partial outlives its Receiver's work, so it borrows from a pool that the
// garbage collector can empty.
var spareDecoders = sync.Pool{New: func() any { return new(burst.Decoder) }}

// Decode tries again for a packet's data.
func (p *Partial) Decode() (data []byte, ok bool) {
	if p.repair {
		return nil, false
	}
	d := spareDecoders.Get().(*burst.Decoder)
	defer spareDecoders.Put(d)
	if data, _, ok = d.Resume(p.payload); !ok {
		return nil, false
	}
	return data, true
}
