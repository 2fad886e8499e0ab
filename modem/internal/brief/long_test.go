package brief

import (
	"flag"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

var long = flag.Bool("long", false, "run the measurements of docs/brief.md, which take some minutes each")

// measurement registers a subtest that runs only under -long.
func measurement(t *testing.T, name string, run func(*testing.T)) {
	if *long {
		t.Run(name, run)
	}
}

// TestFalseMessages checks a few minutes of noise, and under -long a day of it and
// 100 000 bursts near threshold.
func TestFalseMessages(t *testing.T) {
	noise := func(t *testing.T, seconds int) {
		tr := trial{}.complete()
		rng := rand.New(rand.NewPCG(6, 0))
		r := NewReceiver(tr.config)
		var got []Burst
		for range seconds / 60 {
			got = r.Append(got, tr.send(t, rng, Modulate(Message{}), placement{start: -Symbols}, 60*80))
		}
		got = r.Flush(got)
		t.Logf("%d s of noise: %d messages, %+v", seconds, len(got), r.Stats())
		if len(got) > 0 || r.Stats().Undecoded > 0 {
			t.Fail()
		}
	}
	noise(t, 180)
	measurement(t, "noise", func(t *testing.T) { noise(t, 24*3600) })
	measurement(t, "bursts", func(t *testing.T) {
		trials := []trial{{ebN0: 4}, {ebN0: 6.5, profile: "moderate"}, {ebN0: 4}, {ebN0: 6.5, profile: "poor"}}
		for batch := range 20 {
			tr := trials[batch%len(trials)]
			tr.drift = 1
			tr.config = Config{Antennas: 1, MaxFrequency: 0.1}
			lost, wrong, stats := tr.run(t, uint64(100+batch), 5000)
			t.Logf("%g dB %s: of 5000, %d lost and %d wrong; %d checks", tr.ebN0, tr.profile, lost, wrong, stats.Checks)
			if wrong > 0 {
				t.Fail()
			}
		}
	})
}

// TestCodewordsAlone tries a burst without fixed symbols: the receiver ignores
// them, and their energy is not counted.
func TestCodewordsAlone(t *testing.T) {
	if lost := (trial{ebN0: 6}).runWithoutFixed(t, 5); lost > 0 {
		t.Errorf("%d of 5 lost", lost)
	}
	measurement(t, "sweep", func(t *testing.T) {
		for _, row := range []struct {
			profile string
			levels  []float64
		}{{"", []float64{3.5, 4, 4.5, 5}}, {"moderate", []float64{7, 12, 20}}, {"poor", []float64{7, 12, 20}}} {
			for _, ebN0 := range row.levels {
				lost := trial{ebN0: ebN0, profile: row.profile, drift: 1}.runWithoutFixed(t, 150)
				t.Logf("%g dB %s: %d of 150 lost", ebN0, row.profile, lost)
			}
		}
	})
}

func (tr trial) runWithoutFixed(t *testing.T, bursts int) (lost int) {
	tr.config = narrow
	tr.ebN0 += 10 * math.Log10(frameSymbols/(frameSymbols-1.0))
	tr = tr.complete()
	rng := rand.New(rand.NewPCG(7, 0))
	w, d := newWindow(narrow.SamplesPerSymbol(), 1), newDetector(1, 0)
	s := new(searcher)
	for range bursts {
		m, at := randomMessage(rng), tr.randomPlacement(rng)
		at.start += leadSymbols
		w.load(tr.send(t, rng, Modulate(m), at, windowSymbols), 0)
		var best candidate
		for channel := -2; channel <= 2; channel++ {
			for _, c := range s.search(nil, w, channel) {
				if c.strength > best.strength {
					best = c
				}
			}
		}
		if best.score == 0 || !d.detectWithoutFixed(w, best).equal(m) {
			lost++
		}
	}
	return lost
}

// detectWithoutFixed takes the carrier and the gain from the squared words. That
// leaves a sign open, so both are tried.
func (d *detector) detectWithoutFixed(w *window, c candidate) Message {
	at, _ := d.tune(w, c)
	p := d.direct[0]
	for s, spread := range []float64{4 * minSpread, usualSpread / 2, usualSpread} {
		blind := *fadingScanner
		if s == 0 {
			blind = *steadyScanner
		}
		blind.fixedWeight = 0
		f := fit{placement: d.scan(&blind, at), spread: spread}
		p.measure(f.placement)
		b := p.beliefFromSquares(spread)
		for range 2 {
			found, ok := d.iterate(f, b, listSizes[:])
			if ok {
				return found.Message
			}
			for word := range b {
				b[word] = -b[word]
			}
		}
	}
	return Message{}
}

// beliefFromSquares smooths the square of the gain, and follows its nearer root
// from cell to cell.
func (p *path) beliefFromSquares(spread float64) (b belief) {
	var cells [cellCount]observation
	for word, v := range p.words {
		if !isFixed(word) {
			noise := p.noiseOf(word)
			weight := 1 / (noise * (2*noise + 4*p.power))
			cells[word/2].sum += cx.Scale128(v*v, weight)
			cells[word/2].weight += weight
		}
	}
	squares := fading{power: 2 * p.power * p.power, spread: math.Sqrt2 * spread}.smooth(&cells)
	var last complex128
	for word, v := range p.words {
		gain := cmplx.Sqrt(squares[word/2].gain)
		if cx.Dot128(gain, last) < 0 {
			gain = -gain
		}
		last = gain
		if !isFixed(word) {
			b[word] = math.Tanh(2 * cx.Dot128(gain, v) / p.noiseOf(word))
		}
	}
	return b
}
