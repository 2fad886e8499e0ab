package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The kernels of products.go.

func conjugate(v VecVirtual) VecVirtual {
	const sign = 1 << 31
	return apply(VXORPS, v, table(0, sign, 0, sign, 0, sign, 0, sign))
}

// splatSample returns four copies of a complex argument. Its parts were just
// stored one by one, and one load of both would stall.
func splatSample(name string) VecVirtual {
	re, im := splatComplex(name)
	return apply(VUNPCKLPS, re, im)
}

func permuteHalves(pick uint8, a, b VecVirtual) VecVirtual {
	v := YMM()
	VPERM2F128(U8(pick), b, a, v)
	return v
}

func cxKernels() {
	// addTo emits dst += a·b, given the vectors of the sources.
	addTo := func(factors func(v ...VecVirtual) (a, b VecVirtual), sources ...Register) {
		dst := base("dst")
		mapTo(dst, floatsIn("dst"), 2, func(v ...VecVirtual) VecVirtual {
			a, b := factors(v[1:]...)
			VFMADD231PS(a, b, v[0])
			return v[0]
		}, append([]Register{dst}, sources...)...)
	}
	function("Product", "(dst, a, b []complex64)", func() {
		mapTo(base("dst"), floatsIn("dst"), 2, func(v ...VecVirtual) VecVirtual { return product(v[0], v[1]) }, base("a"), base("b"))
	})
	function("AddProductConj", "(dst, a, b []complex64, r float32)", func() {
		r := splatParam("r")
		addTo(func(v ...VecVirtual) (a, b VecVirtual) { return product(v[0], conjugate(v[1])), r }, base("a"), base("b"))
	})
	function("AddScaled", "(dst, src []complex64, r float32)", func() {
		r := splatParam("r")
		addTo(func(v ...VecVirtual) (a, b VecVirtual) { return v[0], r }, base("src"))
	})
	function("AddBlend", "(dst, weights []complex64, fraction float32, gain complex64)", func() {
		fraction, gain := splatParam("fraction"), splatSample("gain")
		addTo(func(v ...VecVirtual) (a, b VecVirtual) {
			value, change := doubled(v[0])
			VFMADD231PS(change, fraction, value)
			return value, gain
		}, base("weights"))
	})
	function("Ramp", "(dst []complex64, first, step complex64)", func() {
		first, step, four := splatSample("first"), splatSample("step"), splat(4)
		var indices []uint32
		for i := range 8 {
			indices = append(indices, math.Float32bits(float32(i/2)))
		}
		index := load(table(indices...))
		mapTo(base("dst"), floatsIn("dst"), 1, func(...VecVirtual) VecVirtual {
			v := horner(index, []VecVirtual{step, first})
			VADDPS(four, index, index)
			return v
		})
	})
	function("AddNorms", "(dst []float32, src []complex64)", func() {
		dst, src := base("dst"), base("src")
		count(length("dst"), 8, func(i Register) { VMOVUPS(add(powers(src, i), floatAt(dst, i)), floatAt(dst, i)) })
	})
	function("Correlate", "(dst, even, odd, x []complex64)", correlate)
}

// correlate takes eight lags of both signals at a time.
func correlate() {
	dst, signals, x, taps := base("dst"), [2]Register{base("even"), base("odd")}, base("x"), length("x")
	count(length("dst"), 16, func(i Register) {
		byRe, byIm := several(4, zero), several(4, zero)
		count(taps, 1, func(k Register) {
			re, im := broadcast(Mem{Base: x, Index: k, Scale: 8}), broadcast(Mem{Base: x, Index: k, Scale: 8, Disp: 4})
			for j := range byRe {
				y := load(Mem{Base: signals[j%2], Index: k, Scale: 8, Disp: j / 2 * 32})
				VFMADD231PS(y, re, byRe[j])
				VFMADD231PS(y, im, byIm[j])
			}
		})
		for half, signal := range signals {
			even := add(byRe[2*half], conjugate(swapParts(byIm[2*half])))
			odd := add(byRe[2*half+1], conjugate(swapParts(byIm[2*half+1])))
			low, high := apply(VUNPCKLPD, even, odd), apply(VUNPCKHPD, even, odd)
			VMOVUPS(permuteHalves(0x20, low, high), Mem{Base: dst, Index: i, Scale: 8, Disp: 64 * half})
			VMOVUPS(permuteHalves(0x31, low, high), Mem{Base: dst, Index: i, Scale: 8, Disp: 64*half + 32})
			ADDQ(U8(64), signal)
		}
	})
}
