package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// laneBytes is the size of a vec.Lanes.
const laneBytes = 64

// A split holds eight complex numbers: real parts in one vector, imaginary in another.
type split struct{ re, im VecVirtual }

func loadSplit(m Mem) split { return split{load(m), load(m.Offset(32))} }

func (z split) store(m Mem) {
	VMOVUPS(z.re, m)
	VMOVUPS(z.im, m.Offset(32))
}

func (z split) add(w split) split { return split{add(z.re, w.re), add(z.im, w.im)} }
func (z split) sub(w split) split { return split{sub(z.re, w.re), sub(z.im, w.im)} }

// times multiplies all eight by the complex64 at m.
func (z split) times(m Mem) split {
	re, im := broadcast(m), broadcast(m.Offset(4))
	p := split{mul(z.re, re), mul(z.im, re)}
	VFNMADD231PS(z.im, im, p.re)
	VFMADD231PS(z.re, im, p.im)
	return p
}

// splitButterfly is vec.Butterfly in eight lanes.
func splitButterfly(dst [4]Mem, input func(j int) split) {
	a, b := input(0), input(1)
	a, b = a.add(b), a.sub(b)
	c, d := input(2), input(3)
	c, d = c.add(d), c.sub(d)
	a.add(c).store(dst[0])
	a.sub(c).store(dst[2])
	split{add(b.re, d.im), sub(b.im, d.re)}.store(dst[1])
	split{sub(b.re, d.im), add(b.im, d.re)}.store(dst[3])
}

// radix4Pass loops over the butterflies of a pass on points of the given size,
// several at a time. It hands over the four points and the twiddles of the last three.
func radix4Pass(pointBytes, atOnce int, butterfly func(x [4]Mem, w [3]Mem)) {
	x, end := base("x"), length("x")
	IMUL3Q(U32(pointBytes), end, end)
	ADDQ(x, end)
	q, stride, twiddleStride := integer("q"), GP64(), GP64()
	IMUL3Q(U32(pointBytes), q, stride)
	IMUL3Q(U32(8), q, twiddleStride)
	three := address(Mem{Base: stride, Index: stride, Scale: 2})
	while(x, end, func() {
		w := base("w")
		while(x, address(Mem{Base: x, Index: stride, Scale: 1}), func() {
			butterfly(
				[4]Mem{{Base: x}, {Base: x, Index: stride, Scale: 1}, {Base: x, Index: stride, Scale: 2}, {Base: x, Index: three, Scale: 1}},
				[3]Mem{{Base: w}, {Base: w, Index: twiddleStride, Scale: 1}, {Base: w, Index: twiddleStride, Scale: 2}})
			ADDQ(U8(pointBytes*atOnce), x)
			ADDQ(U8(8*atOnce), w)
		})
		ADDQ(three, x)
	})
}

// butterfly is kernel.Butterfly for four samples at once.
func butterfly(a, b, c, d VecVirtual) [4]VecVirtual {
	a, b, c, d = add(a, b), sub(a, b), add(c, d), conjugate(swapParts(sub(c, d)))
	return [4]VecVirtual{add(a, c), add(b, d), sub(a, c), sub(b, d)}
}

func transformKernels() {
	function("StartTransform", "(dst, src []complex64, places []int32)", func() {
		dst, places, q := base("dst"), base("places"), length("places")
		quarters := []Register{base("src")}
		for i := range 3 {
			quarters = append(quarters, address(Mem{Base: quarters[i], Index: q, Scale: 8}))
		}
		count(q, 4, func(j Register) {
			in := func(quarter int) VecVirtual { return load(Mem{Base: quarters[quarter], Index: j, Scale: 8}) }
			y := butterfly(in(0), in(2), in(1), in(3))
			for k, unpack := range []func(...Op){VUNPCKLPD, VUNPCKHPD} {
				front, back := apply(unpack, y[0], y[1]), apply(unpack, y[2], y[3])
				for half, pick := range []uint8{0x20, 0x31} {
					place := GP64()
					MOVLQZX(Mem{Base: places, Index: j, Scale: 4, Disp: 4 * (k + 2*half)}, place)
					VMOVUPS(permuteHalves(pick, front, back), Mem{Base: dst, Index: place, Scale: 8})
				}
			}
		})
	})
	function("Radix4", "(x, w []complex64, q int)", func() {
		radix4Pass(8, 4, func(x [4]Mem, w [3]Mem) {
			for j, v := range butterfly(load(x[0]), product(load(x[1]), w[0]), product(load(x[2]), w[1]), product(load(x[3]), w[2])) {
				VMOVUPS(v, x[j])
			}
		})
	})
	function("Radix2", "(a, b, w []complex64)", func() {
		a, b, w := base("a"), base("b"), base("w")
		sweep(floatsIn("w"), 1, func(s span) {
			u, v := s.load(a, 0), product(s.load(b, 0), s.load(w, 0))
			s.store(a, 0, add(u, v))
			s.store(b, 0, sub(u, v))
		})
	})
	function("StartLanes", "(dst, h [][16]float32, x []complex64)", func() {
		dst, h, x := Mem{Base: base("dst")}, Mem{Base: base("h")}, base("x")
		count(length("dst"), 4, func(i Register) {
			splitButterfly([4]Mem{dst, dst.Offset(laneBytes), dst.Offset(2 * laneBytes), dst.Offset(3 * laneBytes)}, func(j int) split {
				return loadSplit(h.Offset(j * laneBytes)).times(Mem{Base: x, Index: i, Scale: 8, Disp: 8 * j})
			})
			ADDQ(U32(4*laneBytes), dst.Base)
			ADDQ(U32(4*laneBytes), h.Base)
		})
	})
	function("Radix4Lanes", "(x [][16]float32, w []complex64, q int)", func() {
		radix4Pass(laneBytes, 1, func(x [4]Mem, w [3]Mem) {
			splitButterfly(x, func(j int) split {
				if j == 0 {
					return loadSplit(x[0])
				}
				return loadSplit(x[j]).times(w[j-1])
			})
		})
	})
	function("AddLanePowers", "(dst []float32, x [][16]float32, stride int)", func() {
		dst, x, stride := Mem{Base: base("dst")}, Mem{Base: base("x")}, integer("stride")
		count(length("x"), 1, func(Register) {
			z, sum := loadSplit(x), load(dst)
			VFMADD231PS(z.re, z.re, sum)
			VFMADD231PS(z.im, z.im, sum)
			VMOVUPS(sum, dst)
			ADDQ(U8(laneBytes), x.Base)
			LEAQ(dst.Idx(stride, 4), dst.Base)
		})
	})
}
