package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func conversionKernels() {
	fromIntegers("FromInt8", VPMOVSXBD, 1, 0)
	fromIntegers("FromUint8", VPMOVZXBD, 1, 127.5)
	fromIntegers("FromInt16", VPMOVSXWD, 2, 0)
	toIntegers("ToInt8", 1)
	toIntegers("ToInt16", 2)
}

func fullScale(bytes uint8) float64 { return float64(int(1) << (8*bytes - 1)) }

func fromIntegers(name string, widen func(...Op), bytes uint8, centre float64) {
	function(name, "(dst []complex64, src []byte)", func() {
		dst, src := base("dst"), base("src")
		scale, offset := splat(1/fullScale(bytes)), splat(centre/fullScale(bytes))
		count(floatsIn("dst"), 16, func(i Register) {
			for j := range 2 {
				v := YMM()
				widen(Mem{Base: src, Index: i, Scale: bytes, Disp: 8 * int(bytes) * j}, v)
				VCVTDQ2PS(v, v)
				VFMSUB213PS(offset, scale, v)
				VMOVUPS(v, Mem{Base: dst, Index: i, Scale: 4, Disp: 32 * j})
			}
		})
	})
}

func toIntegers(name string, bytes uint8) {
	const ordered, notLessOrEqual = 7, 6 // predicates of VCMPPS
	function(name, "(dst []byte, src []complex64) (clipped int)", func() {
		dst, src, clipped := base("dst"), base("src"), GP64()
		scale, magnitude := splat(fullScale(bytes)), splatBits(1<<31-1)
		XORQ(clipped, clipped)
		count(floatsIn("src"), 16, func(i Register) {
			var codes [2]VecVirtual
			for j := range codes {
				v, test, flags := mul(scale, Mem{Base: src, Index: i, Scale: 4, Disp: 32 * j}), YMM(), GP64()
				VCMPPS(U8(notLessOrEqual), scale, apply(VANDPS, v, magnitude), test)
				VMOVMSKPS(test, flags.As32())
				POPCNTQ(flags, flags)
				ADDQ(flags, clipped)
				VCMPPS(U8(ordered), v, v, test)
				codes[j] = apply(VMINPS, apply(VANDPS, v, test), scale) // packing saturates the rest
				VCVTPS2DQ(codes[j], codes[j])
			}
			words, out := apply(VPACKSSDW, codes[0], codes[1]), Mem{Base: dst, Index: i, Scale: bytes}
			VPERMQ(U8(0b11_01_10_00), words, words)
			if bytes == 2 {
				VMOVDQU(words, out)
				return
			}
			packed := XMM()
			VEXTRACTI128(U8(1), words, packed)
			VPACKSSWB(packed, words.AsX(), packed)
			VMOVDQU(packed, out)
		})
		Store(clipped, Return("clipped"))
	})
}
