package cancel_test

import (
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
	"github.com/pilotless-sdr/pilotless/modem/internal/burst/bursttest"
	"github.com/pilotless-sdr/pilotless/modem/internal/cancel"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

var (
	symbols = synth.QPSK(1300, 1)
	clean   = synth.Channel{SNR: 16}.Render(symbols)
)

// sinr returns that of the symbols in a signal, in dB.
func sinr(s *acquire.Signal) float64 {
	got := make([]complex64, len(symbols))
	s.Read(got, 0, 0)
	gain := kernel.DotConj(got, symbols) / complex(float32(len(got)), 0)
	for i := range got {
		got[i] /= gain
	}
	return -synth.Error(got, symbols)
}

func open(x []complex64) (*acquire.Signal, cancel.Removed) {
	var c cancel.Canceller
	s := c.Open(acquire.Capture{Filter: synth.Filter(), Samples: [][]complex64{x}}, synth.Nominal, cancel.Kinds{Interference: true})
	return &s, c.Removed()
}

// A linear equaliser that loses the share b of a flat band reaches 1/(b + (1−b)/(1+snr)) − 1,
// which is 5.5 dB here. Its echoes are b/(1−b).
func TestBlindNotchComesNearTheMMSEBound(t *testing.T) {
	s, removed := open(synth.Noise(-500, -140).Add(slices.Clone(clean), 20))
	synth.Within(t, "SINR", sinr(s), 4, 5.5)
	synth.Within(t, "band", float64(removed.Band), 0.2, 0.25)
	synth.Near(t, "smear", float64(removed.Smear), float64(removed.Band/(1-removed.Band)), 0.02)
}

// Each of these needs another length of frame.
func TestEachKindOfInterferenceIsTurnedDown(t *testing.T) {
	for name, c := range map[string]struct {
		other    synth.Interferer
		dB, sinr float64
	}{
		"comb":  {synth.Lines(-1200, 1200, 50.03), 10, 6.5},
		"crowd": {synth.Crowd(-1100, 1100, 12), 20, 4.5},
		"Morse": {synth.Lines(230, 230, 1).Keyed(0.06), 20, 8},
		"RTTY":  {synth.FSK(115, 170, 45.45, 2), 20, 4.7},
	} {
		s, _ := open(c.other.Add(slices.Clone(clean), c.dB))
		synth.Within(t, name, sinr(s), c.sinr, 16)
	}
}

func TestSparksAreMarkedAsSayingNothing(t *testing.T) {
	s, removed := open(synth.Sparks(100).Add(slices.Clone(clean), 20))
	synth.Within(t, "time", float64(removed.Time), 0.1, 0.25)
	const period = 18 // symbols
	for start := period - synth.Lead%period; start < len(symbols); start += 10 * period {
		synth.Within(t, "kept of a spark", float64(s.Kept(acquire.Window{Start: start, Length: 2})), 0, 0.5)
		synth.Near(t, "kept between two", float64(s.Kept(acquire.Window{Start: start + 7, Length: 6})), 1, 0)
	}
}

func TestOurOwnSignalIsLeftAlone(t *testing.T) {
	words := synth.Send(synth.Words("so:n=22,k=11"), 1).Symbols // mostly silence between its groups
	for name, x := range map[string][]complex64{
		"steady": clean,
		"noise":  synth.Channel{SNR: -20}.Render(symbols),
		"echoes": synth.Channel{SNR: 25, Paths: synth.EqualFading(1e-3, 0, 3.3)}.Render(symbols),
		"sparse": synth.Channel{SNR: 30}.Render(words),
	} {
		_, removed := open(x)
		if removed != (cancel.Removed{}) || new(cancel.Blind).Crowded(x[:2*cancel.ProbeSymbols]) {
			t.Errorf("%s: %+v is removed, or it is taken for crowded", name, removed)
		}
	}
}

// Equal paths make a comb of a flat spectrum, as the narrow pulse has. Paths under a symbol apart
// that cancel leave only the edges, which can still pass for narrow signals.
func TestEchoesAreNoCrowd(t *testing.T) {
	const size, probes = 2 * cancel.ProbeSymbols, 40
	flat := synth.Noise(-930, 930)(size*probes + 100)
	var blind cancel.Blind
	for _, delays := range [][]int{{2}, {3}, {9}, {40}, {2, 7}, {3, 5, 12}} {
		x := slices.Clone(flat)
		for i, delay := range delays {
			kernel.AddTimes(x[:size*probes], flat[delay:], [...]complex64{-1, 1i, 1}[i])
		}
		crowded := 0
		for probe := range slices.Chunk(x[:size*probes], size) {
			if blind.Crowded(probe) {
				crowded++
			}
		}
		if crowded > 0 {
			t.Errorf("echoes at %v samples: %d of %d probes are crowded", delays, crowded, probes)
		}
	}
}

// An echo gives words deep dips, and the silence beside them lowers the level further.
func TestEdgeOfABurstIsNoCrowd(t *testing.T) {
	const size = 2 * cancel.ProbeSymbols
	b := synth.Send(synth.Ladder(8, 5, 6), 700)
	silence := make([]complex64, cancel.ProbeSymbols)
	var blind cancel.Blind
	crowded := 0
	for i, delay := range []float64{1, 2, 2.3, 3} {
		echo := synth.Channel{SNR: 32, Seed: uint64(i), Paths: []synth.Path{synth.Steady(0, 0), synth.Steady(delay, -3)}}
		x := echo.Render(slices.Concat(silence, b.Symbols))
		start := 2 * (synth.Lead + len(silence))
		for end := start; end < start+size/4; end += 2 {
			if blind.Crowded(x[end-size : end]) {
				crowded++
			}
		}
	}
	if crowded > 0 {
		t.Errorf("%d probes are crowded", crowded)
	}
}

func TestRarePulsesAreNoCrowd(t *testing.T) {
	x := slices.Clone(clean[:2*cancel.ProbeSymbols])
	synth.Lines(230, 230, 1).Add(x[400:600], 40)
	if new(cancel.Blind).Crowded(x) {
		t.Error("a pulse of a fifth of the time is taken for one")
	}
}

func TestNeighbourBeyondReachIsNoCrowd(t *testing.T) {
	x := synth.Noise(1150, 1400).Add(slices.Clone(clean), 20)[:2*cancel.ProbeSymbols]
	if (&cancel.Blind{Reach: 0.58}).Crowded(x) || !new(cancel.Blind).Crowded(x) {
		t.Error("it must count only within reach")
	}
}

func TestSearchSeesAndCleansACrowdedBand(t *testing.T) {
	for name, other := range map[string]synth.Interferer{"FT8": synth.FSK(-300, 6.25, 6.25, 8), "sparks": synth.Sparks(100)} {
		var blind cancel.Blind
		x := other.Add(slices.Clone(clean), 20)
		if !blind.Crowded(x[:2*cancel.ProbeSymbols]) {
			t.Errorf("%s is not seen", name)
		}
		blind.Clean(x, 2)
		s, _ := synth.Signal(x)
		synth.Within(t, name, sinr(s), 2, 16)
	}
}

// The first pass has 4.5 dB, and this code needs 6.
func TestPassesFillTheNotch(t *testing.T) {
	scheme := synth.Ladder(4, 18, 35)
	b := synth.Send(scheme, 256)
	x := synth.Noise(-500, -140).Add(synth.Channel{SNR: 16}.Render(b.Symbols), 20)
	lock := burst.Lock{Timing: synth.Nominal, Header: b.Header, Preamble: b.Preamble, Interfered: true}
	a := burst.NewDecoder(synth.Filter(), "").Decode([][]complex64{x}, lock, scheme, nil)
	if !a.Done || a.Passes < 2 || a.Hypothesis != "" || len(a.Sync.Profile.Delays) != 1 {
		t.Errorf("done is %v after %d passes, by %q, with paths at %v", a.Done, a.Passes, a.Hypothesis, a.Sync.Profile.Delays)
	}
}

// Q that is stronger by g and turned by φ has an image of |1 − ge^iφ|² / |1 + ge^iφ|². Q that is
// late by a quarter symbol has one of (π/4)²/12.
func TestImageIsMeasuredAndRemoved(t *testing.T) {
	scheme := synth.Ladder(8, 5, 6)
	b := synth.Send(scheme, 700)
	for _, c := range []struct{ offset, dB, radians, late, image float64 }{
		{0, 2, 0.17, 0, 0.0204}, {0.02, 2, 0.17, 0, 0.0204}, {0.0125, 0, 0, 0.5, 0.051},
	} {
		timing := synth.Nominal
		timing.Offset = c.offset
		x := synth.Channel{SNR: 32, Carrier: timing.Carrier}.Render(b.Symbols)
		synth.Unbalance(x, c.dB, c.radians, c.late)
		a := bursttest.Told(scheme, b, x, timing)
		if !a.Done {
			t.Errorf("%+v: lost", c)
		}
		synth.Near(t, "image", float64(a.Removed.Image), c.image, 0.2*c.image)
	}
}
