// Package assembly puts the packets of a one-way link together again. Every byte
// goes to its own offset, once, whatever the order, the repeats or the echoes.
//
// Each run of a sender is one transmission. Transmissions become files in a
// folder, or follow each other in one output, or both. docs/format.md specifies
// the packets.
package assembly

import (
	"cmp"
	"errors"
	"io/fs"
	"slices"
	"time"
)

// The limits bound memory, and what a stray offset can claim of a disk.
const (
	MaxBytes = 1 << 30 // of a file; a stream may pass through an Output without end

	maxOpen  = 256  // transmissions that wait for more
	maxKnown = 1024 // full ones whose copies and echoes are still recognised
)

// What may be wrong with transmissions beside gaps.
var (
	ErrTooLong = errors.New("a transmission is over the limit of 1 GiB")
	ErrMixed   = errors.New("the packets are each intact but come from different transmissions")
)

// A Packet is a burst whose header was read.
type Packet struct {
	Signal string // names where it was heard, if there are several places
	Kind   Kind
	Tag    int
	Body   []byte // with its envelope
	Lost   bool   // there is no Body

	Start, Length int64         // in samples, on one clock for each Signal
	Airtime       time.Duration // the same Length, for Tick; 0 if unknown
}

// A key is what the header tells of a packet's sender.
type key struct {
	signal string
	kind   Kind
	tag    int
}

// Config says where transmissions go.
type Config struct {
	Output Output  // if set, gets them one after another
	Folder *Folder // if set, gets each as a file

	// Reorder is how long, by Tick, the Output waits at a gap in a Stream.
	Reorder time.Duration

	// SpoolDir is where bytes wait for the Output; by default in the system's
	// temporary folder.
	SpoolDir string
}

// Totals sum up a run.
type Totals struct {
	Transmissions int
	Bytes         int64 // each counted once
	Lost          int   // transmissions of which only headers were read
	TooLong       bool

	Gaps  Gaps // in the Output
	Mixed bool // some transmission in it fails its CRC-32
}

// An Assembler is not safe for concurrent use.
type Assembler struct {
	config Config
	totals Totals
	output sequence

	packets    int64
	known      []*transmission // in order of arrival
	latest     map[key]*transmission
	broadcasts map[broadcastID]*transmission
	unclaimed  map[key]Packet // lost packets that no transmission accounts for yet
}

// New returns an assembler that has heard nothing.
func New(c Config) *Assembler {
	return &Assembler{
		config: c, output: sequence{to: c.Output, reorder: c.Reorder},
		latest: map[key]*transmission{}, broadcasts: map[broadcastID]*transmission{}, unclaimed: map[key]Packet{},
	}
}

// Add takes the next packet. It fails only if something cannot be written.
func (a *Assembler) Add(p Packet) error {
	if !p.Kind.OneWay() {
		return nil
	}
	a.packets++
	k := key{p.Signal, p.Kind, p.Tag}
	if p.Lost {
		a.addLost(k, p)
		return nil
	}
	t, err := a.addHeard(k, p)
	if t != nil && t.file != nil && errors.Is(err, fs.ErrNotExist) {
		a.discard(t) // the user has removed its file
		t, err = a.addHeard(k, p)
	}
	if t == nil || err != nil {
		return err
	}
	t.heard = a.packets
	if err := a.makeRoom(); err != nil {
		return err
	}
	return a.output.advance(t)
}

// addHeard returns the transmission that took a packet, or nil if none needs it.
func (a *Assembler) addHeard(k key, p Packet) (*transmission, error) {
	add := a.addStream
	if p.Kind == Broadcast {
		add = a.addBroadcast
	}
	t, err := add(k, p)
	if t == nil || err != nil {
		return t, err
	}
	return t, a.report(t)
}

// addLost notes a packet that was lost, unless its transmission will show the gap.
func (a *Assembler) addLost(k key, p Packet) {
	t := a.latest[k]
	if t != nil && (!t.stream.single || overlap(t.stream.recent[0].start, p)) {
		return
	}
	if earlier, ok := a.unclaimed[k]; ok && k.kind == Datagram && !overlap(earlier.Start, p) {
		a.totals.Lost++
	}
	a.unclaimed[k] = p
}

// begin starts a transmission with a packet, which is single if it is all of it.
func (a *Assembler) begin(k key, p Packet, single bool) (*transmission, error) {
	if lost, ok := a.unclaimed[k]; ok && single && !overlap(lost.Start, p) {
		a.totals.Lost++
	}
	delete(a.unclaimed, k)
	t := &transmission{key: k, size: -1, heard: a.packets, spool: spool{dir: a.config.SpoolDir}}
	if a.config.Folder != nil {
		var err error
		t.file, err = a.config.Folder.create(k.signal)
		if err != nil {
			return nil, err
		}
	}
	a.totals.Transmissions++
	a.known = append(a.known, t)
	a.latest[k] = t
	return t, nil
}

// discard takes back a transmission as if it had not been heard.
func (a *Assembler) discard(t *transmission) {
	a.totals.Transmissions--
	a.totals.Bytes -= t.held.total
	a.unlist(t)
	a.output.remove(t)
	t.spool.reset(0)
	t.broadcast.parity.reset(0)
	if t.file != nil {
		t.file.remove()
	}
}

func (a *Assembler) unlist(t *transmission) {
	t.closed = true
	a.known = slices.DeleteFunc(a.known, func(u *transmission) bool { return u == t })
	if a.latest[t.key] == t {
		delete(a.latest, t.key)
	}
	delete(a.broadcasts, broadcastID{t.key.tag, t.broadcast.plan})
}

// put stores bytes that a transmission lacks.
func (a *Assembler) put(t *transmission, data []byte, offset int64) error {
	before := t.held.total
	err := t.put(data, offset)
	a.totals.Bytes += t.held.total - before
	return err
}

// report gives a whole transmission's file its name.
func (a *Assembler) report(t *transmission) error {
	if t.file == nil || t.reported || !t.whole() {
		return nil
	}
	t.reported = true
	return t.file.finish(File{Bytes: t.held.total})
}

// forget gives up on whatever a transmission lacks.
func (a *Assembler) forget(t *transmission) error {
	a.unlist(t)
	t.stream = stream{}
	err := cmp.Or(t.broadcast.parity.reset(0), t.release())
	if t.file == nil || t.reported {
		return err
	}
	t.reported = true
	return cmp.Or(err, unlessRemoved(t.file.finish(File{Bytes: t.held.total, Missing: t.gaps(), Mixed: t.mixed()})))
}

// makeRoom forgets what was heard longest ago. Full transmissions are counted apart,
// so that the lines of a busy sender do not push out a file with gaps.
func (a *Assembler) makeRoom() error {
	if len(a.known) <= maxOpen || a.known[len(a.known)-1].heard < a.packets {
		return nil
	}
	for _, class := range []struct {
		full  bool
		limit int
	}{{false, maxOpen}, {true, maxKnown}} {
		var oldest *transmission
		count := 0
		for _, t := range a.known {
			if t.full() != class.full {
				continue
			}
			count++
			if oldest == nil || t.heard < oldest.heard {
				oldest = t
			}
		}
		if count > class.limit {
			if err := a.forget(oldest); err != nil {
				return err
			}
		}
	}
	return nil
}

// Tick tells of time that has passed, for an Output whose reader is waiting. Without
// it, whatever follows a gap waits until the gap is filled or can no longer be.
func (a *Assembler) Tick(elapsed time.Duration) error { return a.output.tick(elapsed) }

// Settled reports whether the Output has all that was heard, and all of it is whole.
func (a *Assembler) Settled() bool {
	return a.output.settled() && len(a.unclaimed) == 0 && a.totals.Lost == 0 && !a.totals.TooLong
}

// Close gives up on whatever is still missing, and completes the outputs.
func (a *Assembler) Close() (Totals, error) {
	var err error
	for len(a.known) > 0 {
		err = cmp.Or(err, a.forget(a.known[0]))
	}
	err = cmp.Or(err, a.output.close())
	if a.config.Folder != nil {
		err = cmp.Or(err, a.config.Folder.closeFile())
	}
	a.totals.Lost += len(a.unclaimed)
	clear(a.unclaimed)
	a.totals.Gaps, a.totals.Mixed = a.output.gaps, a.output.mixed
	return a.totals, err
}
