package main

import (
	"fmt"
	"log"
	"math"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func base(slice string) Register   { return Load(Param(slice).Base(), GP64()) }
func length(slice string) Register { return Load(Param(slice).Len(), GP64()) }
func integer(name string) Register { return Load(Param(name), GP64()) }

// floatsIn returns the number of floats in a slice of complex64.
func floatsIn(slice string) Register {
	n := length(slice)
	ADDQ(n, n)
	return n
}

func clone(r Register) Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

func address(m Mem) Register {
	p := GP64()
	LEAQ(m, p)
	return p
}

// apply emits a three-operand instruction into a new register.
func apply(instruction func(...Op), a, b Op) VecVirtual {
	v := YMM()
	instruction(b, a, v)
	return v
}

func add(a, b Op) VecVirtual { return apply(VADDPS, a, b) }
func sub(a, b Op) VecVirtual { return apply(VSUBPS, a, b) }
func mul(a, b Op) VecVirtual { return apply(VMULPS, a, b) }

func load(m Mem) VecVirtual {
	v := YMM()
	VMOVUPS(m, v)
	return v
}

func broadcast(from Op) VecVirtual {
	v := YMM()
	VBROADCASTSS(from, v)
	return v
}

func zero() VecVirtual {
	v := YMM()
	VXORPS(v, v, v)
	return v
}

var tables = map[string]Mem{}

// table returns read-only memory that holds the words.
func table(words ...uint32) Mem {
	key := fmt.Sprint(words)
	if _, ok := tables[key]; !ok {
		tables[key] = GLOBL(fmt.Sprint("table", len(tables)), RODATA|NOPTR)
		for i, w := range words {
			DATA(4*i, U32(w))
		}
	}
	return tables[key]
}

func splatBits(word uint32) VecVirtual { return broadcast(table(word)) }
func splat(value float64) VecVirtual   { return splatBits(math.Float32bits(float32(value))) }

// onStack returns where an argument or result is. Avo's Load and Store would move
// floats with SSE instructions, which stall some processors amid AVX code.
func onStack(c gotypes.Component) Mem {
	basic, err := c.Resolve()
	if err != nil {
		log.Fatal(err)
	}
	return basic.Addr
}

func splatParam(name string) VecVirtual { return broadcast(onStack(Param(name))) }

var labels int

func newLabel() string {
	labels++
	return fmt.Sprint("l", labels)
}

// while emits a loop that runs body as long as i < end, signed.
func while(i, end Register, body func()) {
	top, done := newLabel(), newLabel()
	CMPQ(i, end)
	JGE(LabelRef(done))
	Label(top)
	body()
	CMPQ(i, end)
	JL(LabelRef(top))
	Label(done)
}

// count emits a loop over i = 0, step, 2·step, … below end.
func count(end Register, step int, body func(i Register)) {
	i := GP64()
	XORQ(i, i)
	while(i, end, func() {
		body(i)
		ADDQ(U32(step), i)
	})
}

// A span is the floats that one turn of a sweep covers.
type span struct {
	first   Register // index
	vectors int
	mask    VecVirtual // of the floats that exist, in the last turn only
}

func (s span) at(p Register, j int) Mem { return Mem{Base: p, Index: s.first, Scale: 4, Disp: 32 * j} }

// load returns vector j of the span in the array at p, with 0 beyond its end.
func (s span) load(p Register, j int) VecVirtual {
	if s.mask == nil {
		return load(s.at(p, j))
	}
	v := YMM()
	VMASKMOVPS(s.at(p, j), s.mask, v)
	return v
}

func (s span) store(p Register, j int, v VecVirtual) {
	if s.mask == nil {
		VMOVUPS(v, s.at(p, j))
	} else {
		VMASKMOVPS(v, s.mask, s.at(p, j))
	}
}

// sweep covers n floats: unroll vectors at a time, then one, then part of one.
func sweep(n Register, unroll int, body func(span)) {
	i := GP64()
	XORQ(i, i)
	whole := func(vectors int) {
		while(i, address(Mem{Base: n, Disp: 1 - 8*vectors}), func() {
			body(span{first: i, vectors: vectors})
			ADDQ(U32(8*vectors), i)
		})
	}
	if unroll > 1 {
		whole(unroll)
	}
	whole(1)

	const on = math.MaxUint32
	done, short := newLabel(), clone(i)
	SUBQ(n, short)
	JZ(LabelRef(done))
	masks := address(table(on, on, on, on, on, on, on, on, 0, 0, 0, 0, 0, 0, 0, 0))
	body(span{first: i, vectors: 1, mask: load(Mem{Base: masks, Index: short, Scale: 4, Disp: 32})})
	Label(done)
}

// mapTo sets n floats at dst to f of the vectors of the sources.
func mapTo(dst, n Register, unroll int, f func(v ...VecVirtual) VecVirtual, sources ...Register) {
	sweep(n, unroll, func(s span) {
		for j := range s.vectors {
			var in []VecVirtual
			for _, p := range sources {
				in = append(in, s.load(p, j))
			}
			s.store(dst, j, f(in...))
		}
	})
}

// foldToPair combines the even floats of the vectors into float 0 of the result,
// and the odd into float 1.
func foldToPair(instruction func(...Op), vectors ...VecVirtual) Register {
	for len(vectors) > 1 {
		vectors = append(vectors[2:], apply(instruction, vectors[0], vectors[1]))
	}
	v, other := XMM(), XMM()
	VEXTRACTF128(U8(1), vectors[0], v)
	instruction(vectors[0].AsX(), v, v)
	VMOVHLPS(v, v, other)
	instruction(other, v, v)
	return v
}

// fold combines all floats of the vectors into float 0 of the result.
func fold(instruction func(...Op), vectors ...VecVirtual) Register {
	v, odd := foldToPair(instruction, vectors...), XMM()
	VMOVSHDUP(v, odd)
	instruction(odd, v, v)
	return v
}

// several returns the results of n calls.
func several(n int, vector func() VecVirtual) []VecVirtual {
	v := make([]VecVirtual, n)
	for j := range v {
		v[j] = vector()
	}
	return v
}
