package qam

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

func eachSize(t *testing.T, test func(t *testing.T, c *Constellation, size int)) {
	for size := 2; size <= 8; size += 2 {
		t.Run(fmt.Sprint(1<<size), func(t *testing.T) { test(t, New(size), size) })
		t.Run(fmt.Sprint("shaped ", 4<<size), func(t *testing.T) { test(t, NewShaped(size+2), size+2) })
	}
}

// points returns the symbol of each label, whose bit 2p+axis belongs to plane p.
func points(c *Constellation) []complex128 {
	all := make([]complex128, 1<<(2*c.planes))
	for label := range all {
		var symbol [1]complex64
		var b [2 * maxPlanes]byte
		for i := range b {
			b[i] = byte(label >> i & 1)
		}
		c.Map(symbol[:], b[:], []int32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, 2, 1)
		all[label] = complex128(symbol[0])
	}
	return all
}

func TestGrayWithUnitPower(t *testing.T) {
	eachSize(t, func(t *testing.T, c *Constellation, size int) {
		all, power, peak, neighbours := points(c), 0.0, 0.0, 0
		rising := slices.Sorted(slices.Values(c.levels))
		steps := func(a, b float64) int {
			apart := slices.Index(rising, float32(a)) - slices.Index(rising, float32(b))
			return max(apart, -apart)
		}
		for a, x := range all {
			power, peak = power+real(x*cmplx.Conj(x))/float64(len(all)), max(peak, cmplx.Abs(x))
			if (real(x) < 0) != (a&1 == 1) || (imag(x) < 0) != (a&2 == 2) {
				t.Errorf("plane 0 of label %b is not the sign of %v", a, x)
			}
			for b, y := range all[:a] {
				if steps(real(x), real(y))+steps(imag(x), imag(y)) == 1 {
					neighbours++
					if bits.OnesCount(uint(a^b)) != 1 {
						t.Errorf("%b and %b are neighbours", a, b)
					}
				}
			}
		}
		side := 1 << (size / 2)
		if math.Abs(power-1) > 1e-6 || math.Abs(peak-float64(c.Peak())) > 1e-6 || neighbours != 2*side*(side-1) {
			t.Errorf("power %v, peak %v against %v, %d neighbours", power, peak, c.Peak(), neighbours)
		}
	})
}

// observe returns noisy symbols at SNRs around where each size is used, and priors.
func observe(c *Constellation, n int) (y []complex64, precision, prior []float32) {
	r := rand.New(rand.NewPCG(1, uint64(n)))
	all := points(c)
	for i := range n {
		p := float64(len(all)) * math.Exp(r.NormFloat64()) / 2
		y = append(y, complex64(all[r.IntN(len(all))]+complex(r.NormFloat64(), r.NormFloat64())/complex(math.Sqrt(2*p), 0)))
		precision = append(precision, float32(p)*float32(min(i%9, 1)))
		for range 2 * c.planes {
			prior = append(prior, float32(3*r.NormFloat64()))
		}
	}
	return y, precision, prior
}

// The lengths cover the vector kernels, the Go tail, and both together.
func TestAgainstSumsOverAllPoints(t *testing.T) {
	eachSize(t, func(t *testing.T, c *Constellation, size int) {
		all := points(c)
		for _, n := range []int{0, 3, 8, min(303, 3+30_000/len(all))} {
			y, precision, priors := observe(c, n)
			for _, prior := range [][]float32{nil, priors} {
				llr, mean, variance := make([]float32, n*size), make([]complex64, n), make([]float32, n)
				c.Demap(llr, y, precision, prior)
				c.Moments(mean, variance, y, precision, prior)
				for i := range n {
					at := func(bit int) int { return bit/2*2*n + 2*i + bit%2 }
					var sums, tops [2 * maxPlanes][2]float64
					var first complex128
					var second float64
					for label, x := range all {
						w := math.Exp(-float64(precision[i]) * math.Pow(cmplx.Abs(complex128(y[i])-x), 2))
						for bit := range size {
							if prior != nil && label>>bit&1 == 1 {
								w *= math.Exp(-float64(prior[at(bit)]))
							}
						}
						for bit := range size {
							sums[bit][label>>bit&1] += w
							tops[bit][label>>bit&1] = max(tops[bit][label>>bit&1], w)
						}
						first, second = first+complex(w, 0)*x, second+w*real(x*cmplx.Conj(x))
					}
					for bit := range size {
						want := math.Log(tops[bit][0] / tops[bit][1])
						if prior != nil {
							want = math.Log(sums[bit][0]/sums[bit][1]) - float64(prior[at(bit)])
						}
						if got := float64(llr[at(bit)]); !(math.Abs(min(max(got, -40), 40)-min(max(want, -40), 40)) < 2e-3) {
							t.Fatalf("symbol %d of %d, bit %d: LLR %v, want %v", i, n, bit, got, want)
						}
					}
					total := sums[0][0] + sums[0][1]
					first /= complex(total, 0)
					second = second/total - real(first*cmplx.Conj(first))
					if !(cmplx.Abs(complex128(mean[i])-first) < 3e-4 && math.Abs(float64(variance[i])-second) < 1e-6+1e-3*second) {
						t.Fatalf("symbol %d of %d: moments %v and %v, want %v and %v", i, n, mean[i], variance[i], first, second)
					}
				}
			}
		}
	})
}

func TestMomentsStayFiniteOnWildInput(t *testing.T) {
	wild := []float32{0, 1, -1e30, 1e30, float32(math.Inf(1)), float32(math.NaN())}
	eachSize(t, func(t *testing.T, c *Constellation, size int) {
		const n = 7
		r := rand.New(rand.NewPCG(2, 3))
		pick := func() float32 { return wild[r.IntN(len(wild))] }
		y, precision, prior := observe(c, n)
		mean, variance := make([]complex64, n), make([]float32, n)
		for range 200 {
			i := r.IntN(n)
			y[i], precision[i], prior[r.IntN(len(prior))] = complex(pick(), pick()), pick(), pick()
			c.Moments(mean, variance, y, precision, prior)
			if !(cmplx.Abs(complex128(mean[i])) <= 1.001*float64(c.Peak()) && variance[i] >= 0 && variance[i] <= 1.001*c.Peak()*c.Peak()) {
				t.Fatalf("%v at precision %v has moments %v and %v", y[i], precision[i], mean[i], variance[i])
			}
		}
	})
}

func BenchmarkSymbols(b *testing.B) {
	const n = 2048
	for size := 2; size <= 8; size += 2 {
		c := New(size)
		y, precision, prior := observe(c, n)
		llr, mean := make([]float32, n*size), make([]complex64, n)
		run := func(name string, f func()) {
			b.Run(fmt.Sprint(name, "/", 1<<size), func(b *testing.B) {
				for b.Loop() {
					f()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/symbol")
			})
		}
		run("nearest", func() { c.Demap(llr, y, precision, nil) })
		run("demap", func() { c.Demap(llr, y, precision, prior) })
		run("moments", func() { c.Moments(mean, llr, y, precision, prior) })
	}
}

func TestSliceIsTheNearestPoint(t *testing.T) {
	eachSize(t, func(t *testing.T, c *Constellation, _ int) {
		random, all := rand.New(rand.NewPCG(1, 2)), points(c)
		for range 500 {
			y, got := complex(random.NormFloat64(), random.NormFloat64()), make([]complex64, 5) // four for the vector kernel
			c.Slice(got, slices.Repeat([]complex64{complex64(y)}, len(got)))
			best := slices.MinFunc(all, func(a, b complex128) int { return cmp.Compare(cmplx.Abs(a-y), cmplx.Abs(b-y)) })
			if cmplx.Abs(complex128(got[0])-best) > 1e-6 || got[4] != got[0] {
				t.Fatalf("%v gives %v, want %v", y, got, best)
			}
		}
	})
}
