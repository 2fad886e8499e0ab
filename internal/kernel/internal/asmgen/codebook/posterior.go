package main

import (
	"fmt"
	"math"

	asm "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func shift() {
	begin("shiftAVX2", "func(dst, src []float32, by float32)")
	dst, src, by := slice("dst"), slice("src"), broadcastParam("by")
	repeat("block", length("dst"), 16, func() {
		for half := range 2 {
			v := asm.YMM()
			asm.VADDPS(src.Offset(half*vector), by, v)
			asm.VMOVUPS(v, dst.Offset(half*vector))
		}
		advance(dst, 2*vector)
		advance(src, 2*vector)
	})
	end()
}

func peak() {
	begin("peakAVX2", "func(scores []float32) int")
	scores, count := slice("scores"), length("scores")
	var tops [4]reg.VecVirtual
	for i := range tops {
		tops[i] = load(splat(float32(math.Inf(-1))))
	}
	repeat("maximum", length("scores"), 32, func() {
		for i, top := range tops {
			asm.VMAXPS(top, load(scores.Offset(i*vector)), top) // keeps top against a NaN
		}
		advance(scores, 4*vector)
	})
	for _, top := range tops[1:] {
		asm.VMAXPS(top, tops[0], tops[0])
	}
	reduce(tops[0], asm.VMAXPS)

	index, found, equal := asm.GP64(), asm.GP64(), asm.YMM()
	asm.XORQ(index, index)
	scores = slice("scores").Idx(index, 4)
	asm.Label("find")
	asm.VCMPPS(op.U8(0), scores, tops[0], equal)
	asm.VMOVMSKPS(equal, found.As32())
	asm.TESTQ(found, found)
	asm.JNZ(op.LabelRef("found"))
	asm.ADDQ(op.U8(8), index)
	asm.CMPQ(index, count)
	asm.JL(op.LabelRef("find"))
	asm.XORQ(index, index)
	asm.INCQ(found)
	asm.Label("found")
	asm.TZCNTQ(found, found)
	asm.ADDQ(found, index)
	asm.Store(index, asm.ReturnIndex(0))
	end()
}

func weigh() {
	begin("weighAVX2", "func(weights, scores []float32, live []int32, top, bias, least float32, cubic *[4]float32) int")
	weights, scores, live, cubic := slice("weights"), slice("scores"), slice("live"), pointer("cubic")
	top, bias, least := broadcastParam("top"), broadcastParam("bias"), broadcastParam("least")
	var c [4]reg.VecVirtual
	for i := range c {
		c[i] = broadcast(cubic.Offset(4 * i))
	}
	scale, mantissa, floor := load(splat(math.Log2E*(1<<23))), load(splatBits(1<<23-1)), zero()
	row, count, heavy := asm.GP64(), asm.GP64(), asm.GP32()
	asm.XORQ(row, row)
	asm.XORQ(count, count)
	repeat("row", length("scores"), 8, func() {
		z, fraction, w := load(scores), asm.YMM(), asm.YMM()
		asm.VSUBPS(top, z, z)
		asm.VFMADD213PS(bias, scale, z)
		asm.VMAXPS(floor, z, z) // a NaN becomes 0 too
		asm.VCVTTPS2DQ(z, z)
		asm.VPAND(mantissa, z, fraction)
		asm.VPANDN(z, mantissa, z)
		asm.VCVTDQ2PS(fraction, fraction)
		asm.VMOVAPS(c[3], w)
		for i := 2; i >= 0; i-- {
			asm.VFMADD213PS(c[i], fraction, w)
		}
		asm.VMULPS(z, w, w)
		asm.VMOVUPS(w, weights)

		asm.VPCMPGTD(least, z, z)
		asm.VMOVMSKPS(z, heavy)
		asm.MOVL(row.As32(), live.Idx(count, 4))
		asm.NEGL(heavy) // sets the carry unless it is 0
		asm.ADCQ(op.U8(0), count)
		asm.INCQ(row)
		advance(scores, vector)
		advance(weights, vector)
	})
	asm.Store(count, asm.ReturnIndex(0))
	end()
}

func fold() {
	begin("foldAVX2", "func(dst, zeros, ones []float32) (zero, one float32)")
	dst, sides := slice("dst"), [2]op.Mem{slice("zeros"), slice("ones")}
	sums := [2][2]reg.VecVirtual{{zero(), zero()}, {zero(), zero()}}
	repeat("block", length("dst"), 16, func() {
		for half := range 2 {
			a, b := load(sides[0].Offset(half*vector)), load(sides[1].Offset(half*vector))
			asm.VADDPS(a, sums[0][half], sums[0][half])
			asm.VADDPS(b, sums[1][half], sums[1][half])
			asm.VADDPS(a, b, a)
			asm.VMOVUPS(a, dst.Offset(half*vector))
		}
		for _, m := range []op.Mem{dst, sides[0], sides[1]} {
			advance(m, 2*vector)
		}
	})
	for side, sum := range sums {
		asm.VADDPS(sum[1], sum[0], sum[0])
		reduce(sum[0], asm.VADDPS)
		asm.VMOVSS(sum[0].AsX(), address(asm.ReturnIndex(side)))
	}
	end()
}

func moments(gains int) {
	begin(fmt.Sprint("momentsAVX2x", gains),
		"func(weights, estimates []float32, live []int32, least float32, centre *[6]float32, sums *[3][3]float32)")
	weights, estimates, live, centre := slice("weights"), slice("estimates"), slice("live"), pointer("centre")
	least := broadcastParam("least")
	sums := make([][3]reg.VecVirtual, gains)
	for g := range sums {
		sums[g] = [3]reg.VecVirtual{zero(), zero(), zero()}
	}
	repeat("row", length("live"), 1, func() {
		at, heavy := asm.GP64(), asm.YMM()
		asm.MOVLQZX(live, at)
		asm.SHLQ(op.U8(5), at)
		w := load(weights.Idx(at, 1))
		asm.VPCMPGTD(least, w, heavy)
		asm.VPAND(heavy, w, w) // light words would make slow, subnormal products
		asm.IMUL3Q(op.U8(2*gains), at, at)
		for g, sum := range sums {
			square := asm.YMM()
			for part := range 2 {
				d, away := 2*g+part, asm.YMM()
				asm.VBROADCASTSS(centre.Offset(4*d), away)
				asm.VSUBPS(estimates.Offset(d*vector).Idx(at, 1), away, away)
				asm.VFNMADD231PS(away, w, sum[part])
				if part == 0 {
					asm.VMULPS(away, away, square)
				} else {
					asm.VFMADD231PS(away, away, square)
				}
			}
			asm.VFMADD231PS(square, w, sum[2])
		}
		advance(live, 4)
	})
	out := pointer("sums")
	for g, sum := range sums {
		for i, v := range sum {
			reduce(v, asm.VADDPS)
			asm.VMOVSS(v.AsX(), out.Offset(4*(3*g+i)))
		}
	}
	end()
}
