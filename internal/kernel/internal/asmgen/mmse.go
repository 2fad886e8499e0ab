package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The kernels of modem/internal/equalise, which solve eight banded systems side by
// side. A cell is a vector of real parts and then one of imaginary parts.
const cellBytes = 64

type cell struct{ re, im VecVirtual }

func loadCell(m Mem) cell { return cell{load(m), load(m.Offset(32))} }

func (c cell) store(m Mem) {
	VMOVUPS(c.re, m)
	VMOVUPS(c.im, m.Offset(32))
}

func (c cell) scaled(r VecVirtual) cell { return cell{mul(c.re, r), mul(c.im, r)} }

// less subtracts a·b from c, and lessConj a·b*.
func (c cell) less(a, b cell) cell {
	VFNMADD231PS(a.re, b.re, c.re)
	VFNMADD231PS(a.re, b.im, c.im)
	VFMADD231PS(a.im, b.im, c.re)
	VFNMADD231PS(a.im, b.re, c.im)
	return c
}

func (c cell) lessConj(a, b cell) cell {
	VFNMADD231PS(a.re, b.re, c.re)
	VFMADD231PS(a.re, b.im, c.im)
	VFNMADD231PS(a.im, b.im, c.re)
	VFNMADD231PS(a.im, b.re, c.im)
	return c
}

func reciprocal(x Op) VecVirtual { return apply(VDIVPS, load(every(1)), x) }

// cellsFrom loops over the offsets of cells after the one at from, up to end.
func cellsFrom(from, end Register, body func(at Register)) {
	at := address(Mem{Base: from, Disp: cellBytes})
	while(at, end, func() {
		body(at)
		ADDQ(U8(cellBytes), at)
	})
}

// transpose returns the columns of eight rows of eight floats.
func transpose(row func(i int) Mem) (columns [8]VecVirtual) {
	for half := range 2 {
		var v [4]VecVirtual
		for i := range v {
			v[i] = YMM()
			VBROADCASTF128(row(i).Offset(16*half), v[i])
			VINSERTF128(U8(1), row(i+4).Offset(16*half), v[i], v[i])
		}
		for j, unpack := range []func(...Op){VUNPCKLPS, VUNPCKHPS} {
			a, b := apply(unpack, v[0], v[1]), apply(unpack, v[2], v[3])
			columns[4*half+2*j], columns[4*half+2*j+1] = apply(VUNPCKLPD, a, b), apply(VUNPCKHPD, a, b)
		}
	}
	return columns
}

func mmseKernels() {
	// Rows 2i and 2i+1 of a tile lie i·pair and i·pair + row bytes from its start.
	function("Transpose", "(dst, src *float32, tiles, dstRow, dstPair, dstTile, srcRow, srcPair, srcTile int)", func() {
		tile := func(name string) (rows func(int) Mem, next func()) {
			start, row, pair := Load(Param(name), GP64()), integer(name+"Row"), integer(name+"Pair")
			starts, thrice := []Register{start, address(rowAt(start, row))}, address(Mem{Base: pair, Index: pair, Scale: 2})
			rows = func(i int) Mem {
				m := Mem{Base: starts[i%2]}
				return []Mem{m, m.Idx(pair, 1), m.Idx(pair, 2), m.Idx(thrice, 1)}[i/2]
			}
			return rows, func() {
				for _, p := range starts {
					ADDQ(onStack(Param(name+"Tile")), p)
				}
			}
		}
		dst, nextDst := tile("dst")
		src, nextSrc := tile("src")
		count(integer("tiles"), 1, func(Register) {
			for i, column := range transpose(src) {
				VMOVUPS(column, dst(i))
			}
			nextDst()
			nextSrc()
		})
	})
	function("Factor", "(band, b [][16]float32, precision, variance [][8]float32, width int)", factorBand)
	function("Substitute", "(band, b, u, moves [][16]float32, precision, variance [][8]float32, width int, least float32)", substitute)
}

func factorBand() {
	row, b, precision, variance, size, first := base("band"), base("b"), base("precision"), base("variance"), integer("width"), GP64()
	SHLQ(U8(6), size)
	XORQ(first, first)
	count(rowsIn("variance"), rowBytes, func(k Register) {
		p := apply(VMAXPS, load(Mem{Base: row}), zero())
		VMOVUPS(p, rowAt(precision, k))
		pivot, here := reciprocal(add(p, reciprocal(rowAt(variance, k)))), loadCell(Mem{Base: b})
		below := clone(row) // indexed by the columns of row k
		cellsFrom(first, size, func(d Register) {
			factor := loadCell(rowAt(row, d)).scaled(pivot)
			LEAQ(rowAt(below, size).Offset(-cellBytes), below)
			cellsFrom(address(Mem{Base: d, Disp: -cellBytes}), size, func(e Register) {
				loadCell(rowAt(below, e)).lessConj(loadCell(rowAt(row, e)), factor).store(rowAt(below, e))
			})
			loadCell(rowAt(b, d)).lessConj(here, factor).store(rowAt(b, d))
		})
		ADDQ(size, row)
		ADDQ(U8(cellBytes), b)
	})
}

func substitute() {
	u, size, k, first := base("u"), integer("width"), rowsIn("variance"), GP64()
	SHLQ(U8(6), size)
	XORQ(first, first)
	row, b := length("variance"), address(Mem{Base: base("b"), Index: k, Scale: 2})
	IMULQ(size, row)
	ADDQ(base("band"), row)
	while(first, k, func() {
		SUBQ(U8(rowBytes), k)
		SUBQ(size, row)
		SUBQ(U8(cellBytes), b)
		prior, precision := reciprocal(rowAt(base("variance"), k)), load(rowAt(base("precision"), k))
		pivot, move := reciprocal(add(precision, prior)), loadCell(Mem{Base: b})
		cellsFrom(first, size, func(d Register) {
			a := loadCell(rowAt(row, d))
			move.less(a, loadCell(rowAt(b, d)))
			a.scaled(pivot).store(rowAt(u, d))
			cell{zero(), zero()}.store(rowAt(row, d))
		})
		move.scaled(pivot).store(Mem{Base: b})
		z, spread := clone(row), zero()
		cellsFrom(first, size, func(e Register) {
			LEAQ(rowAt(z, size).Offset(-cellBytes), z)
			ue, sum := loadCell(rowAt(u, e)), loadCell(rowAt(row, e))
			VFNMADD231PS(rowAt(z, e), ue.re, sum.re)
			VFNMADD231PS(rowAt(z, e), ue.im, sum.im)
			other := cell{zero(), zero()} // with two sums, no product waits for another
			cellsFrom(e, size, func(j Register) {
				zj, uj := loadCell(rowAt(z, j)), loadCell(rowAt(u, j))
				loadCell(rowAt(row, j)).less(ue, zj).store(rowAt(row, j))
				VFNMADD231PS(uj.re, zj.re, sum.re)
				VFMADD231PS(uj.re, zj.im, sum.im)
				VFNMADD231PS(uj.im, zj.im, other.re)
				VFNMADD231PS(uj.im, zj.re, other.im)
			})
			sum = cell{add(sum.re, other.re), add(sum.im, other.im)}
			sum.store(rowAt(row, e))
			VFNMADD231PS(ue.re, sum.re, spread)
			VFNMADD231PS(ue.im, sum.im, spread)
		})
		VMOVUPS(add(pivot, spread), Mem{Base: row})
		precision = load(rowAt(base("precision"), k)) // the loops had no register for it
		excess := mul(add(precision, prior), spread)
		extrinsic, heard := apply(VDIVPS, sub(precision, mul(excess, prior)), add(excess, every(1))), YMM()
		VCMPPS(U8(0x1e), splatParam("least"), extrinsic, heard)
		VMOVUPS(apply(VANDPS, extrinsic, heard), rowAt(base("precision"), k))
		move = loadCell(Mem{Base: b}).scaled(add(apply(VDIVPS, prior, extrinsic), every(1)))
		cell{apply(VANDPS, move.re, heard), apply(VANDPS, move.im, heard)}.store(Mem{Base: base("moves"), Index: k, Scale: 2})
	})
}
