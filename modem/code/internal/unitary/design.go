package unitary

import (
	"math"
	"math/bits"
	"slices"
)

// Search returns the best constellation it finds of size signals, each length
// symbols long. It keeps u and cols where they are not nil.
func Search(size, length, antennas int, u, cols []int) Constellation {
	c := Constellation{Size: size, Antennas: antennas, U: make([]int, length), Cols: make([]int, antennas)}
	c.U[1] = 1
	copy(c.U, u)
	columnSets := [][]int{cols}
	if cols == nil {
		columnSets = columnChoices(length, antennas)
	}
	// U can be rotated, shifted and multiplied by an odd number without changing
	// the dissimilarities, so it starts 0, 1 for now.
	radices := []int{len(columnSets)}
	if u == nil {
		radices = append(radices, slices.Repeat([]int{size}, length-2)...)
	}
	g := newGeometry(c)
	cost := (length + 2*antennas + 2) * antennas * antennas
	spread(radices, size, g.volume, cost, func(digits []int) {
		copy(c.Cols, columnSets[digits[0]])
		copy(c.U[2:], digits[1:])
	})
	if u == nil {
		shiftForKnownChannel(g, cost)
	}
	return c
}

// shiftForKnownChannel adds to every U the constant that best serves a
// receiver which has learnt the channel. Any other receiver sees no change.
func shiftForKnownChannel(g *geometry, cost int) {
	base := slices.Clone(g.U)
	spread([]int{g.Size}, g.Size, g.coherentVolume, cost, func(shift []int) {
		for t, u := range base {
			g.U[t] = (u + shift[0]) % g.Size
		}
	})
}

// SearchDifferential returns the best differential constellation it finds.
func SearchDifferential(size, antennas int) Constellation {
	c := Constellation{Size: size, Antennas: antennas, U: slices.Repeat([]int{1}, antennas)}
	// An even exponent loses diversity, and u is as good as −u.
	radices := slices.Repeat([]int{max(1, size/4)}, antennas-1)
	spread(radices, size, newGeometry(c).volume, antennas, func(digits []int) {
		for m, d := range digits {
			c.U[m+1] = 2*d + 1
		}
	})
	slices.Sort(c.U)
	return c
}

// columnChoices lists the sets of n columns out of length, leaving out those
// that are only another one rotated.
func columnChoices(length, n int) [][]int {
	var sets [][]int
	for mask := uint(1); mask < 1<<length; mask += 2 {
		first := bits.OnesCount(mask) == n
		for turn := 1; turn < length && first; turn++ {
			first = mask <= (mask>>turn|mask<<(length-turn))&(1<<length-1)
		}
		if !first {
			continue
		}
		var set []int
		for rest := mask; rest != 0; rest &= rest - 1 {
			set = append(set, bits.TrailingZeros(rest))
		}
		sets = append(sets, set)
	}
	return sets
}

// spread looks for the digits whose constellation has the largest volumes, and
// leaves them applied. One volume takes about cost multiplications.
func spread(radices []int, size int, volume func(delta int) float64, cost int, apply func(digits []int)) {
	s := search{radices: radices, weight: max(size, cost)}
	s.rate = func(digits []int, rival merit) merit {
		apply(digits)
		m := merit{least: math.MaxFloat32}
		// Downwards, because half the size is the likeliest difference to fail.
		for delta := size / 2; delta > 0; delta-- {
			s.spent += cost
			v := volume(delta)
			if v == 0 {
				return merit{}
			}
			if Exceeds(rival.least, v) {
				return noMerit
			}
			m.least, m.union = min(m.least, v), m.union+1/v
		}
		return m
	}
	apply(s.run())
}
