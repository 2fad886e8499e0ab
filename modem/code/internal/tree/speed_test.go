package tree_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

func BenchmarkDemodulate(b *testing.B) {
	for _, row := range []struct {
		spec  string
		looks int
		snrDB float64
	}{
		{"so:n=22,k=11", 1, -3},
		{"so:n=22,k=11", 1, 15},
		{"so:n=22,k=11", 1, 30},
		{"so:n=22,k=11", 3, -3},
		{"so:n=14,k=11", 1, 3},
		{"so:n=22,k=7", 1, -3},
		{"so:n=22,k=4", 1, -3},
		{"so:n=22,k=11,taps=3", 1, -3},
	} {
		b.Run(fmt.Sprintf("%s/looks=%d/%gdB", row.spec, row.looks, row.snrDB), func(b *testing.B) {
			c, rng := parse(b, row.spec), rand.New(rand.NewPCG(1, 1))
			words := make([]code.Reception, 200)
			for i := range words {
				words[i], _ = reception(rng, c, row.looks, row.snrDB, 0.3, 1)
			}
			d := c.NewDemodulator()
			b.ReportAllocs()
			for b.Loop() {
				d.Demodulate(words)
			}
			b.ReportMetric(b.Elapsed().Seconds()*1e6/float64(b.N*len(words)), "µs/word")
		})
	}
}

// BenchmarkDecode cycles through words that crossed two-tap Rayleigh fading.
// Nearly all of a long code's effort goes on the rare deep fades, so it gets
// many more words.
func BenchmarkDecode(b *testing.B) {
	run := func(spec string, snrDB float64, words int, decoders ...string) {
		for _, name := range decoders {
			b.Run(fmt.Sprintf("%s/%gdB/%s", spec, snrDB, name), func(b *testing.B) {
				c, rng := parse(b, spec), rand.New(rand.NewPCG(1, 1))
				d, bits := decoder(b, c, name), make([]byte, c.Shape().Bits)
				looks := make([]code.Look, words)
				for i := range looks {
					looks[i] = receive(rng, c, rng.IntN(1<<len(bits)), snrDB, 1, 1)
				}
				metrics := 0
				for b.Loop() {
					for i := range looks {
						effort := d.Decode(bits, looks[i:i+1])
						if metrics += effort.Metrics; effort.Abandoned {
							b.Fatal("a search was abandoned")
						}
					}
				}
				b.ReportMetric(float64(metrics)/float64(b.N*words*len(bits)), "metrics/bit")
				b.ReportMetric(float64(b.N*words)/b.Elapsed().Seconds(), "words/s")
			})
		}
	}
	for k := 11; k <= 15; k += 2 {
		for _, snrDB := range []float64{5, 10} {
			run(fmt.Sprintf("so:n=%d,k=%d", 2*k, k), snrDB, 2000, "f2", "tight", "auto")
		}
	}
	run("so:n=48,k=24", 15, 20000, "auto")
}
