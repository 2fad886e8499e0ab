package bands

import (
	"cmp"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

// bandCells holds the widths that are tried, a quarter of an octave apart.
var bandCells = [...]int{12, 14, 17, 20}

// sideWindows are the stretches that may stand for the floor beside a band: so many cells,
// after a gap. The wide one measures best. The others find the dip before a neighbour.
var sideWindows = [...]struct{ gap, cells int }{{1, 7}, {1, 2}, {0, 1}, {1, 1}}

const (
	sideReach = 8              // of the farthest window
	wrapCells = sideReach + 20 // repeated at each end of a spectrum

	// significance is how many standard deviations a band must lie above each side. Noise
	// passes that a few times in ten million samples.
	significance = 4.2

	// dynamicRange keeps out the spurs and rounding errors of the strongest cell.
	dynamicRange = 3e-7
)

// A fit is a band in one spectrum.
type fit struct {
	first, cells    int
	contrast, score float64
}

// A fitter holds the scratch memory for finding bands.
type fitter struct {
	cells      []float32 // with wrapCells more at each end
	cumulative []float64
	fits       []fit

	cellBins int
	frames   float64
	margins  [len(sideWindows)]float64 // by which a band must exceed each window
}

// independent returns how many independent values a sum of cells is worth. Under a Hann
// window about two bins make one.
func (f *fitter) independent(cells int) float64 {
	return f.frames * float64(cells*f.cellBins+1) / 2.1
}

// fit returns the bands in a spectrum that is the sum of some frames. The result is valid
// until the next call.
func (f *fitter) fit(spectrum []float32, cellBins int, frames float64) []fit {
	f.cellBins = cellBins
	f.frames = frames
	f.fits = f.fits[:0]
	for i, w := range sideWindows {
		f.margins[i] = math.Exp(significance * math.Sqrt(1/f.independent(w.cells)+1/f.independent(bandCells[1])))
	}
	f.load(spectrum)
	for first := wrapCells; first < wrapCells+len(spectrum); first++ {
		_, lowerBound := f.side(first, -1)
		for _, cells := range bandCells {
			mean := f.mean(first, cells)
			if mean <= lowerBound || f.loose(first, cells) {
				continue
			}
			if _, upperBound := f.side(first+cells, 1); mean > upperBound {
				f.weigh(first, cells)
			}
		}
	}
	return f.best()
}

func (f *fitter) load(spectrum []float32) {
	f.cells = append(f.cells[:0], spectrum[len(spectrum)-wrapCells:]...)
	f.cells = append(f.cells, spectrum...)
	f.cells = append(f.cells, spectrum[:wrapCells]...)
	floor, total := dynamicRange*kernel.Max(spectrum), 0.0
	f.cumulative = append(f.cumulative[:0], total)
	for i := range f.cells {
		f.cells[i] += floor
		total += float64(f.cells[i])
		f.cumulative = append(f.cumulative, total)
	}
}

func (f *fitter) mean(first, cells int) float64 {
	return (f.cumulative[first+cells] - f.cumulative[first]) * (1 / float64(cells))
}

// side returns the floor below (−1) or above (+1) an edge, and what a band must exceed there.
func (f *fitter) side(edge, direction int) (floor, bound float64) {
	bound = math.Inf(1)
	for i, w := range &sideWindows {
		first := edge + w.gap
		if direction < 0 {
			first = edge - w.gap - w.cells
		}
		if mean := f.mean(first, w.cells); mean*f.margins[i] < bound {
			floor, bound = mean, mean*f.margins[i]
		}
	}
	return floor, bound
}

// loose reports whether a band reaches well beyond its signal, so that another fits better.
func (f *fitter) loose(first, cells int) bool {
	c := f.cells[first:][:cells]
	inner := min(c[cells/3], c[cells-1-cells/3])
	return 3*min(max(c[0], c[1]), max(c[cells-2], c[cells-1])) < inner
}

// weigh keeps a band if most of its cells stand out, and trims it to those above half
// power. Cells count for little more than the median, so that a carrier changes nothing.
func (f *fitter) weigh(first, cells int) {
	lower, lowerBound := f.side(first, -1)
	upper, upperBound := f.side(first+cells, 1)
	floor := max(lower, upper)

	above, least := 0, float32((floor+max(lowerBound, upperBound))/2)
	for _, v := range f.cells[first:][:cells] {
		if v > least {
			above++
		}
	}
	if 2*above < cells {
		return
	}

	var scratch [20]float32
	sorted := scratch[:copy(scratch[:], f.cells[first:][:cells])]
	slices.Sort(sorted)
	median := float64(sorted[cells/2])
	ceiling := median * (1 + 1/math.Sqrt(f.independent(1)))

	// The best run of cells above half power, by Kadane's algorithm.
	var best fit
	var total, run, bestRun float64
	half, start := (median+floor)/2, first
	for i := first; i < first+cells; i++ {
		v := min(float64(f.cells[i]), ceiling)
		total += v
		if run <= 0 {
			run, start = 0, i
		}
		run += v - half
		if run > bestRun {
			bestRun, best = run, fit{first: start - wrapCells, cells: i + 1 - start}
		}
	}
	if total/float64(cells) <= max(lowerBound, upperBound) || 2*best.cells < cells {
		return
	}
	level := half + bestRun/float64(best.cells)
	best.contrast = level/floor - 1
	best.score = (1 - floor/level) * math.Sqrt(f.independent(best.cells))
	f.fits = append(f.fits, best)
}

// best leaves one view of each band.
func (f *fitter) best() []fit {
	slices.SortStableFunc(f.fits, func(a, b fit) int { return cmp.Compare(b.score, a.score) })
	kept := f.fits[:0]
	for _, a := range f.fits {
		alike := func(b fit) bool {
			shared := min(a.first+a.cells, b.first+b.cells) - max(a.first, b.first)
			return 3*shared >= 2*max(a.cells, b.cells)
		}
		if !slices.ContainsFunc(kept, alike) {
			kept = append(kept, a)
		}
	}
	return kept
}
