package main

import (
	asm "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// fork starts at the vector that holds element first, and masks the lanes before it.
func fork() {
	begin("forkAVX2", "func(plus, minus, row *float64, first, end int) (plusTotal, minusTotal float64)")
	at, limit := asm.Load(asm.Param("first"), asm.GP64()), asm.Load(asm.Param("end"), asm.GP64())
	plus, minus, row := pointer("plus").Idx(at, 8), pointer("minus").Idx(at, 8), pointer("row").Idx(at, 8)
	magnitude := load(constant(func(lane int) uint32 { return 1<<32 - 1 - uint32(lane&1)<<31 }))
	mask, skipped := asm.YMM(), asm.YMM()
	asm.VPBROADCASTQ(address(asm.Param("first")), skipped)
	asm.VPAND(constant(func(lane int) uint32 { return uint32(3 - lane&1*3) }), skipped, skipped)
	asm.VPCMPGTQ(constant(func(lane int) uint32 { return uint32(lane / 2 * (1 - lane&1)) }), skipped, mask)
	asm.VPANDN(magnitude, mask, mask)
	asm.ANDQ(op.I8(-4), at)
	totals := [2]reg.VecVirtual{zero(), zero()}

	asm.Label("four")
	parent, children := load(plus), [2]reg.VecVirtual{asm.YMM(), asm.YMM()}
	asm.VADDPD(row, parent, children[0])
	asm.VSUBPD(row, parent, children[1])
	for i, dst := range []op.Mem{plus, minus} {
		asm.VMOVUPD(children[i], dst)
		asm.VANDPD(mask, children[i], children[i])
		asm.VADDPD(children[i], totals[i], totals[i])
	}
	asm.VMOVAPD(magnitude, mask)
	asm.ADDQ(op.U8(4), at)
	asm.CMPQ(at, limit)
	asm.JL(op.LabelRef("four"))

	both := asm.XMM()
	asm.VHADDPD(totals[1], totals[0], totals[0])
	asm.VEXTRACTF128(op.U8(1), totals[0], both)
	asm.VADDPD(totals[0].AsX(), both, both)
	asm.VMOVLPD(both, address(asm.ReturnIndex(0)))
	asm.VMOVHPD(both, address(asm.ReturnIndex(1)))
	end()
}
