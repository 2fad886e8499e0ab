// Package inbox keeps each transmission of a one-way link as a file in a folder,
// and fills its gaps from repeats.
//
// A stream's tag comes from its first packet, so different files may share one.
// Each pass of a sender through a stream is therefore kept apart, and joins an
// earlier one only if all that both hold agrees, and the stream's CRC-32 does too
// once nothing is missing.
package inbox

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem"
)

// The limits bound memory, open files and what a stray offset can claim of a disk.
const (
	MaxBytes = 1 << 30 // of one transmission

	maxPasses  = 64      // under way at once
	maxKnown   = 1024    // transmissions whose repeats are recognised
	maxPackets = 1 << 20 // of those together, and of the passes together
)

// A File is a transmission that will change no more.
type File struct {
	Path    string
	Bytes   int64       // that arrived
	Missing []modem.Gap // these read as zeros, or lie beyond the end
	Mixed   bool        // nothing is missing, but the stream's CRC-32 fails
}

// Complete reports whether the file is what was sent.
func (f File) Complete() bool { return len(f.Missing) == 0 && !f.Mixed }

// ErrTooLong is returned for a packet beyond MaxBytes. The inbox stays usable.
var ErrTooLong = errors.New("a packet lies beyond the limit of 1 GiB for one transmission")

// An Inbox is not safe for concurrent use.
type Inbox struct {
	folder folder
	done   func(File)
	passes []*pass         // least recently heard first
	known  []*transmission // the same
}

// A pass is packets of one tag whose offsets have only risen.
type pass struct {
	transmission
	file    *os.File
	matches []match // most recently heard last
}

// A match is an earlier transmission that a pass may be a repeat of.
type match struct {
	*transmission
	fresh int64 // bytes of the pass that it lacks
}

// Open makes the folder if need be. done is told of each file when it is complete,
// or else when it is given up.
func Open(dir string, done func(File)) (*Inbox, error) {
	f, err := openFolder(dir)
	return &Inbox{folder: f, done: done}, err
}

// AddDatagram keeps a packet that stands alone.
func (in *Inbox) AddDatagram(data []byte) error {
	p, err := in.begin(noTag)
	if err != nil {
		return err
	}
	return in.extend(p, modem.Place{Last: true, Sum: crc32.ChecksumIEEE(data)}, data)
}

const noTag = -1

// Add keeps a packet of a stream.
func (in *Inbox) Add(tag int, place modem.Place, data []byte) (err error) {
	if place.Offset+int64(len(data)) > MaxBytes {
		return ErrTooLong
	}
	var p *pass
	if i := slices.IndexFunc(in.passes, func(p *pass) bool { return p.tag == tag }); i >= 0 {
		if p = in.passes[i]; place.Offset < p.reach() {
			p, err = nil, in.end(p)
		} else {
			in.passes = append(slices.Delete(in.passes, i, i+1), p)
		}
	}
	if p == nil && err == nil {
		p, err = in.begin(tag)
	}
	if err != nil {
		return err
	}
	if err := in.extend(p, place, data); err != nil {
		return err
	}
	return in.makeRoom()
}

func (in *Inbox) begin(tag int) (*pass, error) {
	file, err := in.folder.create()
	if err != nil {
		return nil, err
	}
	p := &pass{transmission: transmission{tag: tag, path: file.Name()}, file: file}
	for _, t := range in.known {
		if t.tag == tag {
			p.matches = append(p.matches, match{transmission: t})
		}
	}
	in.passes = append(in.passes, p)
	return p, nil
}

func (in *Inbox) extend(p *pass, place modem.Place, data []byte) error {
	if _, err := p.file.WriteAt(data, place.Offset); err != nil {
		return err
	}
	s := span{from: uint32(place.Offset), to: uint32(place.Offset) + uint32(len(data)), crc: crc32.ChecksumIEEE(data)}
	if len(data) > 0 {
		p.spans, p.bytes = append(p.spans, s), p.bytes+int64(len(data))
	}
	if place.Last {
		p.ending = ending{known: true, size: int64(s.to), sum: place.Sum}
	}
	p.matches = slices.DeleteFunc(p.matches, func(m match) bool { return m.contradicts(s, p.ending) })
	for i := range p.matches {
		if m := &p.matches[i]; !m.holds(s) {
			m.fresh += int64(len(data))
		}
	}
	if place.Last {
		return in.end(p)
	}
	// A file is complete as soon as its last gap is filled, wherever the repeat is by then.
	if n := len(p.matches); n > 0 {
		if m := p.matches[n-1]; m.fresh > 0 && m.known && m.bytes+m.fresh == m.size {
			_, err := in.join(p)
			return err
		}
	}
	return nil
}

// join adds a pass to its latest match, and drops the match if that cannot be.
func (in *Inbox) join(p *pass) (joined bool, err error) {
	m := &p.matches[len(p.matches)-1]
	if !m.complete {
		err = m.absorb(&p.transmission, p.file)
	}
	switch {
	case errors.Is(err, errMixed) || errors.Is(err, os.ErrNotExist): // the user may have moved the file
		p.matches = p.matches[:len(p.matches)-1]
		return false, nil
	case err != nil:
		return false, err
	}
	m.fresh = 0
	in.known = append(slices.DeleteFunc(in.known, func(t *transmission) bool { return t == m.transmission }), m.transmission)
	if m.complete || !m.full() {
		return true, nil
	}
	return true, in.finish(m.transmission)
}

// end makes a pass part of an earlier transmission, or else one of its own.
func (in *Inbox) end(p *pass) (err error) {
	in.passes = slices.DeleteFunc(in.passes, func(q *pass) bool { return q == p })
	joined := false
	for !joined && err == nil && len(p.matches) > 0 {
		joined, err = in.join(p)
	}
	t, intact := &p.transmission, false
	if !joined && err == nil && t.full() {
		intact, err = t.sumHolds(func(span) *os.File { return p.file })
	}
	if err = cmp.Or(err, p.file.Close()); err != nil {
		return err
	}
	if joined {
		return os.Remove(t.path)
	}
	p.matches = nil
	if t.tag != noTag {
		in.known = append(in.known, t)
	}
	if intact {
		return in.finish(t)
	}
	t.path, t.number, err = in.folder.name(t.path, 0, incompleteSuffix)
	return err
}

func (in *Inbox) finish(t *transmission) (err error) {
	if t.path, t.number, err = in.folder.name(t.path, t.number, completeSuffix); err != nil {
		return err
	}
	t.complete = true
	in.done(File{Path: t.path, Bytes: t.bytes})
	return nil
}

// makeRoom ends and forgets what was heard longest ago, complete files first.
func (in *Inbox) makeRoom() error {
	packets := 0
	for _, p := range in.passes {
		packets += len(p.spans)
	}
	if len(in.passes) > maxPasses || packets > maxPackets {
		if err := in.end(in.passes[0]); err != nil {
			return err
		}
	}
	packets = 0
	for _, t := range in.known {
		packets += len(t.spans)
	}
	for len(in.known) > maxKnown || packets > maxPackets {
		// Each line of a busy sender is a complete file, and must not push out one with gaps.
		i := max(slices.IndexFunc(in.known[:len(in.known)-1], func(t *transmission) bool { return t.complete }), 0)
		packets -= len(in.known[i].spans)
		in.forget(i)
	}
	return nil
}

func (in *Inbox) forget(i int) {
	t := in.known[i]
	in.known = slices.Delete(in.known, i, i+1)
	for _, p := range in.passes {
		p.matches = slices.DeleteFunc(p.matches, func(m match) bool { return m.transmission == t })
	}
	if !t.complete {
		in.done(File{Path: t.path, Bytes: t.bytes, Missing: t.gaps(), Mixed: t.full()})
	}
}

// Close gives up on whatever is still missing.
func (in *Inbox) Close() (err error) {
	for len(in.passes) > 0 {
		err = cmp.Or(err, in.end(in.passes[0]))
	}
	slices.SortFunc(in.known, func(a, b *transmission) int { return a.number - b.number })
	for len(in.known) > 0 {
		in.forget(0)
	}
	if err != nil {
		return fmt.Errorf("closing the files: %w", err)
	}
	return nil
}
