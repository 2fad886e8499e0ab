package modem

import "slices"

// DecodesWhenTold reports whether the payload in heard decodes if the receiver
// is handed the header, the timing and the carrier. heard is the burst clean,
// late by delay samples and off by cfo cycles per symbol, at 2 samples a symbol.
func (r *Receiver) DecodesWhenTold(clean, heard []complex64, delay, cfo float64) bool {
	r.Append(nil, [][]complex64{slices.Concat(clean, make([]complex64, 1<<13))})
	lock := r.last
	lock.Origin, lock.Offset = lock.Origin+delay, cfo
	r.Flush(nil)

	defer r.restart()
	r.tuner.tune(&r.tuned, [][]complex64{slices.Clone(heard)})
	r.take(&r.tuned)
	r.tuner.flush(&r.tuned)
	r.take(&r.tuned)
	r.history.ended = true
	j := r.plan(lock)
	j.load(&r.history)
	r.run(j)
	return j.burst.Err == nil
}
