package page

import (
	"math"
	"math/bits"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	wantedColumns = 256 // up to twice as many come of it
	leastColumns  = 128
	maxTransform  = 1 << 14

	// rowBudget is how many samples are transformed for a row, whatever the sample rate,
	// unless one frame is longer. The frames are spread evenly over the row.
	rowBudget = 4096

	audioSpan = 3600 // Hz
)

// An axis is the waterfall's range, and the signal's place, in Hz from the stream's centre.
type axis struct {
	Low    float64 `json:"low"`
	High   float64 `json:"high"`
	Offset float64 `json:"offset"`
	Width  float64 `json:"width"`
	Centre float64 `json:"centre"` // Hz on the air, or 0
}

// A spectrum averages the power of frames with a Hann window, over a range of bins.
type spectrum struct {
	fft         *dsp.FFT
	window      []float32
	frame, bins []complex64 // frame is being filled
	first       int         // the bin of column 0; below the centre it is negative
	hop, skip   int         // samples between frames' starts, and until the next one
	perRow      int         // frames

	power  []float32 // by column, summed over the frames
	frames int
}

// newSpectrum chooses a view four times as wide as the signal. If info names no signal, the
// view is the whole band.
func newSpectrum(info iq.Info) (*spectrum, axis) {
	a := axis{Offset: info.Offset, Centre: info.Freq}
	if info.SymbolRate > 0 {
		a.Width = modem.Waveform{SymbolRate: info.SymbolRate, Bandwidth: info.Bandwidth}.Width()
	}
	low, high := -info.Rate/2, info.Rate/2
	switch {
	case info.Real && a.Width == 0:
		low = 0
	case info.Real:
		low, high = 0, min(max(audioSpan, a.Offset+0.75*a.Width), high)
	case a.Width > 0:
		half := max(2*a.Width, info.Rate*leastColumns/maxTransform/2)
		middle := min(max(a.Offset, low+half), high-half)
		low, high = max(middle-half, low), min(middle+half, high)
	}

	rowSamples := max(int(info.Rate*rowTime.Seconds()), 16)
	wanted := uint(math.Ceil(wantedColumns * info.Rate / (high - low)))
	size := min(1<<bits.Len(wanted-1), 1<<(bits.Len(uint(rowSamples))-1), maxTransform)
	s := &spectrum{fft: dsp.NewFFT(size), window: make([]float32, size), frame: make([]complex64, 0, size), bins: make([]complex64, size)}
	for i := range s.window {
		s.window[i] = float32(1-math.Cos(2*math.Pi*float64(i)/float64(size))) / float32(size) // a full-scale tone reads 1
	}
	s.perRow = max(min(rowBudget, rowSamples)/size, 1)
	s.hop = rowSamples / s.perRow

	spacing := info.Rate / float64(size)
	s.first = int(math.Round(low / spacing))
	s.power = make([]float32, max(int(math.Round((high-low)/spacing)), 1))
	a.Low = (float64(s.first) - 0.5) * spacing
	a.High = a.Low + float64(len(s.power))*spacing
	return s, a
}

// add takes samples, and stops after the frame that it completes. It returns how many it took.
func (s *spectrum) add(x []complex64) int {
	skipped := min(s.skip, len(x))
	s.skip -= skipped
	taken := min(cap(s.frame)-len(s.frame), len(x)-skipped)
	s.frame = append(s.frame, x[skipped:skipped+taken]...)
	if len(s.frame) == cap(s.frame) {
		s.transform()
	}
	return skipped + taken
}

func (s *spectrum) transform() {
	size := len(s.frame)
	for i, w := range s.window {
		s.frame[i] = complex(real(s.frame[i])*w, imag(s.frame[i])*w)
	}
	s.fft.Forward(s.bins, s.frame)
	for column := range s.power {
		z := s.bins[(s.first+column)&(size-1)]
		s.power[column] += real(z)*real(z) + imag(z)*imag(z)
	}
	s.frames++
	s.frame, s.skip = s.frame[:0], s.hop-size
}

// levels returns the mean so far, as 1.6·(dBFS + 150) for each column.
func (s *spectrum) levels() []byte {
	levels := make([]byte, len(s.power))
	for column, sum := range s.power {
		if level := 16*math.Log10(float64(sum)/float64(s.frames)) + 240.5; level > 0 { // and not NaN
			levels[column] = byte(min(level, 255))
		}
	}
	return levels
}

func (s *spectrum) restart() {
	clear(s.power)
	s.frames = 0
}
