package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// VMINPS and VMAXPS return their second operand if either is NaN. The order of
// the operands below relies on that.

func realKernels() {
	function("Add", "(dst, src []float32)", func() {
		dst := base("dst")
		mapTo(dst, length("dst"), 4, func(v ...VecVirtual) VecVirtual { return add(v[0], v[1]) }, dst, base("src"))
	})
	function("SumAt", "(dst, src []float32, offsets []int)", func() {
		src, offsets, rows := base("src"), base("offsets"), length("offsets")
		sumRows(8, func(addRow func(Register)) {
			count(rows, 1, func(k Register) {
				offset := GP64()
				MOVQ(Mem{Base: offsets, Index: k, Scale: 8}, offset)
				addRow(address(Mem{Base: src, Index: offset, Scale: 4}))
			})
		})
	})
	function("SumRows", "(dst, src []float32)", func() {
		sumRows(3, func(addRow func(Register)) {
			eachRow("src", length("dst"), func(at Register) { addRow(rowOf("src", at)) })
		})
	})
	function("Max", "(x []float32) float32", func() {
		x := base("x")
		maximum(length("x"), func(s span, j int) VecVirtual { return s.load(x, j) })
	})
}

// eachRow loops over the index of each whole row of a slice.
func eachRow(slice string, width Register, body func(at Register)) {
	at, end := GP64(), length(slice)
	XORQ(at, at)
	SUBQ(width, end)
	INCQ(end)
	while(at, end, func() {
		body(at)
		ADDQ(width, at)
	})
}

func rowOf(slice string, at Register) Register {
	return address(Mem{Base: base(slice), Index: at, Scale: 4})
}

// sumRows sets dst to the sum of the rows that loop names.
func sumRows(unroll int, loop func(addRow func(Register))) {
	dst := base("dst")
	sweep(length("dst"), unroll, func(s span) {
		sums := several(s.vectors, zero)
		loop(func(row Register) {
			for j, sum := range sums {
				VADDPS(s.load(row, j), sum, sum)
			}
		})
		for j, sum := range sums {
			s.store(dst, j, sum)
		}
	})
}

// maximum returns the largest of n values.
func maximum(n Register, values func(s span, j int) VecVirtual) {
	lowest := func() VecVirtual { return splat(math.Inf(-1)) }
	best := several(4, lowest)
	sweep(n, len(best), func(s span) {
		for j := range s.vectors {
			v := values(s, j)
			if s.mask != nil {
				VBLENDVPS(s.mask, v, best[j], v)
			}
			VMAXPS(best[j], v, best[j])
		}
	})
	VMOVSS(fold(VMAXPS, best...), onStack(ReturnIndex(0)))
}

// horner returns a polynomial in x, given its coefficients from the highest down.
func horner(x VecVirtual, coefficients []VecVirtual) VecVirtual {
	p := YMM()
	VMOVAPS(coefficients[0], p)
	for _, c := range coefficients[1:] {
		VFMADD213PS(c, x, p)
	}
	return p
}

func expKernel() {
	function("Exp", "(dst, src []float32)", func() {
		low, high, round, log2E, ln2, one := splat(-87), splat(87), splat(3<<22), splat(math.Log2E), splat(math.Ln2), splat(1)
		taylor := []VecVirtual{splat(1.0 / 120), splat(1.0 / 24), splat(1.0 / 6), splat(1.0 / 2), one, one}
		mapTo(base("dst"), length("dst"), 1, func(v ...VecVirtual) VecVirtual {
			x := apply(VMINPS, apply(VMAXPS, v[0], low), high)
			k := horner(x, []VecVirtual{log2E, round})
			VFNMADD231PS(sub(k, round), ln2, x)
			return apply(VPADDD, horner(x, taylor), apply(VPSLLD, k, U8(23)))
		}, base("src"))
	})
}

func logKernel() {
	function("Log", "(dst, src []float32)", func() {
		smallest, rootHalf, ln2, one := splat(0x1p-126), splat(math.Sqrt2/2), splat(math.Ln2), splat(1)
		artanh := []VecVirtual{splat(2.0 / 7), splat(2.0 / 5), splat(2.0 / 3), splat(2)}
		mapTo(base("dst"), length("dst"), 1, func(v ...VecVirtual) VecVirtual {
			x := apply(VMAXPS, v[0], smallest)
			k := apply(VPSRAD, apply(VPSUBD, x, rootHalf), U8(23))
			m := apply(VPSUBD, x, apply(VPSLLD, k, U8(23)))
			s := apply(VDIVPS, sub(m, one), add(m, one))
			y := mul(s, horner(mul(s, s), artanh))
			VCVTDQ2PS(k, k)
			VFMADD231PS(k, ln2, y)
			return y
		}, base("src"))
	})
}
