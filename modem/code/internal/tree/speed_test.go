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
		{"so:n=22,k=11", 1, 20},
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
