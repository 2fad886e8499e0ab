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

// halfStep is half the distance between levels, at unit mean power.
func halfStep(planes int) float64 { return math.Sqrt(1.5 / float64(int(1)<<(2*planes)-1)) }

func qamKernels() {
	for planes := 1; planes <= 5; planes++ {
		if planes <= 4 {
			nearestKernel(planes)
		}
		if planes > 1 {
			demapKernel(planes)
		}
		momentsKernel(planes)
	}
}

func nearestKernel(planes int) {
	function(fmt.Sprint("Nearest", planes), "(llr []float32, y []complex64, precision []float32, stride int)", func() {
		llr, d := planesOf("llr", planes), halfStep(planes)
		eachFourSymbols(func(at Register, y, precision VecVirtual) {
			x, gain := mul(y, every(1/d)), mul(precision, every(4*d*d))
			for p := range planes {
				levels, size, out := float64(int(1)<<(planes-1-p)), magnitude(x), x
				if levels > 1 {
					k := apply(VMINPS, floor(mul(size, every(0.5))), every(levels-1))
					out = apply(VXORPS, mul(add(k, every(1)), sub(size, k)), apply(VXORPS, x, size))
					x = sub(size, every(levels))
				}
				VMOVUPS(mul(out, gain), floatAt(llr[p], at))
			}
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

func floor(x VecVirtual) VecVirtual {
	v := YMM()
	VROUNDPS(U8(9), x, v)
	return v
}
