package combine

import (
	"bytes"
	"testing"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

// At this rate the turbo code needs about -2.2 dB for each bit.
var ladder = synth.Ladder(2, 1, 2)

func heard(b synth.Burst, snr float64, seed uint64) Buffer {
	return ofLadder(ladder.Plan(b.Header), b.Header, synth.LLRs(synth.Gather(b.Bits, ladder.Sources(b.Header.Length)), snr, seed), nil)
}

func decodes(buffer Buffer, b synth.Burst) bool {
	body, ok := buffer.Decode()
	return ok && bytes.Equal(body, b.Body)
}

func TestTwoCopiesAreWorthThreeDecibels(t *testing.T) {
	b := synth.Send(ladder, 300)
	first := heard(b, -4.6, 1)
	if decodes(first, b) {
		t.Fatal("one copy is enough")
	}
	if first.Merge(heard(b, -4.6, 2)); !decodes(first, b) {
		t.Error("two copies are not enough")
	}
}

func TestLacksIsAboutTheParityThatItTakes(t *testing.T) {
	b := synth.Send(ladder, 600)
	for _, snr := range []float64{-3.2, -5} {
		buffer, needed := heard(b, snr, 1), 0
		lacks, h := buffer.Lacks(), framing.Header{Kind: layout.Repair, Length: 1}
		for ; !decodes(buffer, b) && needed < 2*lacks; needed++ {
			word, plan := ladder.Count(600)+needed, ladder.Plan(h)
			bits := make([]byte, plan.Bits())
			ladder.EachBit(plan, 0, 600, word, func(sent int, source int32) { bits[sent] = b.Bits[source] })
			buffer.Add(word, 0, ofLadder(plan, h, synth.LLRs(bits, snr, uint64(word)), nil), 0)
		}
		synth.Within(t, "words asked for", float64(lacks), float64(needed), float64(needed)*1.25+2)
	}
}

func TestLacksIsBoundedWhateverWasHeard(t *testing.T) {
	b, words := synth.Send(ladder, 600), float64(ladder.Count(600))
	synth.Within(t, "after nothing", float64(heard(b, -60, 1).Lacks()), words, 3*words)
	synth.Within(t, "after sure LLRs", float64(heard(b, 20, 1).Lacks()), 1, 2)
}
