package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The kernels of modem/internal/turbo. A row is one vector of sixteen 16-bit lanes.
const (
	rowBytes    = 32
	states      = 8
	metricBytes = states * rowBytes
)

func addWords(a, b Op) VecVirtual { return apply(VPADDW, a, b) }
func subWords(a, b Op) VecVirtual { return apply(VPSUBW, a, b) }

func splatWords(from Op) VecVirtual {
	v := YMM()
	VPBROADCASTW(from, v)
	return v
}

func splatWordParam(name string) VecVirtual { return splatWords(onStack(Param(name))) }

// rowsIn returns the size in bytes of a slice of rows.
func rowsIn(slice string) Register {
	n := length(slice)
	SHLQ(U8(5), n)
	return n
}

func rowAt(p, offset Register) Mem { return Mem{Base: p, Index: offset, Scale: 1} }

// metricAt addresses a state's metrics at the step whose rows lie at offset.
func metricAt(p, offset Register, step, state int) Mem {
	return Mem{Base: p, Index: offset, Scale: states, Disp: step*metricBytes + state*rowBytes}
}

// branchMetrics returns γ of the four butterflies. Those of 1 and 3 are negated.
func branchMetrics(u, p, q Mem) [4]VecVirtual {
	x, y := load(u), load(p)
	sum, difference := addWords(y, q), subWords(y, q)
	return [4]VecVirtual{addWords(x, sum), subWords(x, difference), subWords(x, sum), addWords(x, difference)}
}

func max3(a, b, c VecVirtual) VecVirtual { return apply(VPMAXUW, apply(VPMAXUW, a, c), b) }

// middle is the third term of max*: the mean, raised by the correction.
func middle(a, b, correction VecVirtual) VecVirtual {
	return addWords(apply(VPAVGW, a, b), correction)
}

// selectPair returns max*(a+γ, b−γ) and max*(a−γ, b+γ).
func selectPair(j int, a, b, gamma, correction VecVirtual) (straight, crossed VecVirtual) {
	mid := middle(a, b, correction)
	straight = max3(addWords(a, gamma), subWords(b, gamma), mid)
	crossed = max3(subWords(a, gamma), addWords(b, gamma), mid)
	if j%2 == 1 {
		return crossed, straight
	}
	return straight, crossed
}

// recursion emits Forward or Backward. The metrics stay in registers.
func recursion(name string, backward bool) {
	function(name, "(metrics [][8][16]uint16, u, p, q [][16]int16, correction, bias uint16)", func() {
		metrics, u, p, q := base("metrics"), base("u"), base("p"), base("q")
		at, left, correction := GP64(), length("u"), splatWordParam("correction")
		bias := AllocLocal(rowBytes)
		VMOVUPS(splatWordParam("bias"), bias)
		XORQ(at, at)
		from, to, stride := 0, 1, rowBytes
		if backward {
			LEAQ(Mem{Base: rowsIn("u"), Disp: -rowBytes}, at)
			from, to, stride = 1, 0, -rowBytes
		}
		var old, next [states]VecVirtual
		for s := range old {
			old[s] = load(metricAt(metrics, at, from, s))
		}
		count(left, 1, func(Register) {
			for j, gamma := range branchMetrics(rowAt(u, at), rowAt(p, at), rowAt(q, at)) {
				if backward {
					next[2*j], next[2*j+1] = selectPair(j, old[j], old[j+4], gamma, correction)
				} else {
					next[j], next[j+4] = selectPair(j, old[2*j], old[2*j+1], gamma, correction)
				}
			}
			excess := subWords(next[0], bias)
			for s := range old {
				VPSUBW(excess, next[s], next[s])
				VMOVUPS(next[s], metricAt(metrics, at, to, s))
			}
			for s := range old {
				VMOVAPS(next[s], old[s])
			}
			ADDQ(I32(stride), at)
		})
	})
}

func trellisKernels() {
	recursion("Forward", false)
	recursion("Backward", true)
	function("Marginals", "(postU, postP, postQ [][16]int16, alpha, beta [][8][16]uint16, u, p, q [][16]int16, correction uint16)", func() {
		postU, postP, postQ := base("postU"), base("postP"), base("postQ")
		alpha, beta, u, p, q := base("alpha"), base("beta"), base("u"), base("p"), base("q")
		correction := splatWordParam("correction")
		maxStar := func(a, b VecVirtual) VecVirtual { return max3(a, b, middle(a, b, correction)) }
		count(rowsIn("u"), rowBytes, func(at Register) {
			var plus, minus [4]VecVirtual
			for j, gamma := range branchMetrics(rowAt(u, at), rowAt(p, at), rowAt(q, at)) {
				a, b := load(metricAt(alpha, at, 0, 2*j)), load(metricAt(alpha, at, 0, 2*j+1))
				c, d := metricAt(beta, at, 1, j), metricAt(beta, at, 1, j+4)
				if j%2 == 1 {
					c, d = d, c
				}
				ac, bd := addWords(a, c), addWords(b, d)
				mid := middle(ac, bd, correction)
				plus[j] = addWords(max3(ac, bd, mid), gamma)
				minus[j] = subWords(max3(addWords(a, d), addWords(b, c), mid), gamma)
				if j%2 == 1 {
					plus[j], minus[j] = minus[j], plus[j]
				}
			}
			q0 := maxStar(maxStar(plus[0], plus[3]), maxStar(minus[1], minus[2]))
			q1 := maxStar(maxStar(minus[0], minus[3]), maxStar(plus[1], plus[2]))
			VMOVUPS(subWords(q0, q1), rowAt(postQ, at))
			u0p0, u0p1 := maxStar(plus[0], minus[3]), maxStar(plus[2], minus[1])
			u1p0, u1p1 := maxStar(plus[1], minus[2]), maxStar(minus[0], plus[3])
			VMOVUPS(subWords(maxStar(u0p0, u0p1), maxStar(u1p0, u1p1)), rowAt(postU, at))
			VMOVUPS(subWords(maxStar(u0p0, u1p0), maxStar(u0p1, u1p1)), rowAt(postP, at))
		})
	})
}

// rotations returns, for each turn of a row by 0 to 15 lanes, two VPSHUFB
// patterns: for the row, and for the row with its halves swapped.
func rotations() Mem {
	var words []uint32
	for turn := range 16 {
		for swapped := range 2 {
			var pattern [8]uint32
			for lane := range 16 {
				from, pick := (lane+turn)%16, uint32(0x8080)
				if from/8^lane/8 == swapped {
					pick = uint32(from%8)*0x0202 + 0x0100
				}
				pattern[lane/2] |= pick << (lane % 2 * 16)
			}
			words = append(words, pattern[:]...)
		}
	}
	return table(words...)
}

// inOrder undoes the interleaving of quarters that a pack instruction leaves.
func inOrder(v VecVirtual) VecVirtual { return apply(VPERMQ, v, U8(0b11011000)) }

func rowKernels() {
	function("Quantise", "(dst [][16]int16, src []float32, scale, limit float32)", func() {
		dst, src, scale, high := base("dst"), base("src"), splatParam("scale"), splatParam("limit")
		low := sub(zero(), high)
		count(rowsIn("dst"), rowBytes, func(at Register) {
			var halves [2]VecVirtual
			for h := range halves {
				x, number := mul(scale, Mem{Base: src, Index: at, Scale: 2, Disp: 32 * h}), YMM()
				VCMPPS(U8(7), x, x, number)
				halves[h] = apply(VMINPS, apply(VMAXPS, apply(VANDPS, x, number), low), high)
				VCVTPS2DQ(halves[h], halves[h])
			}
			VMOVUPS(inOrder(apply(VPACKSSDW, halves[0], halves[1])), rowAt(dst, at))
		})
	})
	function("Clip", "(rows [][16]int16, limit int16)", func() {
		rows, high := base("rows"), splatWordParam("limit")
		low := subWords(zero(), high)
		count(rowsIn("rows"), rowBytes, func(at Register) {
			VMOVUPS(apply(VPMINSW, apply(VPMAXSW, low, rowAt(rows, at)), high), rowAt(rows, at))
		})
	})
	function("Permute", "(dst, src [][16]int16, from []uint32)", func() {
		dst, src, from, patterns := base("dst"), base("src"), base("from"), address(rotations())
		count(length("dst"), 1, func(i Register) {
			row := GP64()
			MOVLQZX(Mem{Base: from, Index: i, Scale: 4}, row)
			turn := clone(row)
			ANDQ(U8(15), turn)
			SUBQ(turn, row)
			SHLQ(U8(6), turn)
			v := load(Mem{Base: src, Index: row, Scale: 2})
			near := apply(VPSHUFB, v, rowAt(patterns, turn))
			far := apply(VPSHUFB, apply(VPERMQ, v, U8(0b01001110)), rowAt(patterns, turn).Offset(rowBytes))
			VMOVUPS(apply(VORPS, near, far), Mem{Base: dst})
			ADDQ(U8(rowBytes), dst)
		})
	})
	function("AddRows", "(dst, a, b [][16]int16)", func() {
		dst, a, b := base("dst"), base("a"), base("b")
		count(rowsIn("dst"), rowBytes, func(at Register) {
			VMOVUPS(addWords(load(rowAt(a, at)), rowAt(b, at)), rowAt(dst, at))
		})
	})
	function("Exchange", "(dst, posterior, input, channel [][16]int16, gain, limit int16)", func() {
		dst, posterior, input, channel := base("dst"), base("posterior"), base("input"), base("channel")
		gain, high := splatWordParam("gain"), splatWordParam("limit")
		low := subWords(zero(), high)
		count(rowsIn("dst"), rowBytes, func(at Register) {
			u := load(rowAt(input, at))
			x := apply(VPMULHRSW, subWords(load(rowAt(posterior, at)), addWords(u, u)), gain)
			VMOVUPS(addWords(apply(VPMINSW, apply(VPMAXSW, x, low), high), rowAt(channel, at)), rowAt(dst, at))
		})
	})
	function("Decide", "(bits []byte, posterior [][16]int16, limit int16) int32", func() {
		bits, posterior, limit := base("bits"), base("posterior"), splatWordParam("limit")
		ones, total, at := splatBits(0x00010001), zero(), GP64()
		XORQ(at, at)
		count(length("posterior"), 1, func(Register) {
			x, size := load(Mem{Base: posterior, Index: at, Scale: 2}), YMM()
			signs := apply(VPSRLW, x, U8(15))
			VMOVUPS(inOrder(apply(VPACKUSWB, signs, signs)).AsX(), rowAt(bits, at))
			VPABSW(x, size)
			VPADDD(apply(VPMADDWD, apply(VPMINSW, size, limit), ones), total, total)
			ADDQ(U8(16), at)
		})
		VMOVSS(fold(VPADDD, total), onStack(ReturnIndex(0)))
	})
}
