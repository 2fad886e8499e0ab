package turbo

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem/internal/avx2"
)

// quantise rounds LLRs to the decoder's units.
func quantise(dst []row, src []float32) {
	if avx2.Usable {
		avx2.Quantise(dst, src[:lanes*len(dst)], unit, channelLimit)
	} else {
		quantiseGo(dst, src)
	}
}

func quantiseGo(dst []row, src []float32) {
	const round = 3 << 22 // adding it leaves the nearest integer in the low bits
	for r := range dst {
		out := &dst[r]
		for l, x := range (*[lanes]float32)(src[lanes*r:]) {
			const infinity = 0x7f800000
			bits := math.Float32bits(x)
			size := bits &^ (1 << 31)
			if size > infinity {
				size = 0
			}
			size = min(size, math.Float32bits(limit))
			out[l] = int16(math.Float32bits(float32(math.Float32frombits(size|bits&(1<<31))*unit) + round))
		}
	}
}

// clip brings sums of LLRs back within the limit.
func clip(rows []row) {
	if avx2.Usable {
		avx2.Clip(rows, channelLimit)
	} else {
		clipGo(rows)
	}
}

func clipGo(rows []row) {
	all := flat(rows)
	for i, x := range all {
		if uint16(x+channelLimit) > 2*channelLimit {
			all[i] = min(max(x, -channelLimit), channelLimit)
		}
	}
}

// permute moves and turns rows as Code.interleave describes.
func permute(dst, src []row, moves []uint16) {
	if avx2.Usable {
		avx2.Permute(dst, src[:len(dst)], moves[:len(dst)])
	} else {
		permuteGo(dst, src, moves)
	}
}

func permuteGo(dst, src []row, moves []uint16) {
	for r, m := range moves {
		out, in := &dst[r], &src[m/lanes]
		for l := range uint16(lanes) {
			out[l] = in[(l+m)%lanes]
		}
	}
}

func addRows(dst, a, b []row) {
	if avx2.Usable {
		avx2.AddRows(dst, a[:len(dst)], b[:len(dst)])
	} else {
		addRowsGo(dst, a, b)
	}
}

func addRowsGo(dst, a, b []row) {
	for r := range dst {
		out, a, b := &dst[r], &a[r], &b[r]
		for l := range out {
			out[l] = a[l] + b[l]
		}
	}
}

// exchange sets dst to channel plus what a trellis added to its input, scaled and limited.
func exchange(dst, posterior, input, channel []row) {
	if n := len(dst); avx2.Usable {
		avx2.Exchange(dst, posterior[:n], input[:n], channel[:n], extrinsicGain, extrinsicLimit)
	} else {
		exchangeGo(dst, posterior, input, channel)
	}
}

func exchangeGo(dst, posterior, input, channel []row) {
	for r := range dst {
		out, posterior, input, channel := &dst[r], &posterior[r], &input[r], &channel[r]
		for l := range out {
			x := (int32(posterior[l]-2*input[l])*extrinsicGain + 1<<14) >> 15
			out[l] = int16(min(max(x, -extrinsicLimit), extrinsicLimit)) + channel[l]
		}
	}
}

// decide writes the likelier bits, and returns Σ min(|posterior|, sure).
func decide(bits []byte, posterior []row) int32 {
	if avx2.Usable {
		return avx2.Decide(bits[:lanes*len(posterior)], posterior, sure)
	}
	return decideGo(bits, posterior)
}

func decideGo(bits []byte, posterior []row) (total int32) {
	for r := range posterior {
		out := (*[lanes]byte)(bits[lanes*r:])
		for l, x := range &posterior[r] {
			out[l] = byte(uint16(x) >> 15)
			total += int32(min(max(x, -x), sure))
		}
	}
	return total
}
