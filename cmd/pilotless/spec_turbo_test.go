package main

// The turbo code and the QAM of the transmitter in spec_transmitter_test.go.

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

// specPermutation gives π(t) for each of the 16·w steps.
func specPermutation(w int) []int {
	n, x := 16*w, uint32(1)
	draw := func(below int) int {
		x = 1664525*x + 1013904223
		return int(x>>16) * below / 65536
	}
	row := make([]int, w)
	for r := range row {
		j := draw(r + 1)
		row[r] = row[j]
		row[j] = r
	}
	pi, reach := make([]int, n), 8*int(math.Sqrt(float64(w)))
	score := func(r, candidate int) int {
		least := 2 * reach
		for d := -reach; d <= reach; d++ {
			t := (r + d + n) % n
			e := (candidate - pi[t] + n) % n
			e = min(e, n-e)
			if sum := max(d, -d) + e; t%w < r && sum <= reach {
				if d%7 != 0 || e%7 != 0 {
					sum *= 2
				}
				least = min(least, sum)
			}
		}
		return least
	}
	for r := range w {
		first, best := draw(16), -1
		for i := range 16 {
			candidate := row[r] + (first+i)%16*w
			if s := score(r, candidate); s > best {
				best, pi[r] = s, candidate
			}
		}
		for t := r + w; t < n; t += w {
			pi[t] = (pi[t-w] + w) % n
		}
	}
	return pi
}

// specRing gives the parities of one encoder, by trying each start state.
func specRing(u []byte) (p, q []byte) {
	for state := 0; ; state++ {
		a := specBits(state, 3) // a[t] is at index t+3
		p, q = nil, nil
		for t, bit := range u {
			a = append(a, bit^a[t+1]^a[t])
			p = append(p, a[t+3]^a[t+2]^a[t])
			q = append(q, a[t+3]^a[t+2]^a[t+1]^a[t])
		}
		if slices.Equal(a[:3], a[len(u):]) {
			return p, q
		}
	}
}

// specTurbo gives one period of the stream of a scrambled message.
func specTurbo(message []byte) []byte {
	w := max(2, (len(message)+15)/16)
	if w%7 == 0 {
		w++
	}
	n := 16 * w
	padded := slices.Concat(message, make([]byte, n-len(message)))
	index := func(t int) int { return 16*(t%w) + t/w }
	var u, v []byte
	var steps []int
	for t, from := range specPermutation(w) {
		u, v, steps = append(u, padded[index(t)]), append(v, padded[index(from)]), append(steps, t)
	}
	p1, q1 := specRing(u)
	p2, q2 := specRing(v)
	slices.SortFunc(steps, func(s, t int) int { return cmp.Compare(bits.Reverse32(uint32(s))>>15, bits.Reverse32(uint32(t))>>15) })
	var data, p, q []byte
	for _, t := range steps {
		if index(t) < len(message) {
			data = append(data, u[t])
		}
		p, q = append(p, p1[t], p2[t]), append(q, q1[t], q2[t])
	}
	return slices.Concat(data, p, q)
}
