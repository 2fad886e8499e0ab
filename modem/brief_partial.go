package modem

import (
	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/brief"
	"github.com/pilotless-sdr/pilotless/modem/internal/combine"
)

// A briefBuffer is the evidence of a train that lacks bursts. Each burst has its own
// CRC, so another copy of the train only has to fill the gaps.
type briefBuffer struct {
	header framing.Header
	places brief.Places
}

func (b *briefBuffer) Header() framing.Header { return b.header }

func (b *briefBuffer) Reliability() []float32 {
	heard := make([]float32, len(b.places))
	for i, m := range b.places {
		if m != nil {
			heard[i] = 1
		}
	}
	return heard
}

// Add is never reached: a brief mode has no repair bursts to take pieces from.
func (b *briefBuffer) Add(int, int, combine.Buffer, int) {}

func (b *briefBuffer) Merge(again combine.Buffer) { b.places.Merge(again.(*briefBuffer).places) }

func (b *briefBuffer) Lacks() int { return max(b.places.Missing(), 1) }

func (b *briefBuffer) Decode() (body []byte, ok bool) { return b.places.Body() }
