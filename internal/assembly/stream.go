package assembly

import (
	"hash/crc32"
	"slices"
	"time"
)

// A stream has no mark of its run: its tag comes from its first packet, so the
// same file sent twice gives the same packets. A packet therefore belongs to the
// latest transmission of its tag if that has room for it. If not, it is an echo, or
// else it starts the next transmission.
type stream struct {
	recent []sighting // the latest packets, in order
	single bool       // the first packet was all of it

	// echoDelay, in samples, is the longest by which a packet is known to have
	// come again.
	echoDelay int64

	// original is set while all the packets are recent ones of an unfinished
	// transmission. If that then goes on, these were its echo.
	original *transmission

	// refill is what has come since the offsets last went back. Those packets may
	// be the start of the sender's next run, which filled the gaps of this one.
	refill extents
}

const maxRecent = 32

// A sighting is where and when a packet was heard.
type sighting struct {
	span
	place Place
	crc   uint32
	start int64
}

// streamSilence, and four bursts more, is how long the sender of a stream may
// pause while another's waits for the Output.
const streamSilence = 10 * time.Second

// overlap reports whether p began while a burst of its own length, which began at
// start, was still on the air. One sender cannot have sent both.
func overlap(start int64, p Packet) bool {
	delay := p.Start - start
	return delay > 0 && delay < p.Length*9/10
}

func (a *Assembler) addStream(k key, p Packet) (*transmission, error) {
	place, data := Place{Last: true, Sum: crc32.ChecksumIEEE(p.Body)}, p.Body
	if p.Kind == Stream {
		var ok bool
		place, data, ok = parsePlace(p.Body)
		if !ok {
			return nil, nil
		}
	}
	s := sighting{span{place.Offset, place.Offset + int64(len(data))}, place, crc32.ChecksumIEEE(data), p.Start}
	t := a.latest[k]
	if t != nil && t.takesForEcho(s, p) {
		return nil, nil
	}
	if t != nil && t.wasEcho(s) {
		echo := t
		t = echo.stream.original
		first, _ := t.stream.find(echo.stream.recent[0])
		t.stream.echoDelay = max(t.stream.echoDelay, echo.stream.recent[0].start-first.start)
		a.discard(echo)
		a.latest[k] = t
	}
	fits := t != nil && t.hasRoom(s)
	if a.config.Folder != nil && s.to > MaxBytes || fits && s.to-t.spool.base > MaxBytes {
		a.totals.TooLong = true
		return nil, nil
	}
	if !fits {
		var err error
		t, err = a.beginStream(k, p, s)
		if err != nil {
			return t, err
		}
	}
	if err := a.put(t, data, s.from); err != nil {
		return t, err
	}
	t.expected = streamSilence + 4*p.Airtime
	t.stream.note(s, t.held.reach())
	if place.Last {
		t.size, t.sum = s.to, place.Sum
	}
	if err := a.closeOriginal(t, s); err != nil {
		return t, err
	}
	if t.file == nil || !place.Last {
		return t, nil
	}
	if err := a.mend(k); err != nil || t.whole() {
		return t, err
	}
	return t, t.file.number()
}

// find returns the recent packet that is the same as s.
func (st *stream) find(s sighting) (sighting, bool) {
	i := slices.IndexFunc(st.recent, func(r sighting) bool { return r.span == s.span && r.place == s.place && r.crc == s.crc })
	if i < 0 {
		return sighting{}, false
	}
	return st.recent[i], true
}

// note remembers a packet that was stored. reach is the end of all that is held.
func (st *stream) note(s sighting, reach int64) {
	wentBack := len(st.recent) > 0 && s.from < st.recent[len(st.recent)-1].from
	if wentBack || s.to == reach {
		st.refill = extents{}
	}
	if s.to < reach {
		st.refill.add(s.span)
	}
	if len(st.recent) == maxRecent {
		st.recent = slices.Delete(st.recent, 0, 1)
	}
	st.recent = append(st.recent, s)
}

// takesForEcho reports whether a packet is one of its own, come again by a longer
// path. A message of one packet may well be sent twice in a row, so there only an
// overlap in time proves an echo.
func (t *transmission) takesForEcho(s sighting, p Packet) bool {
	st := &t.stream
	first, ok := st.find(s)
	if !ok {
		return false
	}
	delay := s.start - first.start
	inARow := !st.single && first == st.recent[len(st.recent)-1]
	return inARow || overlap(first.start, p) || delay > 0 && delay <= st.echoDelay+st.echoDelay/16
}

// wasEcho reports whether a packet continues the original of t rather than t.
func (t *transmission) wasEcho(s sighting) bool {
	original := t.stream.original
	if original == nil || original.closed || t.turn.started || !original.hasRoom(s) {
		return false
	}
	return !t.held.holds(0) || s.from == original.held.reach() && s.from != t.held.reach()
}

// hasRoom reports whether a packet can be part of t.
func (t *transmission) hasRoom(s sighting) bool {
	switch {
	case t.closed || t.full() || t.held.overlaps(s.span):
		return false
	case t.size >= 0:
		return !s.place.Last && s.to <= t.size
	}
	return !s.place.Last || s.to >= t.held.reach()
}

// beginStream starts the transmission that follows the latest of its tag.
func (a *Assembler) beginStream(k key, p Packet, s sighting) (*transmission, error) {
	before := a.latest[k]
	single := s.from == 0 && s.place.Last
	t, err := a.begin(k, p, single)
	if err != nil {
		return nil, err
	}
	t.stream.single = single
	if s.to > MaxBytes { // a long stream that was joined late
		t.spool.base = s.from
		t.startAt(s.from)
		return t, nil
	}
	if before == nil {
		return t, nil
	}
	if older := before.stream.original; older != nil {
		if err := a.close(older); err != nil {
			return t, err
		}
	}
	before.stream.original, t.stream.original = nil, before
	if refill := &before.stream.refill; refill.reach() <= s.from {
		for part := range refill.all() {
			err := before.read(part, func(data []byte, offset int64) error { return a.put(t, data, offset) })
			if err != nil && before.file == nil { // a file that the user has taken away lends nothing
				return t, err
			}
		}
	}
	return t, nil
}

// closeOriginal ends the transmission before t, once t is known not to be its echo.
func (a *Assembler) closeOriginal(t *transmission, s sighting) error {
	original := t.stream.original
	if original == nil {
		return nil
	}
	if _, again := original.stream.find(s); again && !original.full() && !t.full() {
		return nil
	}
	t.stream.original = nil
	return a.close(original)
}

// close takes no more packets for a stream.
func (a *Assembler) close(t *transmission) error {
	if t.closed {
		return nil
	}
	t.closed, t.stream.refill = true, extents{}
	if t.file != nil && !t.reported {
		return unlessRemoved(t.file.number())
	}
	return t.release()
}
