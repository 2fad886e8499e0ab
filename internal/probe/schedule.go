package probe

import (
	"cmp"
	"slices"
	"sort"

	"github.com/pilotless-sdr/pilotless/modem"
)

// gapSymbols lie between bursts, so that no echo of a loud one reaches a faint one.
const gapSymbols = 128

// A schedule says when each packet of a plan is sent, in symbols. Each step starts with
// an announcement, and a long step has more.
type schedule struct {
	Plan
	steps []stepTiming

	announcer          *modem.Mode
	announcementLength int64 // with its gap
	roundLength        int64
}

type stepTiming struct {
	Step
	start, packetLength int64 // with its gap
	group               int64 // packets from one announcement to the next
}

func strongestMode() *modem.Mode {
	mode, _ := modem.ModeNamed("weak")
	return mode
}

// announcer returns a mode that reaches as far as any of the plan. It is a brief mode
// only if the plan has that, since a receiver may not listen for it.
func (p Plan) announcer(w modem.Waveform) *modem.Mode {
	reach := func(m *modem.Mode) float64 { return w.Needs(m, modem.Conditions{}) - w.Level(m) }
	furthest := slices.MinFunc(p.Modes, func(a, b *modem.Mode) int { return cmp.Compare(reach(a), reach(b)) })
	robust := modem.Modes()[0]
	switch {
	case reach(furthest) >= reach(robust)-1:
		return robust
	case furthest.IsBrief() && len(announcement{Plan: p}.encode()) <= modem.MaxBriefPacket:
		return furthest
	}
	return strongestMode()
}

func newSchedule(p Plan, w modem.Waveform) *schedule {
	const (
		airtimeRatio = 8 // of a group's packets to their announcement
		largestGroup = 64
	)
	s := &schedule{Plan: p, announcer: p.announcer(w)}
	s.announcementLength = int64(w.Symbols(s.announcer, len(announcement{Plan: p}.encode())) + gapSymbols)
	for _, step := range p.Steps() {
		t := stepTiming{Step: step, start: s.roundLength, packetLength: int64(w.Symbols(step.Mode, step.Bytes) + gapSymbols)}
		t.group = min(1+airtimeRatio*s.announcementLength/t.packetLength, largestGroup)
		groups := (int64(p.Count) + t.group - 1) / t.group
		s.roundLength += groups*s.announcementLength + int64(p.Count)*t.packetLength
		s.steps = append(s.steps, t)
	}
	return s
}

// locate returns the step of a packet, and how many of that step come before it in its round.
func (s *schedule) locate(position int64) (step stepTiming, index int64) {
	within := position % s.round()
	return s.steps[within/int64(s.Count)], within % int64(s.Count)
}

// announced reports whether an announcement comes just before a packet.
func (s *schedule) announced(position int64) bool {
	step, index := s.locate(position)
	return index%step.group == 0
}

// start returns when a packet starts.
func (s *schedule) start(position int64) int64 {
	step, index := s.locate(position)
	return position/s.round()*s.roundLength + step.start + (index/step.group+1)*s.announcementLength + index*step.packetLength
}

// end returns when it has ended.
func (s *schedule) end(position int64) int64 {
	step, _ := s.locate(position)
	return s.start(position) + step.packetLength - gapSymbols
}

// firstFrom returns the first packet that starts no earlier than a time.
func (s *schedule) firstFrom(time int64) int64 {
	rounds := max(time, 0) / s.roundLength
	first := rounds * s.round()
	return min(first+int64(sort.Search(int(s.round()), func(i int) bool { return s.start(first+int64(i)) >= time })), s.packets())
}

// before returns how many packets of step i come before a position.
func (s *schedule) before(i int, position int64) int64 {
	count := int64(s.Count)
	return position/s.round()*count + min(max(position%s.round()-int64(i)*count, 0), count)
}
