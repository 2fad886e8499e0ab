package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// filterOutputs stores at dst the product of a row of taps with each window, and
// moves dst on. Row and windows point past their ends, so that the index of a tap
// counts up to 0.
func filterOutputs(dst, row, width Register, windows ...Register) {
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
		VMOVQ(foldToPair(VADDPS, sums[2*j], sums[2*j+1]), Mem{Base: dst, Disp: 8 * j})
	}
	ADDQ(U8(8*len(windows)), dst)
}

// filterKernels are vec.Taps.Filter. Times are whole samples and 2⁻⁶⁴ parts of one.
func filterKernels() {
	past := func(slice string, width Register, size uint8) Register {
		return address(Mem{Base: base(slice), Index: width, Scale: size})
	}
	function("Filter", "(dst, x []complex64, rows []float32, width, phaseBits int, fraction uint64, step int, stepFraction uint64)", func() {
		dst, width := base("dst"), integer("width")
		x, rows := past("x", width, 8), past("rows", width, 4)
		fraction, step, stepFraction := integer("fraction"), integer("step"), integer("stepFraction")
		shift, whole := GP64(), GP64()
		MOVQ(U32(63), shift)
		SUBQ(integer("phaseBits"), shift)
		XORQ(whole, whole)
		while(dst, past("dst", length("dst"), 8), func() {
			row := clone(fraction)
			SHRQ(U8(1), row) // in two steps, as a shift by 64 would do nothing
			SHRXQ(shift, row, row)
			IMULQ(width, row)
			filterOutputs(dst, address(Mem{Base: rows, Index: row, Scale: 4}), width, address(Mem{Base: x, Index: whole, Scale: 8}))
			ADDQ(stepFraction, fraction)
			ADCQ(step, whole)
		})
	})
	// A whole step keeps to one row, so four outputs can share its loads.
	function("FilterByFours", "(dst, x []complex64, row []float32, step int)", func() {
		dst, width, step := base("dst"), length("row"), integer("step")
		x, row := past("x", width, 8), past("row", width, 4)
		while(dst, past("dst", length("dst"), 8), func() {
			windows := []Register{x}
			for j := range 3 {
				windows = append(windows, address(Mem{Base: windows[j], Index: step, Scale: 8}))
			}
			filterOutputs(dst, row, width, windows...)
			LEAQ(Mem{Base: windows[3], Index: step, Scale: 8}, x)
		})
	})
}
