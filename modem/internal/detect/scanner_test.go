package detect_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/modem/internal/detect"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

const (
	perSymbol = 2   // samples
	lead      = 300 // symbols of noise before a preamble
)

var preambles = map[string]*phy.Preamble{
	"4 groups": phy.Preamble4, "6 groups": phy.Preamble6, "12 groups": phy.Preamble12, "96 groups": phy.Preamble96,
}

var pulse = phy.WidePulse

// A scene is a preamble's sync words among random signs, in noise of unit variance.
type scene struct {
	preamble *phy.Preamble
	snr      float64   // Es/N0, dB
	paths    []float64 // delays in symbols, of equal power; by default one path
	clock    float64   // error, symbols per symbol

	carrier func(symbol float64) float64 // added to a random offset, in cycles per symbol
	damage  func(x []complex64, rng *rand.Rand)
}

func gaussian(rng *rand.Rand) complex64 {
	return complex64(complex(rng.NormFloat64(), rng.NormFloat64()) / math.Sqrt2)
}

func noise(rng *rand.Rand, n int) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = gaussian(rng)
	}
	return x
}

func (s scene) record(rng *rand.Rand) (x []complex64, offset float64) {
	symbols := make([]complex64, s.preamble.Symbols()+2*lead)
	for k := range s.preamble.Symbols() {
		symbols[lead+k] = complex(float32(2*rng.IntN(2)-1), 0)
	}
	for _, group := range s.preamble.Groups {
		for k := range phy.WordSymbols {
			symbols[lead+group+phy.SlotSymbols+k] = complex(phy.SyncSymbol(k), 0)
		}
	}
	if s.paths == nil {
		s.paths = []float64{0}
	}
	x, offset = noise(rng, perSymbol*len(symbols)), 0.2*rng.Float64()-0.1
	path, shape, late := make([]complex64, len(x)), dsp.NewInterpolator(pulse.At, 6), rng.Float64()/2
	for _, delay := range s.paths {
		shape.Sample(path, symbols, -delay-late, (1+s.clock)/perSymbol)
		gain, turns := math.Sqrt(math.Pow(10, s.snr/10)/perSymbol/float64(len(s.paths))), rng.Float64()
		for i, v := range path {
			if turns += offset / perSymbol; s.carrier != nil {
				turns += s.carrier(max(0, float64(i)/perSymbol-lead)) / perSymbol
			}
			x[i] += v * complex64(cmplx.Rect(gain, 2*math.Pi*turns))
		}
	}
	if s.damage != nil {
		s.damage(x, rng)
	}
	return x, offset
}

// scan returns the candidates that start in x, and checks that none comes later
// than Searched says.
func scan(t testing.TB, s *detect.Scanner, x []complex64, longest *phy.Preamble, until int) (found []detect.Candidate) {
	for s.Restart(0); s.Searched(longest) < int64(until); {
		first, n := s.Needs()
		window := make([]complex64, n)
		for i := range window {
			if at := int(first) + i; at >= 0 && at < len(x) {
				window[i] = x[at]
			}
		}
		searched := map[*phy.Preamble]int64{}
		for _, p := range phy.Preambles {
			searched[p] = s.Searched(p)
		}
		for _, c := range s.Feed(nil, [][]complex64{window}) {
			if found = append(found, c); c.Start < searched[c.Preamble] {
				t.Errorf("%+v comes after the search had passed %d", c, searched[c.Preamble])
			}
		}
	}
	return found
}

// detected returns the share of trials in which a candidate has the right preamble,
// lies on a path and, if the carrier is steady, within a bin and a half of it.
func (s scene) detected(t testing.TB, trials int) float64 {
	rng, scanner, hits := rand.New(rand.NewPCG(1, 2)), detect.NewScanner(pulse, perSymbol, 0.25, 1), 0
	slack := 1.5 + math.Abs(s.clock)*float64(s.preamble.Symbols())
	for range trials {
		x, offset := s.record(rng)
		if slices.ContainsFunc(scan(t, scanner, x, s.preamble, perSymbol*(lead+50)), func(c detect.Candidate) bool {
			onPath := func(delay float64) bool { return math.Abs(float64(c.Start)/perSymbol-lead-delay) <= slack }
			return c.Preamble == s.preamble && (onPath(0) || slices.ContainsFunc(s.paths, onPath)) && (s.carrier != nil || math.Abs(c.Offset-offset) < 0.033)
		}) {
			hits++
		}
	}
	return float64(hits) / float64(trials)
}

func trialsFor(h *phy.Preamble) int { return 3 + 30_000/h.Symbols() }

func TestHeadsAreFoundAtTheirThresholds(t *testing.T) {
	for name, snr := range map[string]float64{"4 groups": -2, "6 groups": -4, "12 groups": -6, "96 groups": -11} {
		if share := (scene{preamble: preambles[name], snr: snr}).detected(t, trialsFor(preambles[name])); share < 0.9 {
			t.Errorf("%s preamble at %g dB: %.2f found", name, snr, share)
		}
	}
}

// loudFor makes the first fifth of every period, in symbols, 40 dB louder.
func loudFor(period int) func([]complex64, *rand.Rand) {
	return func(x []complex64, rng *rand.Rand) {
		for i, phase := 0, rng.IntN(perSymbol*period); i < len(x); i++ {
			if (i+phase)%(perSymbol*period) < perSymbol*period/5 {
				x[i] += 200 * gaussian(rng)
			}
		}
	}
}

func TestHeadsAreFoundOnHardChannels(t *testing.T) {
	const doppler = 200.0 / (2400 * 2400) // 200 Hz/s at 2400 symbols/s
	for what, s := range map[string]scene{
		"six paths":        {snr: 10, paths: []float64{0, 5.5, 11, 19.3, 26, 32}},
		"three weak paths": {snr: 3, paths: []float64{0, 13.4, 32}},
		"500 ppm":          {snr: 0, clock: 500e-6},
		"drift":            {snr: 3, carrier: func(symbol float64) float64 { return doppler * min(symbol, 4000) }},
		"a carrier step":   {snr: 6, carrier: func(symbol float64) float64 { return 0.15 * math.Floor(min(symbol/250, 1)) }},
		"short telegrams":  {snr: 6, damage: loudFor(60)},
		"long telegrams":   {snr: 6, damage: loudFor(700)},
		"gain steps": {snr: 3, damage: func(x []complex64, rng *rand.Rand) {
			for i, phase := 0, rng.IntN(200); i < len(x); i++ {
				x[i] *= complex(float32(1+31*((i+phase)/100%2)), 0)
			}
		}},
	} {
		for name, preamble := range preambles {
			s.preamble = preamble
			if share := s.detected(t, 1+trialsFor(preamble)/3); share < 0.9 {
				t.Errorf("%s preamble with %s: %.2f found", name, what, share)
			}
		}
	}
}

// Each candidate costs an attempt at a header, as long as scanning a thousand samples.
func TestNoiseGivesFewCandidates(t *testing.T) {
	const n = 1 << 19
	rng := rand.New(rand.NewPCG(3, 4))
	for _, level := range []complex64{1e-9, 1e9} {
		x := noise(rng, n)
		for i := range x {
			x[i] *= level
		}
		found := scan(t, detect.NewScanner(pulse, perSymbol, 0.25, 1), x, phy.Preamble12, n)
		if len(found) > n/4000 || slices.ContainsFunc(found, func(c detect.Candidate) bool { return c.Score > 1.3 }) {
			t.Errorf("%d candidates in %d samples of noise at level %g, or a clear one", len(found), n, real(level))
		}
	}
}

// A brief signal of 100 Hz is keyed once in each slot of a waveform of 2300 Hz.
func TestSignalKeyedOnceASlotIsNoRepeatedPreamble(t *testing.T) {
	const slot = perSymbol * phy.SlotSymbols
	rng := rand.New(rand.NewPCG(5, 6))
	x := make([]complex64, 2*perSymbol*phy.Preamble96.Symbols())
	for keyed := range slices.Chunk(x, slot) {
		phase := 2 * math.Pi * rng.Float64()
		for i := range keyed {
			keyed[i] = complex64(cmplx.Rect(1, phase))
		}
	}
	found := scan(t, detect.NewScanner(pulse, perSymbol, 0.25, 1), x, phy.Preamble96, len(x)/4)
	found = slices.DeleteFunc(found, func(c detect.Candidate) bool { return !c.Preamble.Repeated() })
	if len(found) > 2 {
		t.Errorf("%d candidates", len(found))
	}
}
