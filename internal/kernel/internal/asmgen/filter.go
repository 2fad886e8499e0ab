package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// filterSums returns the products of a row of taps with each window, each as four
// samples to be added up. Row and windows point past their ends, so that the index
// of a tap counts up to 0.
func filterSums(row, width Register, windows ...Register) (products []VecVirtual) {
	k, sums, eight := clone(width), several(2*len(windows), zero), newLabel()
	NEGQ(k)
	Label(eight)
	first, second := doubled(Mem{Base: row, Index: k, Scale: 4})
	for j, window := range windows {
		VFMADD231PS(Mem{Base: window, Index: k, Scale: 8}, first, sums[2*j])
		VFMADD231PS(Mem{Base: window, Index: k, Scale: 8, Disp: 32}, second, sums[2*j+1])
	}
	ADDQ(U8(8), k)
	JNZ(LabelRef(eight))
	for j := range windows {
		products = append(products, add(sums[2*j], sums[2*j+1]))
	}
	return products
}

// fourOutputs returns the products of a row with four windows that lie step samples
// apart. It adds in the same order as foldToPair.
func fourOutputs(row, width, x, step Register) VecVirtual {
	windows := []Register{x}
	for j := range 3 {
		windows = append(windows, address(Mem{Base: windows[j], Index: step, Scale: 8}))
	}
	p := filterSums(row, width, windows...)
	halves := func(a, b VecVirtual) VecVirtual {
		straight := YMM()
		VBLENDPS(U8(0xf0), b, a, straight)
		return add(straight, permuteHalves(0x21, a, b))
	}
	even, odd := halves(p[0], p[2]), halves(p[1], p[3])
	return add(apply(VUNPCKLPD, even, odd), apply(VUNPCKHPD, even, odd))
}

// filterKernels are vec.Taps.Filter. Times are whole samples and 2⁻⁶⁴ parts of one.
func filterKernels() {
	past := func(slice string, width Register, size uint8) Register {
		return address(Mem{Base: base(slice), Index: width, Scale: size})
	}
	// advance emits a loop that gives body the row and the window of each time.
	advance := func(dst, end, width Register, body func(row, window Register)) {
		x, rows := past("x", width, 8), past("rows", width, 4)
		fraction, shift, whole := integer("fraction"), GP64(), GP64()
		MOVQ(U32(63), shift)
		SUBQ(integer("phaseBits"), shift)
		XORQ(whole, whole)
		top, done := newLabel(), newLabel()
		limit := AllocLocal(8)
		MOVQ(end, limit)
		Label(top)
		CMPQ(dst, limit)
		JGE(LabelRef(done))
		row := clone(fraction)
		SHRQ(U8(1), row) // in two steps, as a shift by 64 would do nothing
		SHRXQ(shift, row, row)
		IMULQ(width, row)
		body(address(Mem{Base: rows, Index: row, Scale: 4}), address(Mem{Base: x, Index: whole, Scale: 8}))
		ADDQ(onStack(Param("stepFraction")), fraction)
		ADCQ(onStack(Param("step")), whole)
		JMP(LabelRef(top))
		Label(done)
	}
	const times = "rows []float32, width, phaseBits int, fraction uint64, step int, stepFraction uint64"
	function("Filter", "(dst, x []complex64, "+times+")", func() {
		dst, width := base("dst"), integer("width")
		advance(dst, past("dst", length("dst"), 8), width, func(row, window Register) {
			VMOVQ(foldToPair(VADDPS, filterSums(row, width, window)...), Mem{Base: dst})
			ADDQ(U8(8), dst)
		})
	})
	// At each time, four outputs that lie spacing apart take windows that lie hop apart.
	function("FilterSteadily", "(dst, x []complex64, "+times+", hop, spacing int)", func() {
		dst, width := base("dst"), integer("width")
		advance(dst, past("dst", length("dst"), 8), width, func(row, window Register) {
			low, high := fourOutputs(row, width, window, integer("hop")), XMM()
			spacing := integer("spacing")
			VEXTRACTF128(U8(1), low, high)
			for _, pair := range []Register{low.AsX(), high} {
				VMOVQ(pair, Mem{Base: dst})
				VMOVHPS(pair, Mem{Base: dst, Index: spacing, Scale: 8})
				LEAQ(Mem{Base: address(Mem{Base: dst, Index: spacing, Scale: 8}), Index: spacing, Scale: 8}, dst)
			}
		})
	})
	// A whole step keeps to one row, so four outputs can share its loads.
	function("FilterByFours", "(dst, x []complex64, row []float32, step int)", func() {
		dst, width, step := base("dst"), length("row"), integer("step")
		x, row, leap := past("x", width, 8), past("row", width, 4), clone(step)
		SHLQ(U8(5), leap)
		while(dst, past("dst", length("dst"), 8), func() {
			VMOVUPS(fourOutputs(row, width, x, step), Mem{Base: dst})
			ADDQ(U8(32), dst)
			ADDQ(leap, x)
		})
	})
}
