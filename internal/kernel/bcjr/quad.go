package bcjr

import "unsafe"

// A quad is four 16-bit lanes in one integer, which is how the pure Go decoder
// gets its parallelism. Plain sums of quads act lane by lane, whatever is borrowed
// on the way, provided that every lane of the result lies between 0 and 2¹⁶.
type quad uint64

type quadRow = [Lanes / 4]quad

const (
	each quad = 0x0001_0001_0001_0001
	tops      = each << 15
)

func quads(r *Row) *quadRow { return (*quadRow)(unsafe.Pointer(r)) }

// Flat returns the lanes of all rows, end to end.
func Flat(rows []Row) []int16 { return unsafe.Slice(&rows[0][0], Lanes*len(rows)) }

func metricQuads(m *Metrics) *[states]quadRow { return (*[states]quadRow)(unsafe.Pointer(m)) }

// signed turns four int16 into a term of such a sum.
func (q quad) signed() quad { return q ^ tops - tops }

// difference returns a−b as four int16, for lanes below 2¹⁵.
func difference(a, b quad) quad { return (a + tops - b) ^ tops }

// larger returns the maximum of each lane, for lanes below 2¹⁵.
func larger(a, b quad) quad {
	d := a + tops - b
	ahead := d & tops
	return b + d&(ahead-ahead>>15)
}
