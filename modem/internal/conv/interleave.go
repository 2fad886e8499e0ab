package conv

import "slices"

// interleave reorders order in place. Element i goes where its key ranks:
//
//	key(i) = i·2³²/φ + dither(i)  (mod 2³²),  φ the golden ratio.
//
// The golden step spreads any few neighbours evenly over the burst, so that no
// fade takes them all. The dither, up to a sixteenth of the burst, keeps two
// inner words from sharing many neighbours, which would stall the iteration.
func interleave(order []int32) {
	keyed := make([]uint64, len(order))
	for i := range order {
		step := uint32(i) * 0x9E3779B9
		dither := (step ^ step>>16) * 0x85EBCA6B
		dither = (dither ^ dither>>13) * 0xC2B2AE35
		keyed[i] = uint64(step+dither>>4)<<32 | uint64(i)
	}
	slices.Sort(keyed)
	before := slices.Clone(order)
	for j, k := range keyed {
		order[j] = before[uint32(k)]
	}
}
