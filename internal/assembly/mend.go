package assembly

import (
	"hash/crc32"
	"slices"
)

// maxLenders is how many of the latest files of a tag are tried together.
const maxLenders = 16

// mend completes files from others of the same tag, where the stream's CRC-32 proves
// the result. Each stays a transmission of its own. This serves a file that was sent
// again by hand, and captures from before repeats were marked.
func (a *Assembler) mend(k key) error {
	var files []*transmission
	for _, t := range slices.Backward(a.known) {
		if t.key == k && len(files) < maxLenders {
			files = append(files, t)
		}
	}
	for _, t := range slices.Backward(files) {
		if t.size < 0 || t.full() {
			continue
		}
		loans := t.loansFrom(files)
		if loans == nil || !t.sumHolds(loans) {
			continue
		}
		for _, l := range loans {
			if l.lender == t {
				continue
			}
			if err := l.lender.read(l.span, func(data []byte, offset int64) error { return a.put(t, data, offset) }); err != nil {
				return err
			}
		}
		if err := a.report(t); err != nil {
			return err
		}
	}
	return nil
}

// A loan is bytes that some transmission holds.
type loan struct {
	span
	lender *transmission
}

// loansFrom returns where each byte of t can be had, in order, or nil if one cannot.
func (t *transmission) loansFrom(files []*transmission) (loans []loan) {
	for from := int64(0); from < t.size; from = loans[len(loans)-1].to {
		if to := t.held.runEnd(from); to > from {
			loans = append(loans, loan{span{from, to}, t})
			continue
		}
		i := slices.IndexFunc(files, func(u *transmission) bool {
			return u.held.holds(from) && (u.size < 0 || u.size == t.size && u.sum == t.sum)
		})
		if i < 0 {
			return nil
		}
		to := min(files[i].held.runEnd(from), t.size)
		if own, ok := t.held.next(from); ok {
			to = min(to, own.from)
		}
		loans = append(loans, loan{span{from, to}, files[i]})
	}
	return loans
}

// sumHolds reports whether the loans can be read, and give the stream's CRC-32.
func (t *transmission) sumHolds(loans []loan) bool {
	var sum uint32
	for _, l := range loans {
		err := l.lender.read(l.span, func(data []byte, _ int64) error {
			sum = crc32.Update(sum, crc32.IEEETable, data)
			return nil
		})
		if err != nil {
			return false
		}
	}
	return sum == t.sum
}
