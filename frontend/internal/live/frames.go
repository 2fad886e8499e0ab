package live

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
)

// Duration returns how long samples last at a rate in samples/s.
func Duration(samples int, rate float64) time.Duration {
	return time.Duration(float64(samples) / rate * float64(time.Second))
}

// CheckChannels checks the argument of a Write.
func CheckChannels(src [][]complex64, channels int) error {
	if len(src) != channels {
		return fmt.Errorf("%d channels were written to a sink that has %d", len(src), channels)
	}
	for _, channel := range src {
		if len(channel) != len(src[0]) {
			return errors.New("the channels written differ in length")
		}
	}
	return nil
}

// A Framer converts between channels and frames: one sample of each, encoded.
type Framer struct {
	Format      pcm.Format
	SwapIQ      bool // in Split
	interleaved []complex64
}

// Append appends samples from ≤ i < to of every channel to dst.
func (f *Framer) Append(dst []byte, src [][]complex64, from, to int) []byte {
	x := src[0][from:to]
	if len(src) > 1 {
		x = f.interleaved[:0]
		for i := from; i < to; i++ {
			for _, channel := range src {
				x = append(x, channel[i])
			}
		}
		f.interleaved = x
	}
	start, size := len(dst), len(x)*f.Format.Size()
	dst = slices.Grow(dst, size)[:start+size]
	f.Format.Encode(dst[start:], x)
	return dst
}

// Split stores the frames of raw in dst, with NaN and infinity as 0, and
// returns how many there were.
func (f *Framer) Split(dst [][]complex64, raw []byte) int {
	n := len(raw) / (f.Format.Size() * len(dst))
	x := dst[0][:n]
	if len(dst) > 1 {
		f.interleaved = slices.Grow(f.interleaved[:0], n*len(dst))
		x = f.interleaved[:n*len(dst)]
	}
	f.Format.Decode(x, raw)
	if f.Format.Kind == pcm.Float {
		dsp.Sanitize(x)
	}
	if f.SwapIQ {
		for i, v := range x {
			x[i] = complex(imag(v), real(v))
		}
	}
	if len(dst) > 1 {
		for c, channel := range dst {
			for i := range n {
				channel[i] = x[i*len(dst)+c]
			}
		}
	}
	return n
}
