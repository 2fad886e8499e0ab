package inspect

import (
	"cmp"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

// A band is a stretch of spectrum that stood above both its sides for a while.
type band struct {
	centre, width float64 // Hz; the width is near the symbol rate, if it is ours
	sample        int64   // the middle of that while
	symbols       float64 // its length, in reciprocals of the width
	score         float64 // ln of the contrast, less what noise could give
}

// same reports whether two bands are views of one signal.
func (b band) same(other band) bool {
	narrow, wide := min(b.width, other.width), max(b.width, other.width)
	return wide < 1.7*narrow && math.Abs(b.centre-other.centre) < 0.5*wide
}

func (b band) overlaps(other band) bool {
	return math.Abs(b.centre-other.centre) < (b.width+other.width)/2
}

const (
	maxBands = 24

	// A band is measured in cells: its width holds bandCells, and beyond one
	// that is skipped each side holds sideCells.
	bandCells, sideCells = 8, 3

	// A band is averaged over spans of time that hold this many symbols.
	fewestSymbols, mostSymbols = 700, 64_000

	// significance is the contrast, in standard deviations of a cell, that
	// noise reaches about once in a million tries.
	significance = 3.9

	// maxContrast keeps a clean signal's skirts from counting as part of it.
	maxContrast = 100
)

// A finder looks for bands of any width and duration. Wide ones are sought in
// short frames and narrow ones in long frames, each averaged over 1, 2, 4, …
type finder struct {
	rate   float64
	scales []*scale
	bands  []band // the best first

	cumulative []float64
	cells      []float64
}

type scale struct {
	framer            *framer
	widest, narrowest float64 // bands, in bins
	frames            int64
	sums              [][]float32 // sums[j] holds 2ʲ frames if bit j of frames is set
	carry             []float32
}

func newFinder(rate float64) *finder {
	f := &finder{rate: rate}
	for _, s := range []struct {
		size              int
		widest, narrowest float64
	}{{1024, 512, 32}, {32768, 1024, 4}} {
		f.scales = append(f.scales, &scale{framer: newFramer(s.size, s.size/2), widest: s.widest, narrowest: s.narrowest, carry: make([]float32, s.size)})
	}
	return f
}

func (f *finder) add(x []complex64) {
	for _, s := range f.scales {
		s.framer.add(x, func(power []float32) { f.addFrame(s, power) })
	}
}

// addFrame counts in binary, and examines each sum as it is carried.
func (f *finder) addFrame(s *scale, power []float32) {
	copy(s.carry, power)
	before := s.frames
	s.frames++
	for j := 0; ; j++ {
		f.examine(s, s.carry, 1<<j, mostSymbols)
		if j == len(s.sums) {
			s.sums = append(s.sums, make([]float32, len(power)))
		}
		if before>>j&1 == 0 {
			s.sums[j], s.carry = s.carry, s.sums[j]
			return
		}
		kernel.Add(s.carry, s.sums[j])
	}
}

// finish examines the spans that end with the capture, the last being all of it.
func (f *finder) finish() []band {
	for _, s := range f.scales {
		s.framer.flush(func(power []float32) { f.addFrame(s, power) })
		clear(s.carry)
		for j, sum := range s.sums {
			if s.frames>>j&1 == 1 {
				kernel.Add(s.carry, sum)
				f.examine(s, s.carry, s.frames&(2<<j-1), math.Inf(1))
			}
		}
	}
	return f.bands
}

// examine looks for bands in the sum of the latest frames.
func (f *finder) examine(s *scale, sum []float32, frames int64, most float64) {
	f.cumulative = f.cumulative[:0]
	size := float64(len(sum))
	for width := s.widest; width >= s.narrowest*0.99; width /= math.Sqrt(math.Sqrt2) {
		if symbols := width * float64(frames) / 2; symbols < fewestSymbols || symbols > most {
			continue
		}
		cells := f.divide(sum, int(math.Round(size/width*bandCells)))
		cellBins := size / float64(len(cells))
		// Under a Hann window about two bins make one independent value.
		margin := significance * math.Sqrt(min(1, 2.1/cellBins)/float64(frames))
		least := math.Exp(margin)
		for first := range cells {
			if score := contrast(cells, first, least) - margin; score > 0 {
				bin := math.Mod((float64(first)+bandCells/2)*cellBins-0.5, size)
				f.offer(band{
					centre: (bin/size - 0.5) * f.rate, width: bandCells * cellBins / size * f.rate,
					sample: (2*s.frames - frames - 1) * int64(s.framer.hop) / 2, symbols: width * float64(frames) / 2, score: score,
				})
			}
		}
	}
}

// divide returns the power in each of n equal parts of a spectrum.
func (f *finder) divide(power []float32, n int) []float64 {
	if len(f.cumulative) == 0 {
		total := 0.0
		for _, p := range power {
			f.cumulative = append(f.cumulative, total)
			total += float64(p)
		}
	}
	f.cells = f.cells[:0]
	below, step := 0.0, float64(len(power))/float64(n)
	// What lies 80 dB under the whole is rounding error and spurs.
	floor := 1e-8 * f.cumulative[len(power)-1] / float64(n)
	for i := 1; i <= n; i++ {
		edge := float64(i) * step
		bin := min(int(edge), len(power)-1)
		upTo := f.cumulative[bin] + (edge-float64(bin))*float64(power[bin])
		f.cells, below = append(f.cells, upTo-below+floor), upTo
	}
	return f.cells
}

// contrast returns the mean ln of how far the band that starts at cell first
// stands above its higher side, or 0 if most of it is under least times that.
// A side is its lowest cell and the band is cut at its median, so that a
// carrier in either changes little.
func contrast(cells []float64, first int, least float64) float64 {
	cell := func(i int) float64 {
		if i += first; i < 0 {
			i += len(cells)
		} else if i >= len(cells) {
			i -= len(cells)
		}
		return cells[i]
	}
	lower, upper := math.Inf(1), math.Inf(1)
	for i := 1; i <= sideCells; i++ {
		if v := cell(-1 - i); v < lower {
			lower = v
		}
		if v := cell(bandCells + i); v < upper {
			upper = v
		}
	}
	side, above := max(lower, upper), 0
	var inside [bandCells]float64
	for i := range inside {
		if inside[i] = cell(i); inside[i] > least*side {
			above++
		}
	}
	if above <= bandCells/2 {
		return 0
	}
	slices.Sort(inside[:])
	median := inside[bandCells/2]
	// The slight reward beyond maxContrast ranks strong signals before their spurs.
	reward := math.Log(median/side) / 100
	side = max(side, median/maxContrast)
	product := 1.0
	for _, v := range inside {
		product *= min(v, median) / side
	}
	return math.Log(product)/bandCells + reward
}

// offer keeps the best view of each of the best signals.
func (f *finder) offer(b band) {
	for _, known := range f.bands {
		if known.score >= b.score && known.same(b) {
			return
		}
	}
	f.bands = slices.DeleteFunc(f.bands, b.same)
	at, _ := slices.BinarySearchFunc(f.bands, b, func(a, b band) int { return cmp.Compare(b.score, a.score) })
	f.bands = slices.Insert(f.bands, at, b)
	f.bands = f.bands[:min(len(f.bands), maxBands)]
}
