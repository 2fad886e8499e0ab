package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The kernels of modem/internal/detect, which work on powers held as bytes.

func byteAt(p, index Register, vector int) Mem {
	return Mem{Base: p, Index: index, Scale: 1, Disp: 32 * vector}
}

func splatByte(name string) VecVirtual {
	v := YMM()
	VPBROADCASTB(onStack(Param(name)), v)
	return v
}

func detectKernels() {
	function("QuantisePowers", "(high, low []uint8, power, scale []float32, highCap float32, lowCap uint8)", func() {
		high, low, power, scale := base("high"), base("low"), base("power"), base("scale")
		highCap, lowCap, inOrder := splatParam("highCap"), splatByte("lowCap"), load(table(0, 4, 1, 5, 2, 6, 3, 7))
		count(length("scale"), 32, func(i Register) {
			var v [4]VecVirtual
			for j := range v {
				s := span{first: i}
				v[j] = apply(VMINPS, mul(s.load(power, j), s.at(scale, j)), highCap)
				VCVTPS2DQ(v[j], v[j])
			}
			packed := apply(VPERMD, inOrder, apply(VPACKUSWB, apply(VPACKUSDW, v[0], v[1]), apply(VPACKUSDW, v[2], v[3])))
			VMOVDQU(packed, byteAt(high, i, 0))
			VMOVDQU(apply(VPMINUB, packed, lowCap), byteAt(low, i, 0))
		})
	})
	function("SumBytesAt", "(dst, src []uint8, offsets []int)", func() {
		const unroll = 4
		dst, src, offsets, rows := base("dst"), base("src"), base("offsets"), length("offsets")
		count(length("dst"), 32*unroll, func(i Register) {
			sums, column := several(unroll, zero), address(byteAt(src, i, 0))
			count(rows, 1, func(k Register) {
				offset := GP64()
				MOVQ(Mem{Base: offsets, Index: k, Scale: 8}, offset)
				for j, sum := range sums {
					VPADDUSB(byteAt(column, offset, j), sum, sum)
				}
			})
			for j, sum := range sums {
				VMOVDQU(sum, byteAt(dst, i, j))
			}
		})
	})
	function("SkipLow", "(early, late []uint8, single, mean uint8) int", func() {
		early, late, single, mean, n := base("early"), base("late"), splatByte("single"), splatByte("mean"), length("early")
		i, done := GP64(), newLabel()
		XORQ(i, i)
		while(i, n, func() {
			x := load(byteAt(early, i, 0))
			over := apply(VORPS, apply(VPSUBUSB, x, single), apply(VPSUBUSB, apply(VPAVGB, x, byteAt(late, i, 0)), mean))
			VPTEST(over, over)
			JNZ(LabelRef(done))
			ADDQ(U32(32), i)
		})
		Label(done)
		Store(i, ReturnIndex(0))
	})
}
