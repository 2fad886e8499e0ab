package tree_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

func BenchmarkDemodulate(b *testing.B) {
	for _, row := range []struct {
		spec, decoder string
		looks         int
		snrDB         float64
	}{
		{"so:n=22,k=11", "exhaustive", 1, -3},
		{"so:n=22,k=11", "auto", 1, 15},
		{"so:n=22,k=11", "auto", 1, 30},
		{"so:n=22,k=11", "exhaustive", 3, -3},
		{"so:n=14,k=11", "exhaustive", 1, 3},
		{"so:n=22,k=7", "exhaustive", 1, -3},
		{"so:n=22,k=4", "exhaustive", 1, -3},
		{"so:n=22,k=11,taps=3", "exhaustive", 1, -3},
	} {
		b.Run(fmt.Sprintf("%s/%s/looks=%d/%gdB", row.spec, row.decoder, row.looks, row.snrDB), func(b *testing.B) {
			c, rng := parse(b, row.spec), rand.New(rand.NewPCG(1, 1))
			words := make([]code.Reception, 200)
			for i := range words {
				words[i], _ = reception(rng, c, row.looks, row.snrDB, 1, 0)
			}
			d := searchDemodulator(b, c, row.decoder)
			b.ReportAllocs()
			for b.Loop() {
				d.Demodulate(words)
			}
			b.ReportMetric(b.Elapsed().Seconds()*1e6/float64(b.N*len(words)), "µs/word")
		})
	}
}

// fadedWords returns words that crossed two-tap Rayleigh fading.
func fadedWords(c code.Code, snrDB float64, count int) []code.Look {
	rng, looks := rand.New(rand.NewPCG(1, 1)), make([]code.Look, count)
	for i := range looks {
		looks[i] = receive(rng, c, rng.IntN(1<<c.Shape().Bits), snrDB, 1, 1)
	}
	return looks
}

// race lets decoders take turns on the same words, so that their ratios hold on
// a machine whose speed wanders.
func race(b *testing.B, spec string, snrDB float64, count int, names ...string) {
	const turn = 50 // words
	c := parse(b, spec)
	words, bits := fadedWords(c, snrDB, count), make([]byte, c.Shape().Bits)
	type racer struct {
		code.Decoder
		metrics int
		took    time.Duration
	}
	racers := make([]racer, len(names))
	for i, name := range names {
		racers[i].Decoder = decoder(b, c, name)
	}
	for b.Loop() {
		for looks := range slices.Chunk(words, turn) {
			for i := range racers {
				r, start := &racers[i], time.Now()
				for w := range looks {
					effort := r.Decode(bits, looks[w:w+1])
					if r.metrics += effort.Metrics; effort.Abandoned {
						b.Fatal("a search was abandoned")
					}
				}
				r.took += time.Since(start)
			}
		}
	}
	for i, r := range racers {
		b.ReportMetric(float64(r.metrics)/float64(b.N*count*len(bits)), names[i]+"-metrics/bit")
		b.ReportMetric(float64(b.N*count)/r.took.Seconds(), names[i]+"-words/s")
	}
}

func BenchmarkWusCodes(b *testing.B) {
	for k := 11; k <= 15; k += 2 {
		for _, snrDB := range []float64{5, 10} {
			spec := fmt.Sprintf("so:n=%d,k=%d", 2*k, k)
			b.Run(fmt.Sprintf("%s/%gdB", spec, snrDB), func(b *testing.B) { race(b, spec, snrDB, 2000, "f2", "tight", "auto") })
		}
	}
}

// Nearly all of a long code's effort goes on the rare deep fades, so it needs
// many more words.
func BenchmarkLongCode(b *testing.B) { race(b, "so:n=48,k=24", 15, 20000, "auto") }
