// Command codebook writes the AVX2 kernels of modem/code/internal/codebook.
// That package's pure-Go twins say what each one computes.
package main

import (
	"fmt"
	"math"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const vector = 32 // bytes

func main() {
	asm.ConstraintExpr("!noasm")
	for gains := 1; gains <= 3; gains++ {
		score(gains)
		moments(gains)
	}
	shift()
	peak()
	weigh()
	fold()
	fork()
	asm.Generate()
}

func begin(name, signature string) {
	asm.TEXT(name, asm.NOSPLIT, signature)
	asm.Pragma("noescape")
}

func end() {
	asm.VZEROUPPER()
	asm.RET()
}

func pointer(name string) op.Mem { return op.Mem{Base: asm.Load(asm.Param(name), asm.GP64())} }

func slice(name string) op.Mem { return op.Mem{Base: asm.Load(asm.Param(name).Base(), asm.GP64())} }

func length(name string) reg.Register { return asm.Load(asm.Param(name).Len(), asm.GP64()) }

func advance(m op.Mem, bytes int) { asm.ADDQ(op.U32(bytes), m.Base) }

// repeat runs body until count, which is positive, has been used up in steps.
func repeat(label string, count reg.Register, step int, body func()) {
	asm.Label(label)
	body()
	asm.SUBQ(op.U8(step), count)
	asm.JG(op.LabelRef(label))
}

func load(m op.Mem) reg.VecVirtual {
	v := asm.YMM()
	asm.VMOVUPS(m, v)
	return v
}

func broadcast(from op.Op) reg.VecVirtual {
	v := asm.YMM()
	asm.VBROADCASTSS(from, v)
	return v
}

func zero() reg.VecVirtual {
	v := asm.YMM()
	asm.VXORPS(v, v, v)
	return v
}

// address returns where an argument or result is. For a float, avo's Load and
// Store would emit an SSE instruction, which stalls when it follows AVX ones.
func address(c gotypes.Component) op.Mem {
	basic, err := c.Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}

func broadcastParam(name string) reg.VecVirtual { return broadcast(address(asm.Param(name))) }

var constants = map[[8]uint32]op.Mem{}

// constant returns the address of a vector whose lanes have the given bits.
func constant(bits func(lane int) uint32) op.Mem {
	var lanes [8]uint32
	for i := range lanes {
		lanes[i] = bits(i)
	}
	if _, ok := constants[lanes]; !ok {
		constants[lanes] = asm.GLOBL(fmt.Sprint("constant", len(constants)), asm.RODATA|asm.NOPTR)
		for i, v := range lanes {
			asm.DATA(4*i, op.U32(v))
		}
	}
	return constants[lanes]
}

func splatBits(bits uint32) op.Mem { return constant(func(int) uint32 { return bits }) }

func splat(x float32) op.Mem { return splatBits(math.Float32bits(x)) }

// reduce combines the lanes of v, and leaves the result in every lane.
func reduce(v reg.VecVirtual, combine func(...op.Op)) {
	other := asm.YMM()
	asm.VPERM2F128(op.U8(1), v, v, other)
	combine(other, v, v)
	for _, swap := range []op.U8{0b01001110, 0b10110001} {
		asm.VPERMILPS(swap, v, other)
		combine(other, v, v)
	}
}
