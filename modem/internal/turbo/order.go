package turbo

import "math/bits"

// sendingOrder returns the index in the mother word of each bit that is sent: the
// data, then p of the two encoders by turns, then q.
//
// Each goes through the steps in bit-reversed order. Any run of that lies evenly
// over a trellis, and any prefix leaves gaps that are powers of two. Those never
// lock to the encoder's period of 7, which would leave some error patterns unchecked.
func (c *Code) sendingOrder() []int32 {
	n, rows := uint32(lanes*c.rows), uint32(c.rows)
	order := make([]int32, c.bits+(streams-1)*int(n))
	data := order[:0]
	p := order[c.bits:c.bits]
	q := order[c.bits+2*int(n):][:0]
	width := bits.Len32(n - 1)
	for i := range uint32(1) << width {
		step := bits.Reverse32(i) >> (32 - width)
		if step >= n {
			continue
		}
		at, n := int32(step%rows*lanes+step/rows), int32(n)
		if int(at) < c.bits {
			data = append(data, at)
		}
		p, q = append(p, n+at, 3*n+at), append(q, 2*n+at, 4*n+at)
	}
	return order
}
