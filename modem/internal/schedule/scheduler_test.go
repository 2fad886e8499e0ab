package schedule

import (
	"cmp"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
	"github.com/pilotless-sdr/pilotless/modem/internal/measure"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
	"github.com/pilotless-sdr/pilotless/modem/internal/tuner"
)

// These tests put bursts of random signs with true sync words on the air, and
// decode them with a genie that knows what was sent. It reads whatever has
// enough SINR in the samples that the scheduler hands it.

const (
	perSymbol = 2

	// What the genie needs: over a preamble, and in the worst stretch of a payload.
	headerSINR, payloadSINR = 0.5, 2
)

// A sender is one burst, in noise of unit variance.
type sender struct {
	preamble       *phy.Preamble
	start, symbols int
	snr            float64 // dB

	wave []complex64 // from symbol 0 on
}

type air struct {
	senders []sender
	samples []complex64

	headers, payloads atomic.Int64 // attempts
}

func newAir(symbols int, senders ...sender) *air {
	rng := rand.New(rand.NewPCG(1, 1))
	a := &air{senders: senders, samples: make([]complex64, perSymbol*symbols)}
	for i := range a.samples {
		a.samples[i] = complex64(complex(rng.NormFloat64(), rng.NormFloat64()) / math.Sqrt2)
	}
	shape := dsp.NewInterpolator(phy.WidePulse.At, 6)
	for i := range senders {
		s := &senders[i]
		x, gain := make([]complex64, s.symbols), complex64(cmplx.Rect(math.Sqrt(math.Pow(10, s.snr/10)/perSymbol), float64(i)))
		for k := range x {
			x[k] = gain * complex(float32(2*rng.IntN(2)-1), 0)
		}
		for _, group := range s.preamble.Groups {
			for k := range phy.WordSymbols {
				x[group+phy.SlotSymbols+k] = gain * complex(phy.SyncSymbol(k), 0)
			}
		}
		s.wave = make([]complex64, perSymbol*len(x))
		shape.Sample(s.wave, x, 0, 1.0/perSymbol)
		for k, v := range s.wave {
			a.samples[perSymbol*s.start+k] += v
		}
	}
	return a
}

// fit returns the least-squares gain of wave in y, and the power left per sample.
func fit(y, wave []complex64) (gain complex64, signal, left float32) {
	y = y[:len(wave)]
	gain = kernel.DotConj(y, wave) / complex(kernel.Energy(wave), 0)
	signal = (real(gain)*real(gain) + imag(gain)*imag(gain)) * kernel.Energy(wave) / float32(len(y))
	return gain, signal, kernel.Energy(y)/float32(len(y)) - signal
}

// A heard is the genie's result.
type heard struct {
	sender  int
	decoded bool
}

type genie struct {
	*air
	last Job
}

func (g *genie) ReadHeader(samples [][]complex64, t acquire.Timing, preamble *phy.Preamble) (burst.Lock, bool) {
	g.headers.Add(1)
	for i, s := range g.senders {
		for at := int(t.Origin) - 3; s.preamble == preamble && at <= int(t.Origin)+3; at++ {
			_, signal, left := fit(samples[0][at:], s.wave[:perSymbol*preamble.Symbols()])
			_, later, _ := fit(samples[0][at+1:], s.wave[:perSymbol*preamble.Symbols()])
			if perSymbol*signal > headerSINR*left && signal > later {
				return burst.Lock{Timing: acquire.Timing{Origin: float64(at), Step: perSymbol}, Preamble: preamble, Header: framing.Header{Tag: i}}, true
			}
		}
	}
	return burst.Lock{}, false
}

func (g *genie) Symbols(lock burst.Lock) int { return g.senders[lock.Header.Tag].symbols }

func (g *genie) Decode(j Job) (o Outcome[heard]) {
	const stretch = 128 * perSymbol
	g.payloads.Add(1)
	g.last, o.Decoded = j, true
	s := g.senders[j.Lock.Header.Tag]
	for at := 0; at+stretch <= len(s.wave); at += stretch / 2 {
		_, signal, left := fit(j.Samples[0][int(j.Lock.Origin)+at:], s.wave[at:][:stretch])
		o.Decoded = o.Decoded && signal > payloadSINR*left
		left /= meanPower(j.Samples, 0, len(j.Samples[0]))
		o.Residual = measure.Residual{Least: min(cmp.Or(o.Residual.Least, left), left), Worst: max(o.Residual.Worst, left)}
	}
	if o.Result = (heard{j.Lock.Header.Tag, o.Decoded}); o.Decoded {
		o.Intact = s.symbols
	} else {
		o.Residual = measure.Residual{}
	}
	clear(j.Samples[0]) // as a decoder may
	return o
}

func (g *genie) Subtract(samples [][]complex64) {
	y, wave := samples[0][int(g.last.Lock.Origin):], g.senders[g.last.Lock.Header.Tag].wave
	gain, _, _ := fit(y, wave)
	for k, v := range wave {
		y[k] -= gain * v
	}
}

func (a *air) scheduler(t *testing.T) *Scheduler[heard] {
	t.Helper()
	c := tuner.Config{Pulse: phy.WidePulse, SampleRate: perSymbol, SymbolRate: 1, MaxCFO: 0.25, Antennas: 1, SamplesPerSymbol: perSymbol}
	s, err := New(c, func() Decoder[heard] { return &genie{air: a} })
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func (a *air) receive(t *testing.T) []heard {
	s := a.scheduler(t)
	return s.Flush(s.Append(nil, [][]complex64{a.samples}))
}

// A trickle is a Source that gives a few samples at a time.
type trickle []complex64

func (s *trickle) Read(dst [][]complex64) (int, error) {
	n := copy(dst[0], (*s)[:min(len(*s), 333)])
	if *s = (*s)[n:]; n == 0 {
		return 0, io.EOF
	}
	return n, nil
}

func allDecoded(n int) (want []heard) {
	for i := range n {
		want = append(want, heard{i, true})
	}
	return want
}

func TestCollidingBurstsAreAllDecodedInOrder(t *testing.T) {
	burstAt := func(preamble *phy.Preamble, start, symbols int, snr float64) sender {
		return sender{preamble: preamble, start: 3000 + start, symbols: symbols, snr: snr}
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	for name, senders := range map[string][]sender{
		"a weak one within a strong one":          {burstAt(phy.Preamble12, 0, 9000, 25), burstAt(phy.Preamble12, 3000, 4000, 12)},
		"a strong one within a weak one":          {burstAt(phy.Preamble12, 0, 9000, 12), burstAt(phy.Preamble6, 4000, 2000, 25)},
		"a strong one over a weak one's end":      {burstAt(phy.Preamble4, 0, 1500, 12), burstAt(phy.Preamble12, 1000, 3000, 25)},
		"the same by a few symbols":               {burstAt(phy.Preamble4, 0, 1024, 12), burstAt(phy.Preamble4, 900, 600, 25)},
		"a strong one over a weak one's preamble": {burstAt(phy.Preamble12, 0, 4000, 12), burstAt(phy.Preamble12, 100, 4000, 30)},
		"a preamble that is complete sooner":      {burstAt(phy.Preamble12, 0, 4000, 25), burstAt(phy.Preamble4, 300, 600, 12)},
		"a weak preamble before a strong compact": {burstAt(phy.Preamble12, 0, 4000, 12), burstAt(phy.Preamble4, 700, 600, 25)},
		"the same start":                          {burstAt(phy.Preamble6, 0, 2000, 25), burstAt(phy.Preamble6, 1, 2000, 12)},
		"three deep":                              {burstAt(phy.Preamble12, 0, 9000, 12), burstAt(phy.Preamble12, 3000, 5000, 22), burstAt(phy.Preamble4, 6000, 1000, 32)},
		"a chain":                                 {burstAt(phy.Preamble4, 0, 2000, 12), burstAt(phy.Preamble4, 1500, 2000, 25), burstAt(phy.Preamble4, 3380, 2000, 12)},
	} {
		a := newAir(20000, senders...)
		want := allDecoded(len(senders))
		if got := a.receive(t); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %v", name, got)
		}
		var got []heard
		source := trickle(a.samples)
		if err := a.scheduler(t).Receive(t.Context(), &source, false, func(h heard) error { got = append(got, h); return nil }); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s, on four cores: %v, error %v", name, got, err)
		}
	}
}

func TestBurstsThatBothFailAreBothReported(t *testing.T) {
	a := newAir(12000, sender{preamble: phy.Preamble12, start: 1000, symbols: 5000, snr: 20}, sender{preamble: phy.Preamble12, start: 4000, symbols: 5000, snr: 20})
	if got := a.receive(t); !reflect.DeepEqual(got, []heard{{0, false}, {1, false}}) {
		t.Errorf("got %v", got)
	}
}

func train(preamble *phy.Preamble, count, symbols, pause int, snr float64) (senders []sender) {
	for i := range count {
		senders = append(senders, sender{preamble: preamble, start: 1000 + i*(symbols+pause), symbols: symbols, snr: snr})
	}
	return senders
}

// The probe spares the scan, which would try false preambles within a strong one.
func TestLoneBurstsAreReadOnceAndProbedFor(t *testing.T) {
	const count, symbols = 20, 2500
	for _, pause := range []int{2 * phy.WidePulse.Tail, 300} {
		a := newAir(2000+count*(symbols+pause), train(phy.Preamble12, count, symbols, pause, 20)...)
		got := a.receive(t)
		if !reflect.DeepEqual(got, allDecoded(count)) || a.payloads.Load() != count || a.headers.Load() > count+10 {
			t.Errorf("pauses of %d: %d headers and %d payloads tried for %v", pause, a.headers.Load(), a.payloads.Load(), got)
		}
	}
}

// Real symbols match the sync word by chance far more often than noise does.
func TestStrongDataRaiseFewFalseHeads(t *testing.T) {
	const count, symbols, pause = 20, 2500, 500
	a := newAir(2000+count*(symbols+pause), train(phy.Preamble12, count, symbols, pause, 20)...)
	if got := a.receive(t); !reflect.DeepEqual(got, allDecoded(count)) || a.headers.Load() > count*3/2 {
		t.Errorf("%d headers tried for %v", a.headers.Load(), got)
	}
}

func TestResultsComeSoonAfterTheAirFallsQuiet(t *testing.T) {
	const soon = 500 // symbols
	for _, preamble := range []*phy.Preamble{phy.Preamble4, phy.Preamble6, phy.Preamble12} {
		for _, snr := range []float64{1, 20} { // too weak for the payload, and strong
			a := newAir(9000, sender{preamble: preamble, start: 3000, symbols: preamble.Symbols(), snr: snr})
			s := a.scheduler(t)
			if got := s.Append(nil, [][]complex64{a.samples[:perSymbol*(3000+preamble.Symbols()+soon)]}); len(got) != 1 || s.Busy() {
				t.Errorf("%d groups at %g dB: %v, busy %v", len(preamble.Groups), snr, got, s.Busy())
			}
		}
	}
}

// The jammer sends nothing but sync words, so every preamble matches everywhere.
func TestAJammerCostsFewAttemptsAndLittleMemory(t *testing.T) {
	const symbols = 200_000
	a, rng := newAir(symbols, sender{preamble: phy.Preamble12, start: symbols - 8000, symbols: 4000, snr: 30}), rand.New(rand.NewPCG(2, 2))
	for at := 0; at < symbols-100; at += phy.WordSymbols + rng.IntN(20) {
		for k := range perSymbol * phy.WordSymbols {
			a.samples[perSymbol*at+k] += complex(2*phy.SyncSymbol(k/perSymbol), 0)
		}
	}
	s := a.scheduler(t)
	got := s.Flush(s.Append(nil, [][]complex64{a.samples}))
	if !slices.Equal(got, allDecoded(1)) || a.headers.Load() > symbols/350 || cap(s.history.rows[0]) > symbols {
		t.Errorf("%d headers tried and %d samples kept for %v", a.headers.Load(), cap(s.history.rows[0]), got)
	}

	patient := a.headers.Swap(0)
	s.hurry = func() bool { return true }
	if got := s.Flush(s.Append(nil, [][]complex64{a.samples})); !slices.Equal(got, allDecoded(1)) || a.headers.Load() > patient/3 {
		t.Errorf("%d headers tried in a hurry and %d without, for %v", a.headers.Load(), patient, got)
	}
}

func TestSubtractedBurstsAreForgotten(t *testing.T) {
	const pairs, period = 30, 5000
	senders := slices.Concat(train(phy.Preamble4, pairs, 1500, period-1500, 25), train(phy.Preamble4, pairs, 700, period-700, 12))
	for i := range pairs {
		senders[pairs+i].start += 500
	}
	a := newAir(2000+pairs*period, senders...)
	s := a.scheduler(t)
	got := s.Append(nil, [][]complex64{a.samples})
	if len(got) != 2*pairs || slices.ContainsFunc(got, func(h heard) bool { return !h.decoded }) || len(s.remainder.bursts) > 12 {
		t.Errorf("%d bursts kept after %v", len(s.remainder.bursts), got)
	}
}
