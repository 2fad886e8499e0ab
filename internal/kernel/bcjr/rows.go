package bcjr

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel/internal/avx2"
)

// Quantise rounds LLRs to the decoder's units.
func Quantise(dst []Row, src []float32) {
	if avx2.Usable {
		avx2.Quantise(dst, src[:Lanes*len(dst)], Unit, ChannelLimit)
	} else {
		quantiseGo(dst, src)
	}
}

func quantiseGo(dst []Row, src []float32) {
	const round = 3 << 22 // adding it leaves the nearest integer in the low bits
	for r := range dst {
		out := &dst[r]
		for l, x := range (*[Lanes]float32)(src[Lanes*r:]) {
			const infinity = 0x7f800000
			bits := math.Float32bits(x)
			size := bits &^ (1 << 31)
			if size > infinity {
				size = 0
			}
			size = min(size, math.Float32bits(Limit))
			out[l] = int16(math.Float32bits(float32(math.Float32frombits(size|bits&(1<<31))*Unit) + round))
		}
	}
}

// Clip brings sums of LLRs back within the limit.
func Clip(rows []Row) {
	if avx2.Usable {
		avx2.Clip(rows, ChannelLimit)
	} else {
		clipGo(rows)
	}
}

func clipGo(rows []Row) {
	all := Flat(rows)
	for i, x := range all {
		if uint16(x+ChannelLimit) > 2*ChannelLimit {
			all[i] = min(max(x, -ChannelLimit), ChannelLimit)
		}
	}
}

// Permute moves and turns rows of a trellis: lane l of row r is lane (l+turn) mod 16 of
// the row of src that moves[r] = 16·row + turn names.
func Permute(dst, src []Row, moves []uint32) {
	if avx2.Usable {
		avx2.Permute(dst, src[:len(dst)], moves[:len(dst)])
	} else {
		permuteGo(dst, src, moves)
	}
}

func permuteGo(dst, src []Row, moves []uint32) {
	for r, m := range moves {
		out, in := &dst[r], &src[m/Lanes]
		for l := range uint32(Lanes) {
			out[l] = in[(l+m)%Lanes]
		}
	}
}

// AddRows sets dst to a + b.
func AddRows(dst, a, b []Row) {
	if avx2.Usable {
		avx2.AddRows(dst, a[:len(dst)], b[:len(dst)])
	} else {
		addRowsGo(dst, a, b)
	}
}

func addRowsGo(dst, a, b []Row) {
	for r := range dst {
		out, a, b := &dst[r], &a[r], &b[r]
		for l := range out {
			out[l] = a[l] + b[l]
		}
	}
}

// Exchange sets dst to channel plus what a trellis added to its input, scaled and limited.
func Exchange(dst, posterior, input, channel []Row) {
	if n := len(dst); avx2.Usable {
		avx2.Exchange(dst, posterior[:n], input[:n], channel[:n], extrinsicGain, extrinsicLimit)
	} else {
		exchangeGo(dst, posterior, input, channel)
	}
}

func exchangeGo(dst, posterior, input, channel []Row) {
	for r := range dst {
		out, posterior, input, channel := &dst[r], &posterior[r], &input[r], &channel[r]
		for l := range out {
			x := (int32(posterior[l]-2*input[l])*extrinsicGain + 1<<14) >> 15
			out[l] = int16(min(max(x, -extrinsicLimit), extrinsicLimit)) + channel[l]
		}
	}
}

// Decide writes the likelier bits, and returns Σ min(|posterior|, sure).
func Decide(bits []byte, posterior []Row) int32 {
	if avx2.Usable {
		return avx2.Decide(bits[:Lanes*len(posterior)], posterior, Sure)
	}
	return decideGo(bits, posterior)
}

func decideGo(bits []byte, posterior []Row) (total int32) {
	for r := range posterior {
		out := (*[Lanes]byte)(bits[Lanes*r:])
		for l, x := range &posterior[r] {
			out[l] = byte(uint16(x) >> 15)
			total += int32(min(max(x, -x), Sure))
		}
	}
	return total
}
