package main

import (
	"fmt"
	"math"

	asm "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const rowBytes = 6 * 4

// tabulate writes, for each group of four signs and each real dimension, the
// eight sums ±v₀ ± v₁ ± v₂ + v₃.
func tabulate(dims int) {
	rows, tables, groups := pointer("rows"), slice("tables"), asm.Load(asm.Param("groups"), asm.GP64())
	var patterns [3]reg.VecVirtual
	for j := range patterns {
		patterns[j] = load(constant(func(lane int) uint32 { return math.Float32bits(float32(lane>>j&1*2 - 1)) }))
	}
	repeat("tabulate", groups, 1, func() {
		for d := range dims {
			sum := broadcast(rows.Offset(4*rowBytes + 4*d))
			for j, pattern := range patterns {
				asm.VFMADD231PS(broadcast(rows.Offset((1+j)*rowBytes+4*d)), pattern, sum)
			}
			asm.VMOVUPS(sum, tables.Offset(d*vector))
		}
		advance(rows, 4*rowBytes)
		advance(tables, dims*vector)
	})
}

// widen copies each number of an array to all lanes of a vector in the scratch
// space, from the given vector on.
func widen(name string, count, first int) op.Mem {
	from, to := pointer(name), slice("wide").Offset(first*vector)
	for i := range count {
		asm.VMOVUPS(broadcast(from.Offset(4*i)), to.Offset(i*vector))
	}
	return to
}

// score takes 16 words at a time. A selector is both the index into a group's
// table and the ±1 by which the entry is multiplied.
func score(gains int) {
	begin(fmt.Sprint("scoreAVX2x", gains),
		"func(scores, estimates, tables, wide []float32, selectors []uint32, groups, stride int, rows *[6]float32, spread *[3][3]float32, offset *[6]float32)")
	dims := 2 * gains
	tabulate(dims)
	scores, estimates, selectors := slice("scores"), slice("estimates"), slice("selectors")
	rows, spread, offset := pointer("rows"), widen("spread", 9, 0), widen("offset", dims, 9)
	stride := asm.Load(asm.Param("stride"), asm.GP64())
	repeat("block", length("scores"), 16, func() {
		var u [2][]reg.VecVirtual
		for d := range dims {
			first, second := broadcast(rows.Offset(4*d)), asm.YMM()
			asm.VMOVAPS(first, second)
			u[0], u[1] = append(u[0], first), append(u[1], second)
		}
		tables := slice("tables")
		repeat("group", asm.Load(asm.Param("groups"), asm.GP64()), 1, func() {
			selector := [2]reg.VecVirtual{load(selectors), load(selectors.Offset(vector))}
			for d := range dims {
				table := load(tables.Offset(d * vector))
				for half, s := range selector {
					entry := asm.YMM()
					asm.VPERMPS(table, s, entry)
					asm.VFMADD231PS(entry, s, u[half][d])
				}
			}
			advance(selectors, 2*vector)
			advance(tables, dims*vector)
		})
		for half := range u {
			finish(u[half], scores.Offset(half*vector), estimates.Offset(half*dims*vector), spread, offset)
		}
		advance(scores, 2*vector)
		asm.ADDQ(stride, estimates.Base)
	})
	end()
}

// finish turns eight words' correlations u into estimates and scores.
func finish(u []reg.VecVirtual, scores, estimates, spread, offset op.Mem) {
	total := load(scores)
	for d := range u {
		h := load(offset.Offset(d * vector))
		for g := range len(u) / 2 {
			asm.VFMADD231PS(spread.Offset((d/2*3+g)*vector), u[2*g+d%2], h)
		}
		asm.VMOVUPS(h, estimates.Offset(d*vector))
		asm.VADDPS(offset.Offset(d*vector), h, h)
		asm.VFMADD231PS(h, u[d], total)
	}
	asm.VMOVUPS(total, scores)
}
