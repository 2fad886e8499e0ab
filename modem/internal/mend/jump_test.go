package mend

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

// A told is a Probe that is told the words. If they are all the same, they fit as
// well a whole word further on, as unknown ones would.
type told struct {
	*acquire.Signal
	sent []complex64
}

const wordSymbols, period = 22, 24

var words = synth.Windows(symbols, wordSymbols, period)

func (told) Windows() []acquire.Window { return words }
func (told) Preamble() int             { return 600 }
func (told) Known(int) bool            { return false }
func (told) Period() int               { return period }

func (p told) Fit(i int, offset, delay float64) (power, left float32, turn complex128) {
	y, x := make([]complex64, wordSymbols), p.sent[words[i].Start:words[i].End()]
	p.ReadOff(y, 0, float64(words[i].Start)+delay, offset)
	power, sum := kernel.Energy(y)/wordSymbols, kernel.DotConj(y, x)/wordSymbols
	return power, 1.04 - (real(sum)*real(sum)+imag(sum)*imag(sum))/(power+1e-9), acquire.TurnOf(y, x)
}

func (p told) Gains(i int) []complex64 {
	y := make([]complex64, wordSymbols)
	p.Read(y, 0, float64(words[i].Start))
	return []complex64{kernel.DotConj(y, p.sent[words[i].Start:])}
}

func damaged(c synth.Channel, sent []complex64, damage func(x []complex64) []complex64) told {
	s, _ := synth.Signal(damage(c.Render(sent)))
	return told{s, sent}
}

// state returns how many words do not fit, and the worst carrier offset of the
// others in any fifth of the burst.
func (p told) state() (astray int, offset float64) {
	var turns [5]complex128
	for i := range words {
		if _, left, turn := p.Fit(i, 0, 0); left > 0.25 {
			astray++
		} else {
			turns[i*len(turns)/len(words)] += turn
		}
	}
	for _, turn := range turns {
		offset = max(offset, math.Abs(acquire.Frequency(turn)))
	}
	return astray, offset
}

func intact(x []complex64) []complex64 { return x }

func hop(from, to int, offset float64) func([]complex64) []complex64 {
	return func(x []complex64) []complex64 {
		dsp.Rotate(synth.Between(x, from, to), synth.Between(x, from, to), 0.3, offset/2)
		return x
	}
}

// slip drops samples at a symbol, or repeats them if their number is negative.
func slip(at, samples int) func([]complex64) []complex64 {
	return func(x []complex64) []complex64 {
		at := 2 * (synth.Lead + at)
		return slices.Concat(x[:at], x[at+samples:])
	}
}

var clean = synth.Channel{SNR: 14}

func TestJumpsAreUndone(t *testing.T) {
	for name, c := range map[string]struct {
		damage func([]complex64) []complex64
		jumps  int
	}{
		"retune":           {hop(1210, symbols, 0.147), 1},
		"retune too early": {hop(0, 350, -0.07), 1},
		"small step":       {hop(1210, symbols, 0.004), 1},
		"hop and back":     {hop(1210, 1930, -0.053), 2},
		"one dropped":      {slip(2000, 1), 1},
		"31 dropped":       {slip(800, 31), 1},
		"32 repeated":      {slip(2500, -32), 1},
		"slip and retune":  {func(x []complex64) []complex64 { return slip(1500, 7)(hop(2200, symbols, 0.1)(x)) }, 2},
	} {
		t.Run(name, func(t *testing.T) {
			p := damaged(clean, synth.QPSK(symbols, 1), c.damage)
			if Drift(p.Signal, p) {
				t.Error("it is taken for a drift")
			}
			if !new(Jumps).Mend(p.Signal, p) {
				t.Error("nothing is reported")
			}
			astray, offset := p.state()
			synth.Within(t, "words astray", float64(astray), 0, float64(2*c.jumps))
			synth.Within(t, "offset", offset, 0, 7e-4)
		})
	}
}

// Where words lie far apart, nothing tells on which side of a slip a symbol
// between them lies.
func TestGapAroundAJumpIsErased(t *testing.T) {
	p := damaged(clean, synth.QPSK(symbols, 1), intact)
	undoSlip(p.Signal, sparse{p}, 3, len(sparse{}.Windows()), 3, func(int) bool { return false })
	for w, want := range map[acquire.Window]float32{{Start: 0, Length: 502}: 1, {Start: 510, Length: 200}: 0, {Start: 720, Length: 1500}: 1} {
		if got := p.Kept(w); got != want {
			t.Errorf("%g of %v is kept, want %g", got, w, want)
		}
	}
}

func TestLostWordPlacesASlip(t *testing.T) {
	lost := func(word int) bool { return word == 2 } // symbols 480 to 502
	for _, c := range []struct {
		moved, direction int
		symbols          float64
		want             gap
	}{{3, -1, 90, gap{476, 506}}, {3, -1, -90, gap{386, 596}}, {1, 1, -90, gap{386, 596}}} {
		got := slipGap(sparse{}.Windows(), c.moved, c.direction, c.symbols, lost)
		if got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestFourthPowersPlaceACarrierStep(t *testing.T) {
	const from, to = 600, 1300
	for _, offset := range []float64{-0.13, 0.02, 0.006} {
		p := damaged(clean, synth.QPSK(symbols, 1), hop(from, to, offset))
		found := undo(p.Signal, sparse{p}, 3, 6, jump{offset: offset + 0.0015})
		synth.Near(t, "offset", found.offset, offset, 2e-4)
		for _, at := range []int{from, to} {
			synth.Near(t, "kept at the step", float64(p.Kept(acquire.Window{Start: at - 1, Length: 2})), 0, 0)
			synth.Within(t, "kept around it", float64(p.Kept(acquire.Window{Start: at - 100, Length: 200})), 0.85, 1)
		}
	}
}

func TestEchoesLeaveAGapWhole(t *testing.T) {
	c := synth.Channel{SNR: 14, Paths: []synth.Path{synth.Steady(0, 0), synth.Steady(1.4, 0), synth.Steady(3, 0)}}
	whole := gap{500, 720}
	if got, _, _ := whole.narrow(damaged(c, synth.QPSK(symbols, 1), hop(600, symbols, 0.05)).Signal, 0, 0.05); got != whole {
		t.Errorf("it narrows to %v", got)
	}
}

func TestTunesToOneSideOfAJump(t *testing.T) {
	sent, syncs := synth.QPSK(symbols, 1), synth.Windows(400, wordSymbols, 100)
	p := damaged(synth.Channel{SNR: 14, Carrier: acquire.Carrier{Offset: -0.025}}, sent, hop(150, symbols, 0.05))
	if !TuneToClearest(p.Signal, sent, syncs) {
		t.Error("no two words are clear")
	}
	synth.Near(t, "offset", math.Abs(p.Offset), 0.025, 0.003)
	if TuneToClearest(damaged(synth.Channel{SNR: -10}, sent, intact).Signal, sent, syncs) {
		t.Error("noise is clear")
	}
}

type sparse struct{ told }

func (sparse) Windows() []acquire.Window { return synth.Windows(symbols, wordSymbols, 240) }

func TestAliasTriesTheSlipAWordFurther(t *testing.T) {
	unique, same := synth.QPSK(symbols, 1), slices.Repeat(synth.QPSK(period, 2), symbols/period)
	for k := range unique { // a few symbols in each word tell them apart
		if k%period < wordSymbols {
			unique[k] = same[k]
		}
	}
	for _, dropped := range []int{20, -28} { // these differ by a word
		p, m := damaged(clean, unique, slip(1500, dropped)), new(Jumps)
		right := 0
		for changed := m.Mend(p.Signal, p); changed; changed = m.Alias(p.Signal) {
			y := make([]complex64, 1000)
			if p.Read(y, 0, 1800); cmplx.Abs(complex128(kernel.DotConj(y, unique[1800:2800]))) > 0.96*math.Sqrt(1000*float64(kernel.Energy(y))) {
				right++
			}
		}
		if right != 1 {
			t.Errorf("%d readings of a slip of %d samples are right", right, dropped)
		}
	}
}

func TestDriftIsTakenOut(t *testing.T) {
	for _, drift := range []float64{4e-5, -1e-5, 1.5e-6} {
		c := synth.Channel{SNR: 14, Carrier: acquire.Carrier{Offset: -300 * drift, Drift: drift}}
		p := damaged(c, synth.QPSK(symbols, 1), intact)
		if !Drift(p.Signal, p) {
			t.Errorf("a drift of %g is not reported", drift)
		}
		synth.Near(t, "drift", p.Drift, drift, 2e-7)
	}
}

func TestCarrierOfAnUndamagedBurstIsLeftAlone(t *testing.T) {
	for name, c := range map[string]synth.Channel{
		"steady":      clean,
		"weak":        {SNR: 1},
		"fading":      {SNR: 14, Paths: []synth.Path{synth.Fading(0, 0, 1e-3)}},
		"a slow walk": {SNR: 30, Carrier: acquire.Carrier{Drift: 3e-7}},
	} {
		if p := damaged(c, synth.QPSK(symbols, 1), intact); Drift(p.Signal, p) || new(Jumps).Mend(p.Signal, p) {
			t.Errorf("%s: changed", name)
		}
	}
	p := damaged(clean, synth.QPSK(symbols, 1), func(x []complex64) []complex64 {
		synth.AddNoise(synth.Between(x, 1500, 2000), 5, 1)
		return x
	})
	if new(Jumps).Mend(p.Signal, p) {
		t.Error("noise is taken for a jump")
	}
}
