package burst

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

var (
	robust, unitary = synth.Words("so:n=22,k=11"), synth.Words("ustm:t=4,m=1,l=64")
	qpsk, qam16     = synth.Ladder(2, 1, 2), synth.Ladder(4, 1, 2)

	// decoder is shared, as it is by a receiver's bursts.
	decoder = NewDecoder(synth.Filter(), "")
)

// scanned is a timing as far off as the scanner's may be.
var scanned = acquire.Timing{Origin: synth.Nominal.Origin + 1.3, Step: 2, Carrier: acquire.Carrier{Offset: 0.01}}

func copyOf(x []complex64) [][]complex64 { return [][]complex64{slices.Clone(x)} }

func receive(t *testing.T, s layout.Scheme, b synth.Burst, x []complex64) Result {
	t.Helper()
	lock, ok := decoder.ReadHeader(copyOf(x[:2*(b.Preamble.Symbols()+2*synth.Lead)]), scanned, b.Preamble)
	if !ok || lock.Header != b.Header {
		t.Fatalf("the header is %+v, and ok %v", lock.Header, ok)
	}
	r := decoder.Decode(copyOf(x), lock, s, nil)
	if !r.Done || !bytes.Equal(r.Body, b.Body) {
		t.Fatalf("the payload is lost: %+v", r.Status)
	}
	return r
}

// ownSNR returns the SNR that a burst meets, with its paths as they then are.
func ownSNR(b synth.Burst, c synth.Channel) float64 {
	snr := c.SNR
	c.SNR = 200
	return synth.Decibels(kernel.Energy(c.Render(b.Symbols))/float32(len(b.Symbols))) + snr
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

func TestHeaderIsReadUnderALoudNeighbour(t *testing.T) {
	b := synth.Send(qpsk, 16)
	x := synth.Channel{SNR: 12}.Render(b.Symbols)
	for at := 0; at < len(b.Symbols); at += 25 {
		synth.AddNoise(synth.Between(x, at, at+3), 1e4, uint64(at))
	}
	if lock, ok := decoder.ReadHeader(copyOf(x), scanned, b.Preamble); !ok || lock.Header != b.Header {
		t.Error("no header")
	}
}

func TestNoiseIsGivenUpOnAtOnce(t *testing.T) {
	const n = 20
	for _, head := range []*phy.Preamble{phy.Preamble4, phy.Preamble12} {
		sent, early := [][]complex64{make([]complex64, head.Symbols())}, 0
		layout.HeaderCodeOf(head).WriteSync(sent)
		for seed := range uint64(n) {
			if _, ok := decoder.ReadHeader(copyOf(synth.Channel{SNR: -9, Seed: seed}.Render(sent[0])), synth.Nominal, head); ok {
				t.Fatal("noise gave a header")
			}
			if decoder.openHeader(head, new(framing.Header)).Run().Passes == 1 {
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
		decoder.take(copyOf(synth.Channel{SNR: -10.5, Seed: seed}.Render(sent[0])), synth.Nominal, head, nil, 1)
		decoder.sound()
		if lock, ok := decoder.readHeader(head); lock.Header == want && !ok {
			return
		}
	}
	t.Error("all stand out")
}

func TestSweepStartsFromTheHeadWhereverFailedPassesLed(t *testing.T) {
	b := synth.Send(robust, 64)
	receive(t, robust, b, synth.Channel{SNR: 20, Paths: synth.EqualFading(2e-4, 0, 6)}.Render(b.Symbols))
	decoder.front.Signal.Step *= 1.003
	if !decoder.sweepOf(robust, robust.Place(robust.Count(len(b.Body)))).Try() {
		t.Fatal("there is no sweep")
	}
	synth.Within(t, "information", synth.Information(decoder.sweep.Demodulate(), b.Bits), 0.98, 1)
}

func TestQualityIsTheChannels(t *testing.T) {
	echo := []synth.Path{synth.Steady(0, 0), synth.Steady(4, -10)}
	for name, c := range map[string]struct {
		scheme      layout.Scheme
		paths       []synth.Path
		snr, spread float64
	}{
		"weak words":        {robust, nil, -3, 0},
		"words and an echo": {robust, echo, 35, 1.15},
		"words in fading":   {robust, synth.EqualFading(1e-3, 0, 7.4), 30, 3.7},
		"weak QAM":          {qpsk, nil, 3, 0},
		"QAM and an echo":   {qam16, echo, 35, 1.15},
		"QAM in fading":     {qam16, synth.EqualFading(1e-3, 0, 2.4), 30, 1.2},
	} {
		t.Run(name, func(t *testing.T) {
			b, ch := synth.Send(c.scheme, 200), synth.Channel{Paths: c.paths, SNR: c.snr}
			x := ch.Render(b.Symbols)
			r := receive(t, c.scheme, b, x)
			synth.Near(t, "SNR", r.SNR, ownSNR(b, ch), 1)
			synth.Near(t, "delay spread", r.DelaySpread, c.spread, 0.15*c.spread+0.05)
			synth.Near(t, "intact", float64(r.Intact), float64(len(b.Symbols)), 100)
			if trace := decoder.Trace(); len(trace.Delays) < len(c.paths) || trace.Delays[slices.Index(trace.Powers, slices.Max(trace.Powers))] != 0 {
				t.Errorf("the trace has paths at %.2f with %.2f", trace.Delays, trace.Powers)
			}
			decoder.Subtract([][]complex64{x})
			synth.Near(t, "left over the noise, dB", synth.Decibels(float64(kernel.Energy(x))/float64(len(x))/ch.Noise()), 0, 1)
		})
	}
}

func TestIntactEndsWhereTheSamplesWereLost(t *testing.T) {
	b := synth.Send(robust, 128)
	x, end := synth.Channel{SNR: 6}.Render(b.Symbols), len(b.Symbols)-500
	lost := synth.Between(x, end, len(b.Symbols))
	copy(lost, synth.Channel{SNR: 6}.Render(synth.QPSK(1000, 1))[2*synth.Lead:])
	synth.Near(t, "intact", float64(receive(t, robust, b, x).Intact), float64(end), 50)
}

func TestCarrierIsTunedFinely(t *testing.T) {
	b := synth.Send(robust, 16)
	for _, c := range []struct {
		synth.Channel
		tolerance float64
	}{{synth.Channel{SNR: -2}, 1e-4}, {synth.Channel{SNR: 10, Paths: synth.EqualFading(0.015, 0, 1)}, 3e-3}} {
		synth.Near(t, "offset", receive(t, robust, b, c.Render(b.Symbols)).Timing.Offset, 0, c.tolerance)
	}
}

func TestFalseDriftOfTheSyncWordsIsTakenBack(t *testing.T) {
	b := synth.Send(robust, 128)
	lock := Lock{Timing: synth.Nominal, Header: b.Header, Preamble: b.Preamble}
	lock.Carrier = acquire.Carrier{Offset: 0.005, Drift: -4e-6}
	for seed := range uint64(4) {
		if r := decoder.Decode(copyOf(synth.Channel{SNR: -3.5, Seed: seed}.Render(b.Symbols)), lock, robust, nil); !r.Done || r.Timing.Drift != 0 {
			t.Errorf("%+v, with a drift of %g", r.Status, r.Timing.Drift)
		}
	}
}

func mirror(x []complex64, _ int) []complex64 {
	for i, v := range x {
		x[i] = complex(imag(v), real(v))
	}
	return x
}

func TestEachDamageMeetsItsFallback(t *testing.T) {
	gain := func(x []complex64, at int) []complex64 { kernel.Scale(x[at:], x[at:], 0.03); return x }
	retune := func(x []complex64, at int) []complex64 { dsp.Rotate(x[at:], x[at:], 0, 0.06); return x }
	drop := func(samples int) func([]complex64, int) []complex64 {
		return func(x []complex64, at int) []complex64 { return slices.Delete(x, at, at+samples) }
	}
	neighbour := func(x []complex64, _ int) []complex64 {
		for at := 2 * (synth.Lead + 300); at+8 < len(x); at += 50 {
			synth.AddNoise(x[at:at+8], 1e4, uint64(at))
		}
		return x
	}
	for _, c := range []struct {
		name     string
		scheme   layout.Scheme
		drift    float64
		damage   func(x []complex64, at int) []complex64
		fallback string
	}{
		{"mirrored QAM", qam16, 0, mirror, ""},
		{"mirrored complex words", unitary, 0, mirror, "mirror"},
		{"gain step", qam16, 0, gain, "level"},
		{"neighbour", qpsk, 0, neighbour, "level"},
		{"drift that the head shows", robust, 3e-5, nil, ""},
		{"drift that it does not", qam16, 2e-6, nil, "carrier drift"},
		{"retune among words", robust, 0, retune, "jump"},
		{"retune among anchors", qpsk, 0, retune, "jump"},
		{"slip among anchors", qpsk, 0, drop(21), "jump"},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := synth.Send(c.scheme, int(200*c.scheme.Shape().Rate()))
			if _, ok := c.scheme.(*layout.Ladder); ok {
				b = synth.Send(c.scheme, int(300*c.scheme.Shape().Rate()))
			}
			x := synth.Channel{SNR: 16, Carrier: acquire.Carrier{Drift: c.drift}}.Render(b.Symbols)
			if c.damage != nil {
				x = c.damage(x, len(x)*11/20)
			}
			r := receive(t, c.scheme, b, x)
			if r.Fallback != c.fallback || c.fallback == "" && r.Passes > 2 {
				t.Errorf("%+v, want %q", r.Status, c.fallback)
			}
			synth.Near(t, "drift", r.Timing.Drift, c.drift, 0.05*c.drift)
		})
	}
}

// Words side by side fit as well a whole word further on.
func TestSlipsAmongWordsAreBridgedEitherWay(t *testing.T) {
	b, used := synth.Send(robust, 128), map[string]bool{}
	for _, samples := range []int{-31, -27, -17, 15, 25, 32} {
		x := synth.Channel{SNR: 6}.Render(b.Symbols)
		used[receive(t, robust, b, slices.Concat(x[:5500], x[5500+samples:])).Fallback] = true
	}
	if !used["jump"] || !used["jump by a word more"] {
		t.Errorf("only %v were used", used)
	}
}

func TestSNRIsTrueWhereTheFirstEstimateIsNot(t *testing.T) {
	var cluster []synth.Path
	for i := range 12 {
		cluster = append(cluster, synth.Fading(0.37*float64(i*i)/4, -10, 5e-5))
	}
	for name, c := range map[string]struct {
		scheme layout.Scheme
		paths  []synth.Path
		snr    float64
	}{
		"dense cluster":    {robust, cluster, 35},
		"faint far echo":   {qpsk, []synth.Path{synth.Steady(0, 0), synth.Steady(29.4, -20)}, 33},
		"weak words":       {robust, synth.EqualFading(1e-3, 0, 1), -2},
		"doubtful anchors": {synth.Ladder(2, 1, 6), synth.EqualFading(1e-3, 0, 1), -2},
	} {
		for seed := range uint64(3) {
			b, ch := synth.Send(c.scheme, 400), synth.Channel{Paths: c.paths, SNR: c.snr, Seed: seed}
			synth.Near(t, name, receive(t, c.scheme, b, ch.Render(b.Symbols)).SNR, ownSNR(b, ch), 0.9)
		}
	}
}

// Until a ladder burst has decoded, a far echo of its QAM symbols passes for noise.
func TestSNRIsTrueUnderFarEchoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, bytes := range []int{100, 600} {
		b := synth.Send(qpsk, bytes)
		for seed := range uint64(20) {
			far := synth.Steady(20+11*random.Float64(), -5-10*random.Float64())
			c := synth.Channel{SNR: 28, Paths: []synth.Path{synth.Steady(0, 0), synth.Steady(1, -2), far}, Seed: seed}
			if seed%2 == 0 {
				c.Paths = slices.Delete(c.Paths, 1, 2)
			}
			synth.Near(t, "SNR", receive(t, qpsk, b, c.Render(b.Symbols)).SNR, ownSNR(b, c), 1.2)
		}
	}
}

func TestFailingPassesMakeFewPaths(t *testing.T) {
	const bursts = 4
	scheme, extra := synth.Ladder(6, 2, 3), 0
	b := synth.Send(scheme, 1500)
	for seed := range uint64(bursts) {
		x := synth.Channel{SNR: 15, Paths: synth.EqualFading(1e-3, 0, 1), Seed: seed}.Render(b.Symbols)
		decoder.Decode(copyOf(x), Lock{Timing: synth.Nominal, Header: b.Header, Preamble: b.Preamble}, scheme, nil)
		extra += len(decoder.qam.Channel.Delays()) - 2
	}
	synth.Within(t, "false paths", float64(extra), 0, 2*bursts)
}

// The head alone leaves a clock error that would pass for a second sender.
func TestCleanBurstLeavesOnlyNoise(t *testing.T) {
	scheme := synth.Ladder(6, 2, 3)
	for seed := range uint64(4) {
		b := synth.Send(scheme, 1500)
		r := receive(t, scheme, b, synth.Channel{SNR: 40, Seed: seed}.Render(b.Symbols))
		synth.Within(t, "worst residual, dB", synth.Decibels(r.Residual.Worst), -45, -32)
		synth.Within(t, "sliced symbols' error", synth.Error(decoder.last.sent[0], b.Symbols), -400, -40)
	}
}

// Anchors after a jump fit neither sideband, and the phase jumps too.
func TestJumpsAreMendedWhereverTheyFall(t *testing.T) {
	for _, c := range []struct {
		scheme layout.Scheme
		bytes  int
		at     []int
	}{{qam16, 200, []int{480, 700}}, {qam16, 64, []int{465, 480, 500, 520}}, {qam16, 1200, []int{2500, 3300}}, {robust, 128, []int{800, 1000}}} {
		b := synth.Send(c.scheme, c.bytes)
		for i, at := range c.at {
			for _, step := range []float64{-0.15, 0.05, 0.15} {
				x := synth.Channel{SNR: 16, Seed: uint64(i)}.Render(b.Symbols)
				after := x[2*(synth.Lead+at):]
				dsp.Rotate(after, after, 0.3*float64(i+1), step/2)
				receive(t, c.scheme, b, x)
			}
		}
	}
}

// A link chooses its repairs by what is left after every fallback has failed.
func TestFailedBurstKeepsMoreThanItsBlindPass(t *testing.T) {
	for name, c := range map[string]struct {
		scheme layout.Scheme
		snr    float64
		llrs   func() []float32
		least  float64
	}{
		"words":         {robust, -5, decoder.words.Extrinsic, 0.25},
		"complex words": {unitary, 0, decoder.words.Extrinsic, 0.2},
	} {
		b := synth.Send(c.scheme, 600)
		ch := synth.Channel{SNR: c.snr, Paths: synth.EqualFading(1e-3, 0)}
		r := decoder.Decode(copyOf(ch.Render(b.Symbols)), Lock{Timing: synth.Nominal, Header: b.Header, Preamble: b.Preamble}, c.scheme, nil)
		if r.Done {
			t.Fatalf("%s decode", name)
		}
		synth.Near(t, name+", SNR", r.SNR, ownSNR(b, ch), 2)
		synth.Within(t, name, synth.Information(c.llrs(), b.Bits), c.least, 1)
	}
}
