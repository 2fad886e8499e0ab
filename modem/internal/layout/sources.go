package layout

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/framing"
)

// The turbo code gives an endless stream of bits, the data first. A message's own
// burst takes the start of it: the most reliable plane of the QAM symbols first,
// then the other planes, then the anchors. Each later word takes what follows.

// Sources returns, for each bit of a message's own burst, its place in the turbo
// code's mother word.
func (s *Ladder) Sources(length int) []int32 {
	return s.sources.get(length, func() []int32 {
		h := framing.Header{Length: length}
		_, n := s.size(h)
		code, data := s.Code(length), h.PayloadLength()
		sources := make([]int32, n*s.Bits+s.words(n)*s.Anchors.Shape().Bits)
		stride := goldenStride(data)
		for i := range sources {
			bit := i
			if i < data { // so that each plane's data is spread over the message
				bit = int(int64(i) * int64(stride) % int64(data))
			}
			sources[i] = int32(code.Position(bit))
		}
		for plane := range slices.Chunk(sources[:n*s.Bits], 2*n) {
			spread(plane)
		}
		return sources
	})
}

// goldenStride returns the first number from ⌊n·0.618⌋ up that has no factor in
// common with n.
func goldenStride(n int) int {
	for stride := n * 618 / 1000; ; stride++ {
		a, b := stride, n
		for b != 0 {
			a, b = b, a%b
		}
		if a == 1 {
			return stride
		}
	}
}

// spread shuffles the bits of a plane, so that a fade takes bits from all over both
// trellises.
func spread(plane []int32) {
	keyed := make([]uint64, len(plane))
	for i := range plane {
		key := uint32(i) * 0x9E3779B9
		key = (key ^ key>>16) * 0x85EBCA6B
		key = (key ^ key>>13) * 0xC2B2AE35
		keyed[i] = uint64(key)<<32 | uint64(i)
	}
	slices.Sort(keyed)
	before := slices.Clone(plane)
	for i, key := range keyed {
		plane[i] = before[key&math.MaxUint32]
	}
}

// EachBit visits the bits of the i-th piece of a burst, which is the given word of
// a message of length bytes. It names each by its index in the burst's bits and its
// place in the mother word.
func (s *Ladder) EachBit(burst *Plan, i, length, word int, visit func(sent int, source int32)) {
	_, n := s.size(framing.Header{Length: length})
	own := s.Sources(length)
	code := s.Code(length)
	anchorBits := s.Anchors.Shape().Bits
	next := len(own) + (word-s.words(n))*s.Shape().Bits
	source := func(inOwn int) int32 {
		if word < s.words(n) {
			return own[inOwn]
		}
		next++
		return int32(code.Position(next - 1))
	}
	for plane := range s.Bits / 2 {
		for j := range 2 * s.Run {
			// A message's last word may be short, and then goes on with the first.
			visit(2*(plane*burst.QAM+i*s.Run)+j, source(2*plane*n+(2*word*s.Run+j)%(2*n)))
		}
	}
	for j := range anchorBits {
		visit(burst.QAM*s.Bits+i*anchorBits+j, source(n*s.Bits+word*anchorBits+j))
	}
}
