package skim

import (
	"cmp"
	"hash/crc32"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/internal/bands"
)

const (
	maxKnown  = 1024 // signals that keep their numbers
	maxRecent = 1024 // bursts of a signal that another channel may report again

	sameRate   = 2e-3 // as a share
	otherPulse = 8    // symbols by which its start moves if it is read with the other pulse
	sameStart  = 72   // symbols between two reports of one burst, by two paths

	// A radio's image or harmonic of a signal is at least imageDB weaker. Other spurs
	// are spurDB weaker.
	imageDB, spurDB = 12, 45
)

// A roster sorts bursts into signals, whichever channel heard them.
type roster struct {
	members []*member
	count   int
}

type member struct {
	Signal
	carrier float64 // Hz, of its latest burst
	recent  []report
}

// A report is what tells one burst from another.
type report struct {
	channel int
	sample  int64
	level   float64 // dB
	decoded bool
	sum     uint32 // of its bytes
}

// sort returns bursts with their signals, in order of time. It leaves out those that were
// reported before, and those that the radio made of stronger ones.
func (r *roster) sort(heard []heardBurst) (fresh []heardBurst) {
	slices.SortStableFunc(heard, func(a, b heardBurst) int { return cmp.Compare(b.Signal, a.Signal) })
	for _, h := range heard {
		this := report{h.channel, h.Sample, h.Signal, h.Err == nil, crc32.ChecksumIEEE(h.Body())}
		if slices.ContainsFunc(r.members, func(m *member) bool { return m.casts(h.Burst, this) || m.misread(h.Burst, this) }) {
			continue
		}
		m := r.memberFor(h.Burst)
		if m.repeats(this) {
			continue
		}
		m.carrier = h.Waveform.Offset + h.CFO
		m.recent = append(m.recent[max(len(m.recent)-maxRecent, 0):], this)
		h.member = m
		h.Waveform.Offset, h.CFO = m.Offset, m.carrier-m.Offset
		fresh = append(fresh, h)
	}
	slices.SortStableFunc(fresh, func(a, b heardBurst) int { return cmp.Compare(a.Sample, b.Sample) })
	for _, h := range fresh {
		if h.member.Number == 0 {
			r.count++
			h.member.Number = r.count
		}
	}
	return fresh
}

// memberFor returns the nearest signal that a burst may belong to, or a new one.
func (r *roster) memberFor(b modem.Burst) *member {
	w := b.Waveform
	w.Offset += b.CFO
	var nearest *member
	distance := w.SymbolRate / 2
	for _, m := range r.members {
		if d := math.Abs(m.carrier - w.Offset); d < distance && m.hasRate(w.SymbolRate) {
			nearest, distance = m, d
		}
	}
	if nearest != nil {
		return nearest
	}
	w.Offset = numeric.RoundWithin(w.Offset, w.SymbolRate/100)
	m := &member{Signal: Signal{Waveform: w}}
	r.members = append(r.members[max(len(r.members)+1-maxKnown, 0):], m)
	return m
}

func (m *member) hasRate(symbolRate float64) bool {
	return math.Abs(symbolRate/m.SymbolRate-1) < sameRate
}

// together reports whether two bursts start within some symbols of each other.
func (m *member) together(a, b report, symbols float64) bool {
	return math.Abs(float64(a.sample-b.sample)) < symbols*m.SampleRate/m.SymbolRate
}

// repeats reports whether another channel has said as much of a burst.
func (m *member) repeats(this report) bool {
	return slices.ContainsFunc(m.recent, func(earlier report) bool {
		return earlier.channel != this.channel && m.together(earlier, this, sameStart) && (!this.decoded || earlier.decoded && earlier.sum == this.sum)
	})
}

// misread reports whether a failed burst is one of this signal's, read at a rate that is
// slightly off. A strong header bears that.
func (m *member) misread(b modem.Burst, this report) bool {
	const nearRate = 0.05
	w := b.Waveform
	if this.decoded || math.Abs(w.SymbolRate/m.SymbolRate-1) > nearRate || math.Abs(w.Offset+b.CFO-m.carrier) > m.SymbolRate/4 {
		return false
	}
	return slices.ContainsFunc(m.recent, func(read report) bool {
		return read.decoded && read.channel != this.channel && m.together(read, this, sameStart)
	})
}

// casts reports whether a burst is a copy that the radio made of one of this signal's. IQ
// imbalance puts one at −f, and clipping at −3f and 5f.
func (m *member) casts(b modem.Burst, this report) bool {
	if !m.hasRate(b.Waveform.SymbolRate) {
		return false
	}
	weaker := float64(spurDB)
	for _, harmonic := range []float64{-1, -3, 5} {
		if math.Abs(math.Remainder(b.Waveform.Offset+b.CFO-harmonic*m.carrier, m.SampleRate)) < m.SymbolRate/10 {
			weaker = imageDB
		}
	}
	return slices.ContainsFunc(m.recent, func(strong report) bool {
		if strong.level-this.level <= weaker {
			return false
		}
		if this.decoded {
			return strong.sum == this.sum && m.together(strong, this, sameStart)
		}
		return m.together(strong, this, otherPulse)
	})
}

func (r *roster) signals() (signals []Signal) {
	for _, m := range r.members {
		signals = append(signals, m.Signal)
	}
	slices.SortFunc(signals, func(a, b Signal) int { return a.Number - b.Number })
	return signals
}

const maxOthers = 24

// others holds the best view of each of the bands that gave no burst, the best first.
type others []other

type other struct {
	bands.Band
	sync *modem.Waveform
}

func (o *others) add(b bands.Band, sync *modem.Waveform) {
	this := other{b, sync}
	if i := slices.IndexFunc(*o, func(known other) bool { return known.Same(b) }); i >= 0 {
		known := (*o)[i]
		if known.Score > b.Score {
			this.Band = known.Band
		}
		this.sync = cmp.Or(known.sync, sync)
		*o = slices.Delete(*o, i, i+1)
	}
	*o = append(*o, this)
	slices.SortStableFunc(*o, func(a, b other) int { return cmp.Compare(b.Score, a.Score) })
	*o = (*o)[:min(len(*o), maxOthers)]
}

func (o others) bands() (all []Band) {
	for _, b := range o {
		all = append(all, Band{b.Centre, b.Width, b.From, b.To, b.Contrast, b.sync})
	}
	return all
}
