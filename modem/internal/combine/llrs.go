package combine

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
)

// llrs is the Buffer of a mode of the ladder, in which the LLRs of a bit just add.
type llrs struct {
	plan        *layout.Plan
	header      framing.Header
	reliability []float32
	values      []float32 // of a message, by its mother word; of a repair, as sent

	perWord float64 // the bits of information in each word of the first burst
}

// ofLadder returns the Buffer of a burst with the given LLRs.
func ofLadder(plan *layout.Plan, h framing.Header, sent, reliability []float32) Buffer {
	b := &llrs{plan: plan, header: h, reliability: reliability}
	if h.Kind == layout.Repair {
		b.values = slices.Clone(sent)
		return b
	}
	b.values = make([]float32, plan.Ladder.Code(h.Length).Len())
	for i, source := range plan.Ladder.Sources(h.Length) {
		b.values[source] += sent[i]
	}
	b.perWord = information(sent) * float64(plan.Ladder.Run) / float64(plan.QAM)
	return b
}

func (b *llrs) Header() framing.Header { return b.header }

func (b *llrs) Reliability() []float32 { return slices.Clone(b.reliability) }

func (b *llrs) Add(word, _ int, repair Buffer, i int) {
	from := repair.(*llrs)
	b.plan.Ladder.EachBit(from.plan, i, b.header.Length, word, func(sent int, source int32) { b.values[source] += from.values[sent] })
}

func (b *llrs) Merge(again Buffer) {
	for i, llr := range again.(*llrs).values {
		b.values[i] += llr
	}
}

// information returns Σ 1 − h(p) over some LLRs: the bits that they hold, if they
// are as sure as they should be.
func information(llrs []float32) (bits float64) {
	const certain = 12
	for _, l := range llrs {
		if size := math.Abs(float64(l)); size > certain {
			bits++
		} else if size > 0 {
			odds := math.Exp(-size)
			bits += 1 - (math.Log1p(odds)+size*odds/(1+odds))/math.Ln2
		}
	}
	return bits
}

// Lacks compares the information held with what the turbo code needs for 90% of K
// bits: about K·(1.14 + 3/√K). Whatever the LLRs claim, a message that has failed
// lacks a little.
func (b *llrs) Lacks() int {
	const gap, shortGap, least = 1.14, 3, 0.05
	k := float64(b.header.PayloadLength())
	missing := max(gap*k+shortGap*math.Sqrt(k)-information(b.values), least*k)
	// A burst in a deep fade says little of the next.
	return int(math.Ceil(missing / max(b.perWord, k/float64(2*b.plan.Words()))))
}

func (b *llrs) Decode() (body []byte, ok bool) {
	t := spareTools.Get().(*tools)
	defer spareTools.Put(t)
	return t.turbo.Open(b.plan.Ladder.Code(b.header.Length), nil, b.header.ParsePayload).DecodeOnce(b.values)
}
