package detect

// A ring holds the latest rows, which come a hop at a time. Any hop of them can
// be read in one piece. An entry v stands for the power (v + bias)·unit.
type ring struct {
	rows       []uint8 // size rows, then the first hop of them again
	size       int
	hop, bins  int
	unit, bias float32
	newest     int // the first row of the latest hop
}

// newRing returns a ring that reaches back by the given number of rows.
func newRing(reach, hop, bins int, unit, bias float32) *ring {
	size := (reach/hop + 2) * hop
	return &ring{rows: make([]uint8, (size+hop)*bins), size: size, hop: hop, bins: bins, unit: unit, bias: bias}
}

// next returns where the next hop goes. Call wrap once it is written.
func (r *ring) next() []uint8 {
	r.newest = (r.newest + r.hop) % r.size
	return r.rows[r.newest*r.bins:][:r.hop*r.bins]
}

func (r *ring) wrap() {
	if r.newest == 0 {
		copy(r.rows[r.size*r.bins:], r.rows)
	}
}

// offset returns the index of the hop that starts some rows before the latest.
func (r *ring) offset(back int) int { return (r.newest + r.size - back) % r.size * r.bins }
