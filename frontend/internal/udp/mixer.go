package udp

import (
	"encoding/binary"
	"math"
	"net/netip"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
)

const (
	// Without the mark, a sender's turn ends after a pause: it may only have
	// stalled. After zeros the pause is short enough that a peer of release 1,
	// which sends no mark, gets its answer within the link's default time.
	pauseAfterZeros  = 250 * time.Millisecond
	pauseAfterSignal = 500 * time.Millisecond

	// A sender that falls this far behind another is taken to be silent
	// meanwhile. The bytes bound the memory.
	maxSkew      = 100 * time.Millisecond
	maxSkewBytes = 4 << 20
)

// An ear takes what a mixer yields.
type ear interface {
	hear(samples []byte)
	silence() // the last sender has ended its turn
}

// A mixer does what the air does: it adds the samples of those who send at the
// same time. Those of a lone sender pass unchanged and at once.
type mixer struct {
	ear     ear
	shape   shape
	senders map[netip.AddrPort]*sender
	heard   bool // since the last silence
	sum     []byte
}

type sender struct {
	waiting []byte        // for the samples of the others
	left    time.Duration // until a pause ends its turn
	ended   bool
}

func newMixer(e ear, s shape) *mixer {
	return &mixer{ear: e, shape: s, senders: map[netip.AddrPort]*sender{}}
}

// add takes a datagram of whole frames. It ignores senders beyond maxStations.
func (m *mixer) add(from netip.AddrPort, datagram []byte) {
	s, zeros := m.senders[from], isZeros(datagram)
	switch {
	case s == nil && len(m.senders) == maxStations:
		return
	case s == nil:
		s = new(sender)
		m.senders[from] = s
	case s.ended && s.left > 0 && zeros: // those after the mark
		s.left = 0
		return
	}
	s.left = 2*live.Duration(len(datagram)/m.shape.frame, m.shape.rate) + pauseAfterSignal
	if zeros {
		s.left -= pauseAfterSignal - pauseAfterZeros
	}
	s.ended = isMark(datagram)
	if !s.ended {
		s.waiting = append(s.waiting, datagram...)
	}
	m.mix()
}

// age tells the mixer that time has passed.
func (m *mixer) age(d time.Duration) {
	for from, s := range m.senders {
		s.left -= d
		if s.left <= 0 {
			s.ended = true
			if len(s.waiting) == 0 {
				delete(m.senders, from)
			}
		}
	}
	m.mix()
}

// mix yields the samples that no sender can add to any more.
func (m *mixer) mix() {
	least, most, sending := math.MaxInt, 0, false
	for _, s := range m.senders {
		most = max(most, len(s.waiting))
		if !s.ended {
			least, sending = min(least, len(s.waiting)), true
		}
	}
	skew := max(min(m.shape.bytesIn(maxSkew), maxSkewBytes/m.shape.frame*m.shape.frame), 4*m.shape.datagram)
	if n := max(min(least, most), most-skew); n > 0 {
		m.sum = m.sum[:0]
		for _, s := range m.senders {
			m.sum = addSamples(m.sum, s.take(n))
		}
		m.ear.hear(m.sum)
		m.heard = true
	}
	if m.heard && !sending {
		m.ear.silence()
		m.heard = false
	}
}

// take removes up to n bytes. They stay valid until more are added.
func (s *sender) take(n int) []byte {
	if all := s.waiting; n >= len(all) {
		s.waiting = all[:0]
		return all
	}
	taken := s.waiting[:n]
	s.waiting = s.waiting[n:]
	return taken
}

// addSamples adds x to sum, both little-endian float32, and extends sum if x is longer.
func addSamples(sum, x []byte) []byte {
	le, both := binary.LittleEndian, min(len(sum), len(x))
	for i := 0; i < both; i += 4 {
		le.PutUint32(sum[i:], math.Float32bits(math.Float32frombits(le.Uint32(sum[i:]))+math.Float32frombits(le.Uint32(x[i:]))))
	}
	return append(sum, x[both:]...)
}
