package turbo

import "math"

// interleaver returns 16·row + turn for each row of the second trellis.
//
// Whole rows move, so that a vector decoder needs no gather. They are shuffled at
// random: a regular order would close short cycles all along the trellis, and
// make a floor at high rates. Each row then takes the turn that keeps it furthest,
// in both trellises together, from the rows before it.
func interleaver(rows int) []uint32 {
	random := uint32(1)
	draw := func(n int) int {
		random = random*1664525 + 1013904223
		return int(random>>16) * n >> 16
	}
	source := make([]int, rows) // the step of the first trellis that step r of the second takes
	for r := range source {
		other := draw(r + 1)
		source[r] = source[other]
		source[other] = r
	}
	moves := make([]uint32, rows)
	for r, row := range source {
		spread := spreads(source, r)
		first := draw(lanes)
		turn := first
		for i := range lanes {
			if t := (first + i) % lanes; spread[t] > spread[turn] {
				turn = t
			}
		}
		source[r] += turn * rows
		moves[r] = uint32(row*lanes + turn)
	}
	return moves
}

// spreads returns, for each turn of row r, the least score of a pair of steps of
// which one is r and the other lies in an earlier row. The score is the sum of
// their distances in the two trellises. It is doubled unless both are multiples
// of the period, in which case the pair alone makes a light codeword.
func spreads(source []int, r int) (spread [lanes]int) {
	rows := len(source)
	reach := 8 * int(math.Sqrt(float64(rows))) // pairs further apart do no harm
	for turn := range spread {
		spread[turn] = 2 * reach
	}
	for d := -reach; d <= reach; d++ {
		other := r + d + lanes*rows
		if other%rows >= r {
			continue
		}
		// The turn t puts the two steps t·rows − offset apart in the first trellis.
		offset := source[other%rows] + other/rows*rows - source[r]
		for t := (offset - reach + rows - 1) / rows; t*rows-offset <= reach; t++ {
			e := t*rows - offset
			score := max(d, -d) + max(e, -e)
			if score > reach {
				continue
			}
			if d%period != 0 || e%period != 0 {
				score *= 2
			}
			spread[t&(lanes-1)] = min(spread[t&(lanes-1)], score)
		}
	}
	return spread
}

func invert(moves []uint32) []uint32 {
	back := make([]uint32, len(moves))
	for r, m := range moves {
		back[m/lanes] = uint32(r*lanes) + -m%lanes
	}
	return back
}
