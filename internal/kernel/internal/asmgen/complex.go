package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// swapParts exchanges the real and imaginary parts of four samples.
func swapParts(v Op) VecVirtual {
	swapped := YMM()
	VPERMILPS(U8(0b10_11_00_01), v, swapped)
	return swapped
}

// doubled returns the even floats of v, each twice, and the odd ones likewise.
func doubled(v Op) (even, odd VecVirtual) {
	even, odd = YMM(), YMM()
	VMOVSLDUP(v, even)
	VMOVSHDUP(v, odd)
	return even, odd
}

// times returns four samples multiplied by re + i·im.
func times(v VecVirtual, re, im Op) VecVirtual {
	product := mul(swapParts(v), im)
	VFMADDSUB231PS(re, v, product)
	return product
}

func product(a VecVirtual, b Op) VecVirtual {
	re, im := doubled(b)
	return times(a, re, im)
}

func splatComplex(name string) (re, im VecVirtual) {
	return broadcast(onStack(Param(name).Real())), broadcast(onStack(Param(name).Imag()))
}

func addTimesKernel(name string) {
	function(name, "(dst, src []complex64, c complex64)", func() {
		dst := base("dst")
		re, im := splatComplex("c")
		mapTo(dst, floatsIn("dst"), 2, func(v ...VecVirtual) VecVirtual { return add(v[0], times(v[1], re, im)) }, dst, base("src"))
	})
}

func complexKernels() {
	function("Energy", "(x []complex64) float32", func() {
		x, sums := base("x"), several(4, zero)
		sweep(floatsIn("x"), len(sums), func(s span) {
			for j := range s.vectors {
				v := s.load(x, j)
				VFMADD231PS(v, v, sums[j])
			}
		})
		VMOVSS(fold(VADDPS, sums...), onStack(ReturnIndex(0)))
	})
	function("DotConj", "(x, y []complex64) (re, im float32)", func() {
		x, y, straight, crossed := base("x"), base("y"), several(2, zero), several(2, zero)
		sweep(floatsIn("x"), len(straight), func(s span) {
			for j := range s.vectors {
				v, w := s.load(x, j), s.load(y, j)
				VFMADD231PS(v, w, straight[j])
				VFMADD231PS(swapParts(v), w, crossed[j])
			}
		})
		VMOVSS(fold(VADDPS, straight...), onStack(Return("re")))
		im := foldToPair(VADDPS, crossed...)
		VHSUBPS(im, im, im)
		VMOVSS(im, onStack(Return("im")))
	})
	function("Scale", "(dst, src []complex64, gain float32)", func() {
		gain := splatParam("gain")
		mapTo(base("dst"), floatsIn("dst"), 4, func(v ...VecVirtual) VecVirtual { return mul(v[0], gain) }, base("src"))
	})
	function("Mul", "(dst, a, b []complex64, c complex64)", func() {
		re, im := splatComplex("c")
		mapTo(base("dst"), floatsIn("dst"), 2, func(v ...VecVirtual) VecVirtual {
			return product(v[0], times(v[1], re, im))
		}, base("a"), base("b"))
	})
	function("AddProducts", "(dst, a, b []complex64)", func() {
		dst := base("dst")
		mapTo(dst, floatsIn("dst"), 2, func(v ...VecVirtual) VecVirtual {
			return add(v[0], product(v[1], v[2]))
		}, dst, base("a"), base("b"))
	})
	addTimesKernel("AddTimes")
	function("Within", "(x []complex64, limit float32) bool", func() {
		x, limit, magnitude, beyond := base("x"), splatParam("limit"), splatBits(1<<31-1), zero()
		sweep(floatsIn("x"), 4, func(s span) {
			for j := range s.vectors {
				VPOR(apply(VPCMPGTD, apply(VANDPS, s.load(x, j), magnitude), limit), beyond, beyond)
			}
		})
		within := GP8()
		VPTEST(beyond, beyond)
		SETEQ(within)
		Store(within, ReturnIndex(0))
	})
	function("Cells", "(dst [][2]float32, src []complex64)", func() {
		dst, src, i := base("dst"), base("src"), GP64()
		XORQ(i, i)
		count(length("dst"), 1, func(cell Register) {
			a := powers(src, i)
			ADDQ(U8(8), i)
			b := powers(src, i)
			ADDQ(U8(8), i)
			VMOVSS(fold(VADDPS, a, b), Mem{Base: dst, Index: cell, Scale: 8})
			VMOVSS(fold(VMAXPS, a, b), Mem{Base: dst, Index: cell, Scale: 8, Disp: 4})
		})
	})
	function("Power", "(dst []float32, src []complex64)", func() {
		dst, src := base("dst"), base("src")
		count(length("dst"), 8, func(i Register) { VMOVUPS(powers(src, i), floatAt(dst, i)) })
	})
}

// powers returns |x|² of eight samples.
func powers(x, i Register) VecVirtual {
	a, b := load(Mem{Base: x, Index: i, Scale: 8}), load(Mem{Base: x, Index: i, Scale: 8, Disp: 32})
	sums := YMM()
	VHADDPS(mul(b, b), mul(a, a), sums)
	VPERMPD(U8(0b11_01_10_00), sums, sums)
	return sums
}
