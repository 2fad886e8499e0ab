// Package probe is an over-the-air test. One end sends numbered packets of known
// content by a plan, which it announces. The other counts and measures them.
package probe

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/modem"
)

// Limits of a plan.
const (
	MaxSteps    = 256
	MaxCount    = 100_000
	LowestLevel = -100 // dB

	maxPosition = 1 << 36
)

// A Plan says what a probe sends: Count packets for each mode at each level. The levels
// of one mode follow each other.
type Plan struct {
	Modes   []*modem.Mode
	Levels  []float64 // dB relative to an ordinary burst, in whole tenths
	Count   int
	Bytes   int  // in a packet
	Endless bool // the steps go round until the probe is stopped
}

// A Step is the packets of one mode at one level.
type Step struct {
	Mode  *modem.Mode
	Level float64
	Bytes int
}

// Check names what is beyond the limits.
func (p Plan) Check() error {
	switch steps := len(p.Modes) * len(p.Levels); {
	case steps < 1 || steps > MaxSteps:
		return fmt.Errorf("a plan has 1 to %d steps, which are modes times levels, not %d", MaxSteps, steps)
	case p.Count < 1 || p.Count > MaxCount:
		return fmt.Errorf("a step has 1 to %d packets, not %d", MaxCount, p.Count)
	case p.Bytes < 1 || p.Bytes > modem.MaxPacket:
		return fmt.Errorf("a packet has 1 to %d bytes, not %d", modem.MaxPacket, p.Bytes)
	}
	for _, level := range p.Levels {
		if !(level >= LowestLevel && level <= 0) {
			return fmt.Errorf("a level is from %d to 0 dB, not %g", LowestLevel, level)
		}
	}
	return nil
}

// Steps returns the steps in order.
func (p Plan) Steps() (steps []Step) {
	for _, mode := range p.Modes {
		for _, level := range p.Levels {
			steps = append(steps, Step{mode, level, p.bytesIn(mode)})
		}
	}
	return steps
}

// bytesIn returns the length of a mode's packets. Those of a brief mode are one burst.
func (p Plan) bytesIn(mode *modem.Mode) int {
	if mode.IsBrief() {
		return min(p.Bytes, modem.BriefBytes-modem.BriefHeader)
	}
	return p.Bytes
}

// Antennas returns how many the transmitter needs.
func (p Plan) Antennas() (antennas int) {
	for _, mode := range p.Modes {
		antennas = max(antennas, mode.Shape().Antennas)
	}
	return antennas
}

func (p Plan) equal(other Plan) bool {
	return slices.Equal(p.Modes, other.Modes) && slices.Equal(p.Levels, other.Levels) &&
		p.Count == other.Count && p.Bytes == other.Bytes && p.Endless == other.Endless
}

// A packet's position counts from 0 over all steps and rounds. Its tag is the position
// modulo planTag, which marks an announcement.
const planTag = modem.MaxTag

// packet returns the one with a tag. Its content follows from that alone.
func (s Step) packet(tag int) modem.Packet {
	p := modem.Packet{Mode: s.Mode, Kind: modem.Probe, Tag: tag, Data: make([]byte, s.Bytes)}
	rand.NewChaCha8([32]byte{byte(tag), byte(tag >> 8)}).Read(p.Data)
	return p
}

// An announcement is the plan, and how far the probe has got with it.
type announcement struct {
	Plan
	position int64 // of the next packet
	closing  bool  // no packet follows
}

// announcementHead starts an announcement. After it come the levels, each as two bytes
// of tenths of a dB below 0, and then the modes' names between commas.
type announcementHead struct {
	Version, Flags uint8
	Position       [5]byte
	Count          uint32
	Bytes, Levels  uint16
}

const (
	planVersion = 1

	flagEndless, flagClosing = 1, 2
)

func (a announcement) encode() []byte {
	head := announcementHead{Version: planVersion, Count: uint32(a.Count), Bytes: uint16(a.Bytes), Levels: uint16(len(a.Levels))}
	copy(head.Position[:], binary.BigEndian.AppendUint64(nil, uint64(a.position))[3:])
	if a.Endless {
		head.Flags |= flagEndless
	}
	if a.closing {
		head.Flags |= flagClosing
	}
	data, _ := binary.Append(nil, binary.BigEndian, head)
	for _, level := range a.Levels {
		data = binary.BigEndian.AppendUint16(data, uint16(math.Round(-10*level)))
	}
	var names []string
	for _, mode := range a.Modes {
		names = append(names, mode.Name())
	}
	return append(data, strings.Join(names, ",")...)
}

func parseAnnouncement(data []byte) (a announcement, err error) {
	var head announcementHead
	size, err := binary.Decode(data, binary.BigEndian, &head)
	switch {
	case len(data) > 0 && data[0] != planVersion:
		return a, fmt.Errorf("it is of version %d, and this Pilotless reads %d", data[0], planVersion)
	case err != nil || len(data) <= size+2*int(head.Levels):
		return a, errors.New("it is cut short")
	}
	a.Plan = Plan{Count: int(min(head.Count, math.MaxInt32)), Bytes: int(head.Bytes), Endless: head.Flags&flagEndless != 0}
	a.closing = head.Flags&flagClosing != 0
	a.position = int64(binary.BigEndian.Uint64(append(make([]byte, 3), head.Position[:]...)))
	data = data[size:]
	for range head.Levels {
		a.Levels = append(a.Levels, 0-float64(binary.BigEndian.Uint16(data))/10)
		data = data[2:]
	}
	for name := range strings.SplitSeq(string(data), ",") {
		mode, err := modem.ModeNamed(name)
		if err != nil {
			return a, fmt.Errorf("this Pilotless has no mode %.40q", name)
		}
		a.Modes = append(a.Modes, mode)
	}
	if err := a.Check(); err != nil {
		return a, err
	}
	if a.position > a.packets() {
		return a, fmt.Errorf("it is at packet %d of %d", a.position, a.packets())
	}
	return a, nil
}

// round returns the packets in all the steps.
func (p Plan) round() int64 { return int64(len(p.Modes) * len(p.Levels) * p.Count) }

// packets returns the most that are sent.
func (p Plan) packets() int64 {
	if p.Endless {
		return maxPosition
	}
	return p.round()
}
