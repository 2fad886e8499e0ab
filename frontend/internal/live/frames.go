package live

import (
	"errors"
	"fmt"
	"slices"
	"time"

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

// A Framer encodes channels interleaved, sample by sample.
type Framer struct {
	Format      pcm.Format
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

// decode stores the frames of raw in dst, with NaN and infinity as 0.
func (q *Queue) decode(dst [][]complex64, raw []byte) int {
	n := len(raw) / q.frame
	x := dst[0][:n]
	if len(dst) > 1 {
		q.interleaved = slices.Grow(q.interleaved[:0], n*len(dst))
		x = q.interleaved[:n*len(dst)]
	}
	q.format.Decode(x, raw)
	if q.format.Kind == pcm.Float {
		for i, v := range x {
			if v-v != 0 {
				x[i] = 0
			}
		}
	}
	if q.swapIQ {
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
