package turbo

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/kernel/bcjr"
)

// send sets llr from the first n bits of the stream, as QPSK at an Es/N0 in dB.
func send(r *rand.Rand, c *Code, llr []float32, word []byte, n int, snr float64) {
	s := math.Pow(10, snr/10)
	clear(llr)
	for i := range n {
		at := c.Position(i)
		llr[at] += float32(2*s*float64(1-2*int(word[at])) + 2*math.Sqrt(s)*r.NormFloat64())
	}
}

// lost counts the words that 16 iterations do not decode.
func lost(k, n int, snr float64, words int) (count int) {
	r, c := rand.New(rand.NewPCG(3, 4)), New(k)
	llr := make([]float32, c.Len())
	var d Decoder
	for range words {
		data := randomBits(r, k)
		send(r, c, llr, c.Encode(data), n, snr)
		d.Reset(c)
		d.Load(llr, nil)
		for i := 1; !bytes.Equal(d.Iterate(), data); i++ {
			if i == 16 {
				count++
				break
			}
		}
	}
	return count
}

// bound returns the Es/N0 of QPSK at which the best code of k bits in n loses a
// given share of words, by the normal approximation k = nC − √(nV)·Q⁻¹(ε) + ½·log₂ n.
func bound(k, n int, loss float64) float64 {
	for snr := -10.0; ; snr += 0.01 {
		s := math.Pow(10, snr/10)
		var mean, square float64
		for z := -6.0; z < 6; z += 0.1 {
			density := 1 - math.Log2(1+math.Exp(-2*s-2*math.Sqrt(s)*z))
			w := 0.1 * math.Exp(-z*z/2) / math.Sqrt(2*math.Pi)
			mean, square = mean+w*density, square+w*density*density
		}
		n := float64(n)
		if n*mean-math.Sqrt(2*n*(square-mean*mean))*math.Erfcinv(2*loss)+math.Log2(n)/2 >= float64(k) {
			return snr
		}
	}
}

func TestNearTheFiniteLengthBound(t *testing.T) {
	for _, c := range []struct {
		k, n int
		gap  float64 // dB
	}{
		{160, 960, 1.1}, {160, 320, 0.9}, {1056, 3168, 0.8}, {1056, 1408, 0.8},
		{12032, 72192, 0.85}, {12032, 24064, 0.7}, {12032, 13750, 0.6},
	} {
		words, limit := 20+50000/c.k, bound(c.k, c.n, 0.1)
		if n := lost(c.k, c.n, limit+c.gap, words); n > words/10 {
			t.Errorf("%d bits in %d: %d of %d lost %v dB above the bound", c.k, c.n, n, words, c.gap)
		}
		if n := lost(c.k, c.n, limit-0.3, words/5); n <= words/50 {
			t.Errorf("%d bits in %d: only %d of %d lost below the bound", c.k, c.n, n, words/5)
		}
	}
}

// With 10 data bits, the posteriors of the first trellis are sums over 1024 words.
func TestPosteriorsMatchBruteForce(t *testing.T) {
	const k = 10
	r, c := rand.New(rand.NewPCG(5, 6)), New(k)
	n := lanes * c.rows
	llr, got := make([]float32, c.Len()), make([]float32, c.Len())
	var d Decoder
	var miss, size float64
	for range 20 {
		send(r, c, llr, c.Encode(randomBits(r, k)), k+4*n, -6)
		clear(llr[3*n:])
		sums := make([][2]float64, 3*n)
		for number := range 1 << k {
			data := make([]byte, k)
			for i := range data {
				data[i] = byte(number >> i & 1)
			}
			word, cost := c.Encode(data)[:3*n], 0.0
			for i, b := range word {
				cost += float64(b) * float64(llr[i])
			}
			for i, b := range word {
				sums[i][b] += math.Exp(-cost)
			}
		}
		d.Reset(c)
		d.Load(llr, everyPlace(c))
		d.Iterate()
		d.Extrinsic(got)
		for i, s := range sums {
			want := (s[0] - s[1]) / (s[0] + s[1])
			miss, size = miss+math.Abs(math.Tanh(float64(got[i]+llr[i])/2)-want), size+math.Abs(want)
		}
	}
	if miss > 0.02*size {
		t.Errorf("soft bits are out by %.3f of their size", miss/size)
	}
}

func everyPlace(c *Code) (sources []int32) {
	for i := range c.Len() {
		sources = append(sources, int32(i))
	}
	return sources
}

func TestExtrinsicFillsInWhatWasNotSent(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	var d Decoder
	for _, k := range []int{32800, 32, 520, 1001} {
		c := New(k)
		word, sources := c.Encode(randomBits(r, k)), everyPlace(c)
		llr, extrinsic := make([]float32, c.Len()), make([]float32, c.Len())
		d.Reset(c)
		d.Load(llr, nil)
		if d.Iterate(); d.Certainty() > 0.05 {
			t.Errorf("%d bits: certainty %v from nothing", k, d.Certainty())
		}
		send(r, c, llr, word, 2*k, 6)
		allocations := testing.AllocsPerRun(1, func() {
			d.Reset(c)
			d.Load(llr, sources)
			for range 4 {
				d.Iterate()
			}
			d.Extrinsic(extrinsic)
		})
		if allocations > 0 || d.Certainty() < 0.99 || d.Certainty() > 1 {
			t.Errorf("%d bits: %v allocations, certainty %v", k, allocations, d.Certainty())
		}
		for i, b := range word {
			if extrinsic[i]*float32(1-2*int(b)) <= 0 {
				t.Fatalf("%d bits: bit %d is %d, with LLR %v", k, i, b, extrinsic[i])
			}
		}
	}
}

func TestRepeatsAddUp(t *testing.T) {
	var d Decoder
	d.Reset(New(32))
	data := d.Load([]float32{1, -3, 20, 20, -2}, []int32{0, 0, 1, 1, 2})
	if !bytes.Equal(data[:4], []byte{1, 0, 1, 0}) {
		t.Errorf("the data starts with %v", data[:4])
	}
	d.Iterate()
	got := make([]float32, 5)
	d.Extrinsic(got)
	for i, want := range []float32{-3, 1, bcjr.Limit - 20, bcjr.Limit - 20, 0} {
		if math.Abs(float64(got[i]-want)) > 0.2 {
			t.Errorf("the others say %v of LLR %d, want %v", got[i], i, want)
		}
	}
}

func BenchmarkIterate(b *testing.B) {
	for _, k := range []int{160, 1056, 12032} {
		b.Run(fmt.Sprint(k), func(b *testing.B) {
			r, c := rand.New(rand.NewPCG(1, 2)), New(k)
			llr := make([]float32, c.Len())
			send(r, c, llr, c.Encode(randomBits(r, k)), 2*k, 0)
			var d Decoder
			d.Reset(c)
			d.Load(llr, nil)
			for b.Loop() {
				d.Iterate()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*k), "ns/bit")
		})
	}
}

func BenchmarkNew(b *testing.B) {
	for i := 0; b.Loop(); i++ {
		New(12000 + i%100)
	}
}

// BenchmarkThreshold finds the Es/N0 of QPSK at which 10% of words are lost, and
// looks for a floor a little above it.
func BenchmarkThreshold(b *testing.B) {
	for _, k := range []int{160, 1056, 12032} {
		for _, rate := range [][2]int{{1, 6}, {1, 4}, {1, 3}, {1, 2}, {2, 3}, {3, 4}, {5, 6}, {7, 8}} {
			b.Run(fmt.Sprintf("%d/%d:%d", k, rate[0], rate[1]), func(b *testing.B) {
				n, words := k*rate[1]/rate[0], 100+400000/k
				limit := bound(k, n, 0.1)
				snr := limit + 0.2
				for lost(k, n, snr, words) > words/10 {
					snr += 0.05
				}
				margin := 0.5 + 28/math.Sqrt(float64(k))
				b.ReportMetric(snr, "dB")
				b.ReportMetric(snr-limit, "dB-over-bound")
				b.ReportMetric(float64(lost(k, n, snr+margin, 3000)), fmt.Sprintf("of-3000-lost-%.1f-dB-up", margin))
			})
		}
	}
}
