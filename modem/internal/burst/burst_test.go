package burst

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/attempt"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/iterate"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/mend"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

var (
	robust, unitary = synth.Words("so:n=22,k=11"), synth.Words("ustm:t=4,m=1,l=64")

	// decoder is shared, as it is by a receiver's bursts.
	decoder = NewDecoder(synth.Filter(), "")
)

// scanned is a timing as far off as the scanner's may be.
var scanned = acquire.Timing{Origin: synth.Nominal.Origin + 1.3, Step: 2, Carrier: acquire.Carrier{Offset: 0.01}}

func copyOf(x []complex64) [][]complex64 { return [][]complex64{slices.Clone(x)} }

func receive(t *testing.T, s layout.Scheme, b synth.Burst, x []complex64) *attempt.Attempt {
	t.Helper()
	lock, ok := decoder.ReadHeader(copyOf(x[:2*(b.Preamble.Symbols()+2*synth.Lead)]), scanned, b.Preamble)
	if !ok || lock.Header != b.Header {
		t.Fatalf("the header is %+v, and ok %v", lock.Header, ok)
	}
	r := decoder.Decode(copyOf(x), lock, s, nil)
	if !r.Done || !bytes.Equal(r.Message, b.Body) {
		t.Fatalf("the payload is lost after %d passes", r.Passes)
	}
	return r
}

func TestWeakHeadersAreRead(t *testing.T) {
	const n = 60
	for head, snr := range map[*phy.Preamble]float64{phy.Preamble4: -2, phy.Preamble6: -3.5, phy.Preamble12: -7} {
		sent, want, read := [][]complex64{synth.QPSK(head.Symbols(), 1)}, framing.Header{Version: framing.Version, Length: 77, Tag: 5}, 0
		layout.HeaderCodeOf(head).Write(sent, want)
		for seed := range uint64(n) {
			if lock, ok := decoder.ReadHeader(copyOf(synth.Channel{SNR: snr, Seed: seed}.Render(sent[0])), scanned, head); ok && lock.Header == want {
				read++
			}
		}
		synth.Within(t, "headers read", float64(read), 0.75*n, n)
	}
}

func TestLockLiesOnTheStrongestPath(t *testing.T) {
	b := synth.Send(robust, 16)
	c := synth.Channel{Paths: []synth.Path{synth.Steady(0, -6), synth.Steady(14.3, 0)}, SNR: 10}
	lock, ok := decoder.ReadHeader(copyOf(c.Render(b.Symbols)), scanned, b.Preamble)
	if !ok {
		t.Fatal("no header")
	}
	synth.Near(t, "delay", (lock.Origin-synth.Nominal.Origin)/2, 14.3, 0.15)
	synth.Near(t, "offset", lock.Offset, 0, 1.5e-3)
	synth.Near(t, "agreement", float64(lock.Agreement), 1, 0.02)
}

func TestNoiseIsGivenUpOnAtOnce(t *testing.T) {
	const n = 20
	for _, head := range []*phy.Preamble{phy.Preamble4, phy.Preamble12} {
		sent, early := [][]complex64{make([]complex64, head.Symbols())}, 0
		layout.HeaderCodeOf(head).WriteSync(sent)
		for seed := range uint64(n) {
			a := tryHeader(synth.Channel{SNR: -9, Seed: seed}.Render(sent[0]), head)
			if a.Done {
				t.Fatal("noise gave a header")
			}
			if a.Passes == 1 {
				early++
			}
		}
		synth.Within(t, "given up on", float64(early), n/2, n)
	}
}

// A header that passes its CRC but is far fainter than the noise seems to be, as
// one found in noise would be, is refused.
func TestHeaderMustStandOutOfTheNoise(t *testing.T) {
	const taps, words = 2, 12
	perWord := func(energy float64) float64 { return energy / phy.WordSymbols }
	if standsOut(perWord(framing.HeaderBits*math.Ln2/words), taps, words) || !standsOut(perWord(phy.WordSymbols/2), taps, words) {
		t.Error("luck alone stands out, or -3 dB does not")
	}
	synth.Near(t, "agreement", float64(agreement([]float32{900, -2, 1, 1}, []byte{1, 1, 0, 0})), 0, 1e-6)
}

// Far below its threshold a header decodes only by luck, as one from noise would.
func TestSomeLuckyHeadersAreRefusedDespiteTheirCRC(t *testing.T) {
	head := phy.Preamble12
	sent, want := [][]complex64{make([]complex64, head.Symbols())}, framing.Header{Version: framing.Version, Length: 77}
	layout.HeaderCodeOf(head).Write(sent, want)
	for seed := range uint64(5000) {
		a := tryHeader(synth.Channel{SNR: -10.5, Seed: seed}.Render(sent[0]), head)
		if !a.Done {
			continue
		}
		lock, ok := lockOn(&decoder.storages[0], a)
		if lock.Header == want && !ok {
			return
		}
	}
	t.Error("all stand out")
}

func TestCarrierIsTunedFinely(t *testing.T) {
	b := synth.Send(robust, 16)
	for _, c := range []struct {
		synth.Channel
		tolerance float64
	}{{synth.Channel{SNR: -2}, 1e-4}, {synth.Channel{SNR: 10, Paths: synth.EqualFading(0.015, 0, 1)}, 3e-3}} {
		synth.Near(t, "offset", receive(t, robust, b, c.Render(b.Symbols)).Sync.Signal.Offset, 0, c.tolerance)
	}
}

func TestFalseDriftOfTheSyncWordsIsTakenBack(t *testing.T) {
	b := synth.Send(robust, 128)
	lock := Lock{Timing: synth.Nominal, Header: b.Header, Preamble: b.Preamble}
	lock.Carrier = acquire.Carrier{Offset: 0.005, Drift: -4e-6}
	for seed := range uint64(4) {
		if r := decoder.Decode(copyOf(synth.Channel{SNR: -3.5, Seed: seed}.Render(b.Symbols)), lock, robust, nil); !r.Done || r.Sync.Signal.Drift != 0 {
			t.Errorf("done is %v, with a drift of %g", r.Done, r.Sync.Signal.Drift)
		}
	}
}

func TestFailingPassesMakeFewPaths(t *testing.T) {
	const bursts = 4
	scheme, extra := synth.Ladder(6, 2, 3), 0
	b := synth.Send(scheme, 1500)
	for seed := range uint64(bursts) {
		x := synth.Channel{SNR: 15, Paths: synth.EqualFading(1e-3, 0, 1), Seed: seed}.Render(b.Symbols)
		a := decoder.Decode(copyOf(x), Lock{Timing: synth.Nominal, Header: b.Header, Preamble: b.Preamble}, scheme, nil)
		extra += len(a.Channel.Delays()) - 2
	}
	synth.Within(t, "false paths", float64(extra), 0, 2*bursts)
}

func tryHeader(x []complex64, preamble *phy.Preamble) *attempt.Attempt {
	in := attempt.Input{Capture: acquire.Capture{Filter: synth.Filter(), Samples: copyOf(x)}, Timing: synth.Nominal, Preamble: preamble}
	return decoder.tryHeader(&decoder.storages[0], in, iterate.Limits{Passes: iterate.MaxPasses, Hopeless: looksLikeNoise(preamble)})
}

func TestEachAssumptionOfAnInputReachesItsStage(t *testing.T) {
	for name, c := range map[string]struct {
		scheme  layout.Scheme
		bytes   int
		channel synth.Channel
		damage  func([]complex64) []complex64
	}{
		"drowned words": {synth.Words("so:n=14,k=11"), 400, synth.Channel{SNR: 20, Paths: synth.GrowingEcho()}, slices.Clone[[]complex64]},
		"interference": {synth.Ladder(4, 1, 2), 128, synth.Channel{SNR: 20}, func(x []complex64) []complex64 {
			return synth.FSK(200, 6.25, 6.25, 8).Add(x, -2)
		}},
		"other clock": {robust, 600, synth.Channel{SNR: -2.5}, synth.AddFalseLine},
		"other sideband": {unitary, 64, synth.Channel{SNR: 16}, func(x []complex64) []complex64 {
			for i, v := range x {
				x[i] = cx.Conj(v)
			}
			return x
		}},
	} {
		b := synth.Send(c.scheme, c.bytes)
		a := receive(t, c.scheme, b, c.damage(c.channel.Render(b.Symbols)))
		if a.Hypothesis != name {
			t.Errorf("%q succeeded, want %q", a.Hypothesis, name)
		}
	}
}

func TestHeaderIsReadAcrossAJump(t *testing.T) {
	b := synth.Send(synth.Ladder(4, 1, 2), 64)
	x := synth.Channel{SNR: 16}.Render(b.Symbols)
	after := x[2*(synth.Lead+200):]
	dsp.Rotate(after, after, 0, 0.15/2)
	lock, ok := decoder.ReadHeader(copyOf(x), scanned, b.Preamble)
	if !ok || !lock.jumped {
		t.Errorf("ok is %v and jumped %v", ok, lock.jumped)
	}
}

// A link chooses its repairs by what is left after every hypothesis has failed.
func TestFailedBurstKeepsMoreThanItsBlindPass(t *testing.T) {
	for name, c := range map[string]struct {
		scheme     layout.Scheme
		snr, least float64
	}{"words": {robust, -5, 0.25}, "complex words": {unitary, 0, 0.2}} {
		b := synth.Send(c.scheme, 600)
		x := synth.Channel{SNR: c.snr, Paths: synth.EqualFading(1e-3, 0)}.Render(b.Symbols)
		a := decoder.Decode(copyOf(x), Lock{Timing: synth.Nominal, Header: b.Header, Preamble: b.Preamble}, c.scheme, nil)
		if a.Done {
			t.Fatalf("%s decode", name)
		}
		synth.Within(t, name, synth.Information(a.Soft.LLRs, b.Bits), c.least, 1)
	}
}

// Here an input's tag numbers it, and a try spends so many passes unless it is the one that succeeds.
func TestHypothesesAreTriedInTurnOnOneBudget(t *testing.T) {
	propose := func(tags ...int) func(*demod.Scratch, *attempt.Attempt, func(attempt.Input) bool) {
		return func(_ *demod.Scratch, failed *attempt.Attempt, yield func(attempt.Input) bool) {
			for _, tag := range tags {
				if !yield(attempt.Input{Header: framing.Header{Tag: 10*failed.Input.Header.Tag + tag}}) {
					return
				}
			}
		}
	}
	table := []mend.Hypothesis{
		{Propose: propose(1), Passes: 2}, {Propose: propose()}, {Propose: propose(2, 3), Costly: true, Lasting: true}, {Propose: propose(4)},
	}
	for name, c := range map[string]struct {
		succeeds, passes int
		hurry            bool
		tried            []int
		kept, spent      int
	}{
		"not needed":   {succeeds: 0, passes: 4, tried: []int{0}, kept: 0, spent: 1},
		"one succeeds": {succeeds: 3, passes: 4, tried: []int{0, 1, 2, 3}, kept: 3, spent: 11},
		"all fail":     {succeeds: -1, passes: 4, tried: []int{0, 1, 2, 3, 24}, kept: 2, spent: 18},
		"budget":       {succeeds: 3, passes: 50, tried: []int{0, 1, 2, 3}, kept: 3, spent: 40},
		"hurry":        {succeeds: -1, passes: 2, hurry: true, tried: []int{0, 1, 4}, kept: 0, spent: 6},
	} {
		var tried []int
		holds := map[*storage]int{}
		try := func(s *storage, in attempt.Input, limits iterate.Limits) *attempt.Attempt {
			tried, holds[s] = append(tried, in.Header.Tag), in.Header.Tag
			a := &attempt.Attempt{Input: in}
			a.Done, a.Passes = in.Header.Tag == c.succeeds, min(c.passes, limits.Passes)
			if a.Done {
				a.Passes = 1
			}
			return a
		}
		a := decoder.explain(attempt.Input{}, try, table, iterate.Limits{Hurry: func() bool { return c.hurry }})
		overwritten := holds[&decoder.storages[0]] != c.kept && holds[&decoder.storages[1]] != c.kept
		if !slices.Equal(tried, c.tried) || a.Input.Header.Tag != c.kept || a.Passes != c.spent || overwritten {
			t.Errorf("%s: tried %v, kept %d, spent %d, overwritten %v", name, tried, a.Input.Header.Tag, a.Passes, overwritten)
		}
	}
}
