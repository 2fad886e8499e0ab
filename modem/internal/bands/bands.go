// Package bands watches a stream's spectrum for bands of any width and duration that
// stand above both their sides.
//
// The spectrum is cut into cells of 1, 2, 4, … bins. For each size of cell it is summed
// over spans of time that double likewise, and each sum is searched for bands of 12 to
// 20 cells. A strong band shows in a short span, and a faint one in a long span.
package bands

import (
	"math"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

// A Band is a stretch of spectrum that stood above both its sides for a while.
type Band struct {
	Centre, Width float64 // Hz; the width at half power, which is near the symbol rate
	From, To      int64   // samples
	Contrast      float64 // its density over that of the higher side, less 1
	Score         float64 // of two views of one signal, the better has the higher
}

// Same reports whether two bands may be views of one signal, at whatever times.
func (b Band) Same(other Band) bool {
	narrow, wide := min(b.Width, other.Width), max(b.Width, other.Width)
	return wide < 1.3*narrow && math.Abs(b.Centre-other.Centre) < 0.15*wide
}

// Shared returns the Hz that two bands have in common, or minus the gap between them.
func (b Band) Shared(other Band) float64 {
	return min(b.Centre+b.Width/2, other.Centre+other.Width/2) - max(b.Centre-b.Width/2, other.Centre-other.Width/2)
}

// During reports whether two bands have any time in common.
func (b Band) During(other Band) bool { return b.From < other.To && other.From < b.To }

const (
	// Wide bands are sought in frames of shortFrame samples, in cells of 2 to widestCell bins.
	shortFrame, widestCell = 1024, 32

	// The shortest span is this many frames over the bins in a cell, which makes about
	// 500 symbols. The longest is 2^(spans−1) times that.
	spanBins, spans = 64, 7
)

// A Finder watches one stream. It is not safe for concurrent use.
type Finder struct {
	rate    float64
	scales  []*scale
	samples int64
	fitter  fitter
}

// A scale is the spectrum in frames of one length.
type scale struct {
	framers []*dsp.Framer // by antenna
	size    int
	power   []float32 // of the latest frame, over all antennas
	frames  int64
	levels  []*level
}

// A level is the spectrum in cells of one size.
type level struct {
	cellBins int
	latest   []float32        // the frames since the last span
	sums     [spans][]float32 // sums[j] holds 2ʲ shortest spans if bit j of their count is set
}

// New returns a finder at the start of a stream. The narrowest bands are 12 bins of the
// long frame, whose length is a power of two from 2048.
func New(rate float64, antennas, longFrame int) *Finder {
	f := &Finder{rate: rate}
	f.addScale(antennas, shortFrame, 2, widestCell)
	f.addScale(antennas, longFrame, 1, longFrame/shortFrame)
	return f
}

func (f *Finder) addScale(antennas, size, narrowest, widest int) {
	s := &scale{size: size, power: make([]float32, size)}
	for range antennas {
		s.framers = append(s.framers, dsp.NewFramer(size, size/2))
	}
	for bins := narrowest; bins <= widest; bins *= 2 {
		l := &level{cellBins: bins, latest: make([]float32, size/bins)}
		for j := range l.sums {
			l.sums[j] = make([]float32, size/bins)
		}
		s.levels = append(s.levels, l)
	}
	f.scales = append(f.scales, s)
}

// Narrowest returns the width in Hz below which bands are not sought.
func (f *Finder) Narrowest() float64 {
	return float64(bandCells[0]) * f.rate / float64(f.scales[1].size)
}

// Append consumes src, which must be finite, and appends to dst the bands of the spans that
// it completes. A signal that lasts is reported again for each span.
func (f *Finder) Append(dst []Band, src [][]complex64) []Band {
	f.samples += int64(len(src[0]))
	for _, s := range f.scales {
		dst = f.feed(dst, s, src)
	}
	return dst
}

// feed goes a hop at a time, so that each antenna yields one frame at most.
func (f *Finder) feed(dst []Band, s *scale, src [][]complex64) []Band {
	for at := 0; at < len(src[0]); at += s.size / 2 {
		complete := false
		for a, x := range src {
			s.framers[a].Add(x[at:min(at+s.size/2, len(x))], func(power []float32) {
				kernel.Add(s.power, power)
				complete = true
			})
		}
		if complete {
			dst = f.addFrame(dst, s)
		}
	}
	return dst
}

// addFrame uses up s.power.
func (f *Finder) addFrame(dst []Band, s *scale) []Band {
	s.frames++
	cells := s.power
	for _, l := range s.levels {
		if len(cells) > len(l.latest) {
			cells = addPairs(cells)
		}
		kernel.Add(l.latest, cells)
		if s.frames%l.spanFrames() == 0 {
			dst = f.endSpan(dst, s, l)
		}
	}
	clear(s.power)
	return dst
}

// addPairs halves the length of x, in place.
func addPairs(x []float32) []float32 {
	for i := range len(x) / 2 {
		x[i] = x[2*i] + x[2*i+1]
	}
	return x[:len(x)/2]
}

func (l *level) spanFrames() int64 { return int64(max(spanBins/l.cellBins, 1)) }

// endSpan counts in binary, and examines each sum as it is carried.
func (f *Finder) endSpan(dst []Band, s *scale, l *level) []Band {
	before := s.frames/l.spanFrames() - 1
	for j := range l.sums {
		dst = f.examine(dst, s, l, l.spanFrames()<<j)
		if before>>j&1 == 0 {
			l.sums[j], l.latest = l.latest, l.sums[j]
			break
		}
		kernel.Add(l.latest, l.sums[j])
	}
	clear(l.latest)
	return dst
}

// Flush ends the stream, and appends the bands of the spans that it cuts short.
func (f *Finder) Flush(dst []Band) []Band {
	for _, s := range f.scales {
		silence := make([][]complex64, len(s.framers))
		for a := range silence {
			silence[a] = make([]complex64, s.size/2)
		}
		dst = f.feed(dst, s, silence)
		for _, l := range s.levels {
			frames := s.frames % l.spanFrames()
			dst = f.examine(dst, s, l, frames)
			for j, sum := range l.sums {
				if s.frames/l.spanFrames()>>j&1 == 1 {
					kernel.Add(l.latest, sum)
					frames += l.spanFrames() << j
					dst = f.examine(dst, s, l, frames)
				}
			}
		}
	}
	return dst
}

// examine appends the bands in l.latest, which is the sum of the last frames.
func (f *Finder) examine(dst []Band, s *scale, l *level, frames int64) []Band {
	hop, binHertz := int64(s.size/2), f.rate/float64(s.size)
	from, to := max((s.frames-frames-1)*hop, 0), min(s.frames*hop, f.samples)
	filled := min(float64(frames), float64(to-from)/float64(hop)) // a short stream fills no frame
	if filled*float64(l.cellBins) < spanBins/4 {
		return dst
	}
	for _, fit := range f.fitter.fit(l.latest, l.cellBins, filled) {
		bin := (float64(fit.first)+float64(fit.cells)/2)*float64(l.cellBins) - 0.5
		dst = append(dst, Band{
			Centre: math.Remainder(bin*binHertz-f.rate/2, f.rate), Width: float64(fit.cells*l.cellBins) * binHertz,
			From: from, To: to, Contrast: fit.contrast, Score: fit.score,
		})
	}
	return dst
}
