package inbox

import (
	"cmp"
	"errors"
	"hash/crc32"
	"os"
	"slices"
	"sort"

	"github.com/pilotless-sdr/pilotless/modem"
)

// A transmission is what has arrived of one stream. The bytes are in its file.
type transmission struct {
	tag    int
	path   string
	number int    // in its name; 0 before it has one
	spans  []span // in order, none empty
	bytes  int64  // in them
	ending
	complete bool
}

// A span is the bytes of one packet. A repeat is cut into the same spans.
type span struct{ from, to, crc uint32 }

// An ending is what the last packet of a stream tells.
type ending struct {
	known bool
	size  int64
	sum   uint32
}

func (t *transmission) full() bool { return t.known && t.bytes == t.size }

// reach returns the offset after the last byte that has arrived.
func (t *transmission) reach() int64 {
	if len(t.spans) == 0 {
		return 0
	}
	return int64(t.spans[len(t.spans)-1].to)
}

// overlap returns the first of its spans that shares a byte with s.
func (t *transmission) overlap(s span) (span, bool) {
	i := sort.Search(len(t.spans), func(i int) bool { return t.spans[i].to > s.from })
	if i == len(t.spans) || t.spans[i].from >= s.to {
		return span{}, false
	}
	return t.spans[i], true
}

func (t *transmission) holds(s span) bool {
	held, ok := t.overlap(s)
	return ok && held == s
}

// contradicts reports whether s and e cannot be of the same stream as t.
func (t *transmission) contradicts(s span, e ending) bool {
	if held, ok := t.overlap(s); ok && held != s {
		return true
	}
	if t.known {
		return int64(s.to) > t.size || e.known && e != t.ending
	}
	return e.known && t.reach() > e.size
}

var errMixed = errors.New("together they fail the stream's CRC-32")

// absorb copies what t lacks from a pass. If that would leave no gap and yet be
// wrong, it changes nothing and returns errMixed.
func (t *transmission) absorb(pass *transmission, from *os.File) error {
	file, err := os.OpenFile(t.path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	fresh := slices.DeleteFunc(slices.Clone(pass.spans), t.holds)
	union := *t
	union.ending, union.spans = cmp.Or(t.ending, pass.ending), slices.Concat(t.spans, fresh)
	slices.SortFunc(union.spans, func(a, b span) int { return cmp.Compare(a.from, b.from) })
	for _, s := range fresh {
		union.bytes += int64(s.to - s.from)
	}
	if union.full() {
		holder := func(s span) *os.File {
			if t.holds(s) {
				return file
			}
			return from
		}
		if ok, err := union.sumHolds(holder); !ok {
			return cmp.Or(err, errMixed)
		}
	}
	for _, s := range fresh {
		data, err := s.read(from)
		if err != nil {
			return err
		}
		if _, err := file.WriteAt(data, int64(s.from)); err != nil {
			return err
		}
	}
	*t = union
	return file.Close()
}

// sumHolds checks the stream's CRC-32, reading each span from its holder.
func (t *transmission) sumHolds(holder func(span) *os.File) (bool, error) {
	var sum uint32
	for _, s := range t.spans {
		data, err := s.read(holder(s))
		if err != nil {
			return false, err
		}
		sum = crc32.Update(sum, crc32.IEEETable, data)
	}
	return sum == t.sum, nil
}

func (s span) read(file *os.File) ([]byte, error) {
	data := make([]byte, s.to-s.from)
	_, err := file.ReadAt(data, int64(s.from))
	return data, err
}

func (t *transmission) gaps() (gaps []modem.Gap) {
	var next int64
	for _, s := range t.spans {
		if int64(s.from) > next {
			gaps = append(gaps, modem.Gap{From: next, To: int64(s.from)})
		}
		next = int64(s.to)
	}
	switch {
	case !t.known:
		gaps = append(gaps, modem.Gap{From: next, To: -1})
	case next < t.size:
		gaps = append(gaps, modem.Gap{From: next, To: t.size})
	}
	return gaps
}
