package modem

import (
	"fmt"

	"github.com/pilotless-sdr/pilotless/modem/internal/combine"
)

// A Partial is the soft evidence of a link burst (a HARQ soft buffer): a packet
// that may yet decode once pieces are added, or the pieces in a LinkRepair burst.
// It takes up to about 60 bytes per symbol and antenna, or 160 per byte of a packet
// in an incremental mode. It is not safe for concurrent use.
type Partial struct {
	mode   *Mode
	buffer combine.Buffer
}

func (p *Partial) isRepair() bool { return Kind(p.buffer.Header().Kind) == LinkRepair }

// Words returns the number of inner words in a packet, or of pieces in a repair.
func (p *Partial) Words() int {
	if p.isRepair() {
		return p.buffer.Header().Length
	}
	return p.mode.Words(p.buffer.Header().Length)
}

// Bytes returns the length of a packet's data, or 0 for a repair.
func (p *Partial) Bytes() int {
	if p.isRepair() {
		return 0
	}
	return p.buffer.Header().Length
}

// Reliability returns how much each word of a packet has told of its bits, from
// 0 to 1. Those lowest gain most from another piece.
func (p *Partial) Reliability() []float32 { return p.buffer.Reliability() }

// Lacks estimates how many more pieces a packet needs, if they arrive as well as
// its own burst did. It is at least 1, and 0 for a repair burst.
func (p *Partial) Lacks() int {
	if p.isRepair() {
		return 0
	}
	return p.buffer.Lacks()
}

// Add adds the i-th piece of a repair burst to a packet's evidence.
func (p *Partial) Add(piece Piece, repair *Partial, i int) error {
	switch {
	case p.isRepair() || !repair.isRepair() || p.mode != repair.mode:
		return fmt.Errorf("pieces go from a repair burst to a packet of the same mode")
	case i < 0 || i >= repair.Words():
		return fmt.Errorf("a repair burst of %d pieces has no piece %d", repair.Words(), i)
	case piece.Word < 0 || piece.Word >= p.mode.repairableWords(p.buffer.Header().Length) || piece.Part < 0 || piece.Part >= p.mode.Shape().Parts:
		return fmt.Errorf("the packet has no word %d, part %d", piece.Word, piece.Part)
	}
	p.buffer.Add(piece.Word, piece.Part, repair.buffer, i)
	return nil
}

// Merge adds the evidence of another burst that carried the same packet.
func (p *Partial) Merge(again *Partial) error {
	if p.isRepair() || p == again || p.mode != again.mode || p.buffer.Header() != again.buffer.Header() {
		return fmt.Errorf("only two bursts with the same header can be merged")
	}
	p.buffer.Merge(again.buffer)
	return nil
}

// Decode tries again for a packet's data.
func (p *Partial) Decode() (data []byte, ok bool) {
	if p.isRepair() {
		return nil, false
	}
	return p.buffer.Decode()
}
