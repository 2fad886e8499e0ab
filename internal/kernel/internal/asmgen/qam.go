package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The kernels of modem/internal/qam, one for each number of bit planes. They take
// four symbols, which are eight reals, at a time. stride is the floats in a plane.
// levels holds the amplitude of each label, eight times over.

// every returns memory that holds a vector of one value.
func every(value float64) Mem { return everyBits(math.Float32bits(float32(value))) }

func everyBits(w uint32) Mem { return table(w, w, w, w, w, w, w, w) }

func magnitude(x Op) VecVirtual { return apply(VANDPS, x, everyBits(math.MaxInt32)) }

// eachFourSymbols gives body the reals of y, and the precision of each.
func eachFourSymbols(body func(at Register, y, precision VecVirtual)) {
	y, precision, doubled := base("y"), base("precision"), table(0, 0, 1, 1, 2, 2, 3, 3)
	count(floatsIn("y"), 8, func(at Register) {
		four := YMM()
		VBROADCASTF128(Mem{Base: precision, Index: at, Scale: 2}, four)
		body(at, load(floatAt(y, at)), apply(VPERMPS, load(doubled), four))
	})
}

func floatAt(p, index Register) Mem { return Mem{Base: p, Index: index, Scale: 4} }

func planesOf(slice string, planes int) []Register {
	stride, p := integer("stride"), []Register{base(slice)}
	for len(p) < planes {
		p = append(p, address(floatAt(p[len(p)-1], stride)))
	}
	return p
}

func qamKernels() {
	for planes := 1; planes <= 5; planes++ {
		nearestKernel(planes)
		if planes > 1 {
			demapKernel(planes)
		}
		momentsKernel(planes)
	}
	sliceKernel()
}

// nearestKernel walks the tree of the positive levels. The cost of a level l is l·(l − 2|x|).
func nearestKernel(planes int) {
	function(fmt.Sprint("Nearest", planes), "(llr []float32, y []complex64, precision []float32, levels [][8]float32, stride int)", func() {
		levels, llr := Mem{Base: base("levels")}, planesOf("llr", planes)
		eachFourSymbols(func(at Register, y, precision VecVirtual) {
			twice := magnitude(add(y, y))
			least := make([][2]VecVirtual, planes) // by plane and bit
			var visit func(label, p int) VecVirtual
			visit = func(label, p int) VecVirtual {
				if p == planes {
					l := levels.Offset(32 * label)
					return mul(sub(load(l), twice), l)
				}
				var costs [2]VecVirtual
				for bit := range costs {
					costs[bit] = visit(label|bit<<p, p+1)
					if least[p][bit] == nil {
						least[p][bit] = costs[bit]
					} else {
						least[p][bit] = apply(VMINPS, least[p][bit], costs[bit])
					}
				}
				return apply(VMINPS, costs[0], costs[1])
			}
			best := visit(0, 1)
			for p := 1; p < planes; p++ {
				VMOVUPS(mul(sub(least[p][1], least[p][0]), precision), floatAt(llr[p], at))
			}
			inner := levels.Offset(32 * innerLabel(planes))
			size := mul(sub(mul(add(twice, inner), inner), best), precision)
			VMOVUPS(withSignOf(load(floatAt(base("y"), at)), size), floatAt(llr[0], at))
		})
	})
}

// innerLabel returns the label of the least positive level.
func innerLabel(planes int) int { return 2 * min(planes-1, 1) }

func withSignOf(x, size VecVirtual) VecVirtual {
	return apply(VXORPS, size, apply(VANDPS, x, everyBits(1<<31)))
}

// sliceKernel climbs the steps that each real has passed. A step is a boundary and the level above it.
func sliceKernel() {
	function("Slice", "(dst, y []complex64, steps [][2]float32)", func() {
		dst, y, steps, n := base("dst"), base("y"), base("steps"), length("steps")
		count(floatsIn("dst"), 8, func(at Register) {
			x := load(floatAt(y, at))
			size, level := magnitude(x), broadcast(Mem{Base: steps, Disp: 4})
			count(n, 1, func(k Register) {
				above := YMM()
				VCMPPS(U8(0x1e), broadcast(Mem{Base: steps, Index: k, Scale: 8}), size, above)
				VBLENDVPS(above, broadcast(Mem{Base: steps, Index: k, Scale: 8, Disp: 4}), level, level)
			})
			VMOVUPS(withSignOf(x, level), floatAt(dst, at))
		})
	})
}

// weighLevels leaves in scratch each label's probability, relative to the greatest.
// It returns the priors as it limited them.
func weighLevels(scratch, levels Mem, prior []Register, at Register, y, precision VecVirtual) []VecVirtual {
	planes, twice := len(prior), add(y, y)
	var limited []VecVirtual
	for _, p := range prior {
		limited = append(limited, apply(VMINPS, apply(VMAXPS, load(floatAt(p, at)), every(-20)), every(20)))
	}
	top := load(every(math.Inf(-1)))
	var visit func(label, p int, cost VecVirtual)
	visit = func(label, p int, cost VecVirtual) {
		if p < planes {
			visit(label, p+1, cost)
			visit(label|1<<p, p+1, add(cost, limited[p]))
			return
		}
		l := levels.Offset(32 * label)
		m := mul(sub(twice, l), l)
		VFMSUB213PS(cost, precision, m)
		VMAXPS(top, m, top)
		VMOVUPS(m, scratch.Offset(32*label))
	}
	visit(0, 0, zero())
	for label := range 1 << planes {
		VMOVUPS(roughExp(sub(load(scratch.Offset(32*label)), top)), scratch.Offset(32*label))
	}
	return limited
}

// roughExp returns e^x for x ≤ 0. What is below −64, or NaN, counts as −64.
func roughExp(x VecVirtual) VecVirtual {
	z := mul(apply(VMAXPS, x, every(-64)), every(math.Log2E))
	k := add(z, every(3<<22))
	r := sub(z, sub(k, every(3<<22)))
	p := load(every(0.05500893))
	for _, c := range []float64{0.24221096, 0.69328293, 1} {
		VFMADD213PS(every(c), r, p)
	}
	return apply(VPADDD, p, apply(VPSLLD, k, U8(23)))
}

// roughLog returns ln x for a positive normal x.
func roughLog(x VecVirtual) VecVirtual {
	k := apply(VPSRAD, apply(VPSUBD, x, every(math.Sqrt2/2)), U8(23))
	m := apply(VPSUBD, x, apply(VPSLLD, k, U8(23)))
	s := apply(VDIVPS, sub(m, every(1)), add(m, every(1)))
	series := mul(mul(s, s), every(2.0/3))
	y := mul(s, add(series, every(2)))
	VCVTDQ2PS(k, k)
	VFMADD231PS(every(math.Ln2), k, y)
	return y
}

func demapKernel(planes int) {
	function(fmt.Sprint("Demap", planes), "(llr []float32, y []complex64, precision, prior []float32, levels [][8]float32, stride int)", func() {
		Attributes(0) // the weights may outgrow a frame that cannot be split
		levels := Mem{Base: base("levels")}
		llr, prior, weights := planesOf("llr", planes), planesOf("prior", planes), AllocLocal(32<<planes)
		eachFourSymbols(func(at Register, y, precision VecVirtual) {
			for p, limited := range weighLevels(weights, levels, prior, at, y, precision) {
				var sides [2]VecVirtual
				for label := range 1 << planes {
					if side, w := &sides[label>>p&1], weights.Offset(32*label); *side == nil {
						*side = load(w)
					} else {
						VADDPS(w, *side, *side)
					}
				}
				VMOVUPS(sub(roughLog(apply(VDIVPS, sides[0], sides[1])), limited), floatAt(llr[p], at))
			}
		})
	})
}

func momentsKernel(planes int) {
	function(fmt.Sprint("Moments", planes), "(mean []complex64, variance []float32, y []complex64, precision, prior []float32, levels [][8]float32, stride int)", func() {
		Attributes(0) // the weights may outgrow a frame that cannot be split
		levels := Mem{Base: base("levels")}
		mean, variance, prior, weights := base("mean"), base("variance"), planesOf("prior", planes), AllocLocal(32<<planes)
		eachFourSymbols(func(at Register, y, precision VecVirtual) {
			weighLevels(weights, levels, prior, at, y, precision)
			total, first, second := zero(), zero(), zero()
			for label := range 1 << planes {
				w, l := load(weights.Offset(32*label)), levels.Offset(32*label)
				VADDPS(w, total, total)
				weighted := mul(w, l)
				VADDPS(weighted, first, first)
				VFMADD231PS(l, weighted, second)
			}
			first, second = apply(VDIVPS, first, total), apply(VDIVPS, second, total)
			VMOVUPS(first, floatAt(mean, at))
			spread := apply(VMAXPS, sub(second, mul(first, first)), zero())
			VHADDPS(spread, spread, spread)
			VMOVUPS(inOrder(spread).AsX(), Mem{Base: variance, Index: at, Scale: 2})
		})
	})
}
