package schedule

import "slices"

// A remainder is a history less the bursts that have been subtracted from it.
// The history itself never changes, so what the main search and the workers
// read does not depend on how far ahead of the reviews they run.
type remainder struct {
	*history
	bursts []contribution
	count  int // of all that were ever subtracted
}

// A contribution is what one burst adds to the samples from first on.
type contribution struct {
	first  int64
	rows   [][]complex64
	number int // counts from 1
}

func (c *contribution) end() int64 { return c.first + int64(len(c.rows[0])) }

func (r *remainder) copyTo(dst [][]complex64, first int64, n int) {
	r.history.copyTo(dst, first, n)
	for _, c := range r.bursts {
		from, to := max(first, c.first), min(first+int64(n), c.end())
		for a := 0; from < to && a < len(dst); a++ {
			y := dst[a][from-first:]
			for i, v := range c.rows[a][from-c.first : to-c.first] {
				y[i] -= v
			}
		}
	}
}

// subtract makes the n samples from first on what take leaves of them.
func (r *remainder) subtract(first int64, n int, take func(samples [][]complex64)) {
	rows, left := make([][]complex64, len(r.rows)), make([][]complex64, len(r.rows))
	r.copyTo(rows, first, n)
	r.copyTo(left, first, n)
	take(left)
	for a, x := range left {
		for i, v := range x {
			rows[a][i] -= v
		}
	}
	r.count++
	r.bursts = append(r.bursts, contribution{first, rows, r.count})
}

// changedSince reports whether any of n samples from first on have changed
// since count was as given.
func (r *remainder) changedSince(count int, first int64, n int) bool {
	return slices.ContainsFunc(r.bursts, func(c contribution) bool {
		return c.number > count && c.first < first+int64(n) && c.end() > first
	})
}

// forget frees what lies before a position.
func (r *remainder) forget(before int64) {
	r.bursts = slices.DeleteFunc(r.bursts, func(c contribution) bool { return c.end() <= before })
	r.history.forget(before)
}

func (r *remainder) reset() {
	r.bursts = nil
	r.history.reset()
}
