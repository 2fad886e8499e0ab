package probe

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"github.com/pilotless-sdr/pilotless/internal/analyser"
	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	// maxWaiting packets are kept until a plan is heard, and the measurements of the
	// last maxMeasured of them. No plan has more between two announcements.
	maxWaiting, maxMeasured = planTag / 2, 64

	maxTallies = 4 * MaxSteps // over all runs
)

// A Meter counts and measures the probes in one stream. It is not safe for concurrent use.
type Meter struct {
	// Seconds, if set, gives the time of a sample since the stream began, pauses included.
	Seconds func(sample int64) float64

	waveform modem.Waveform // the probe's, once it has been heard
	live     bool
	analyser *analyser.Analyser
	follower Follower
	spent    time.Duration // in the analyser

	tallies []*tally
	current []*tally // of each step of the present run
	counted int64    // the position up to which that run's packets have been counted as sent
	began   int64    // the sample before which no packet of the next run was sent
	unread  int      // the receiver's count of syncs without a header, at the latest burst
	waiting []heard  // packets before their plan
	guessed int64    // packets counted as sent by the time alone

	announced tally // the announcements
	course    course
	aligner   analyser.Aligner
	recorder  analyser.Recorder
}

// A heard is a packet whose header was read.
type heard struct {
	modem.Burst
	errors      modem.BitErrors
	measurement *analyser.Measurement // may be nil
}

// NewMeter returns a meter for the bursts of a receiver with these settings, which must
// ask for traces. The waveform must be complete.
func NewMeter(c modem.ReceiverConfig) (*Meter, error) {
	a, err := analyser.New(c)
	return &Meter{waveform: c.Waveform, live: c.Live, analyser: a}, err
}

// Tap returns the source for the receiver to read.
func (m *Meter) Tap(src modem.Source) modem.Source { return m.analyser.Tap(src) }

// Plan returns the latest plan, if one has been heard.
func (m *Meter) Plan() (Plan, bool) {
	if m.follower.run == nil {
		return Plan{}, false
	}
	return m.follower.run.Plan, true
}

// Closed reports whether the probe has said that it has ended.
func (m *Meter) Closed() bool { return m.follower.run != nil && m.follower.run.closed }

// Waiting returns how many packets have been heard without their plan.
func (m *Meter) Waiting() int { return len(m.waiting) }

// Add takes in the receiver's next burst. An error refuses a plan; the meter can go on.
func (m *Meter) Add(b modem.Burst) error {
	defer m.analyser.Release(b)
	switch {
	case b.Kind != modem.Probe || b.Mode == nil || errors.Is(b.Err, modem.ErrTruncated):
		return nil
	case isAnnouncement(b) && b.Err == nil:
		return m.addAnnouncement(b)
	case isAnnouncement(b):
		return nil
	}
	h := m.examine(b)
	position, ok := m.follower.advance(b)
	if ok {
		m.countPacket(position, h)
		return nil
	}
	m.waiting = append(m.waiting[max(len(m.waiting)+1-maxWaiting, 0):], h)
	if old := len(m.waiting) - 1 - maxMeasured; old >= 0 {
		m.waiting[old].measurement = nil
	}
	return nil
}

// examine compares a packet with what its header says was sent.
func (m *Meter) examine(b modem.Burst) heard {
	sent := Step{Mode: b.Mode, Bytes: min(b.Length(), modem.MaxPacket)}.packet(b.Tag)
	if b.Err == nil && !bytes.Equal(b.Data, sent.Data) {
		b.Err = modem.ErrPayload
	}
	h := heard{Burst: b, errors: b.RawErrors(sent), measurement: m.measure(b, sent)}
	h.Trace, h.Data = nil, nil
	return h
}

// measure returns nil where a live stream leaves no time for the analyser.
func (m *Meter) measure(b modem.Burst, sent modem.Packet) *analyser.Measurement {
	const share, allowance = 0.25, 0.3 // of the stream's time; seconds
	if m.live && m.spent.Seconds() > allowance+share*m.seconds(b.Sample) {
		return nil
	}
	began := time.Now()
	measurement, ok := m.analyser.Measure(b, sender(sent))
	m.spent += time.Since(began)
	if !ok {
		return nil
	}
	return measurement
}

func (m *Meter) seconds(sample int64) float64 {
	if m.Seconds != nil {
		return m.Seconds(sample)
	}
	return float64(sample) / m.waveform.SampleRate
}

func (m *Meter) addAnnouncement(b modem.Burst) error {
	before := m.follower.run
	if err := m.follower.hear(b); err != nil {
		return err
	}
	m.waveform = b.Waveform
	if r := m.follower.run; r != before {
		if err := m.beginRun(r); err != nil {
			m.follower.run = before
			return err
		}
	}
	m.waiting = nil
	m.countUpTo(m.follower.run.latest, b.SyncOnly)
	h := heard{Burst: b, measurement: m.measure(b, b.Packet)}
	m.announced.add(h)
	m.note(h, 0)
	return nil
}

// beginRun finds where the listening began in a run, and counts the packets that waited.
func (m *Meter) beginRun(r *run) error {
	m.current = nil
	for _, step := range r.steps {
		i := slices.IndexFunc(m.tallies, func(t *tally) bool { return t.Step == step.Step })
		if i < 0 && len(m.tallies) == maxTallies {
			return errors.New("the probe's plan is refused: with the earlier ones it has over 1024 steps")
		}
		if i < 0 {
			i = len(m.tallies)
			m.tallies = append(m.tallies, &tally{Step: step.Step})
		}
		m.current = append(m.current, m.tallies[i])
	}
	// Pauses stretch a schedule, so the earliest packet heard is the best guide to the start.
	offset, first := r.offset, r.latest
	positions := make([]int64, len(m.waiting))
	for i, h := range slices.Backward(m.waiting) {
		position, ok := m.follower.place(h.Burst)
		positions[i] = -1
		if ok && position < first {
			first, positions[i] = position, position
			offset = m.follower.symbols(h.Sample) - r.start(position)
		}
	}
	const slack = 8 // symbols of a pulse's tail
	m.counted = min(r.firstFrom(m.follower.symbols(m.began)-offset-slack), first)
	for i, position := range positions {
		if position >= 0 {
			m.countPacket(position, m.waiting[i])
		}
	}
	return nil
}

// countUpTo counts the packets before a position as sent and unheard. The syncs that
// the receiver has found since the last burst were among them.
func (m *Meter) countUpTo(position int64, unread int) {
	syncs := int64(max(unread-m.unread, 0))
	for i, t := range m.current {
		missed := m.follower.run.before(i, position) - m.follower.run.before(i, m.counted)
		found := min(syncs, missed)
		syncs -= found
		t.sent += missed
		t.lostHeader += found
	}
	m.counted, m.unread = position, unread
}

func (m *Meter) countPacket(position int64, h heard) {
	m.countUpTo(position, h.SyncOnly)
	m.counted++
	r := m.follower.run
	t := m.current[position%r.round()/int64(r.Count)]
	t.sent++
	t.add(h)
	m.note(h, t.Level)
}

// note adds a burst that was sent at some level to the course and to the channel.
func (m *Meter) note(h heard, level float64) {
	const clearSNR = 5 // dB; a lowered burst with less says little of the channel
	m.began = h.Sample + h.Samples
	seconds := m.seconds(h.Sample)
	m.course.add(h, seconds, level)
	if h.measurement == nil || level < 0 && h.snr() < clearSNR {
		return
	}
	track := h.measurement.Track
	track.Place(seconds-float64(h.Sample)/m.waveform.SampleRate, level)
	m.aligner.Align(&track)
	m.recorder.Add(track) // once it is full, the start stands for the rest
}

// End tells the meter where the stream ended. A probe that has not said that it
// ended goes on unheard until then, as far as its plan reaches.
func (m *Meter) End(stats modem.Stats) {
	r := m.follower.run
	if r == nil || r.closed {
		return
	}
	now := m.follower.symbols(stats.Samples) - r.offset
	position := r.firstFrom(now)
	if position > 0 && r.end(position-1) > now-m.latency() {
		position--
	}
	m.guessed = max(position-m.counted, 0)
	m.countUpTo(m.counted+m.guessed, stats.SyncOnly)
}

// latency returns the symbols by which a burst must have ended to have been heard.
func (m *Meter) latency() int64 {
	if m.live {
		return gapSymbols
	}
	return 0
}

func (h heard) snr() float64 {
	if h.measurement == nil {
		return h.SNR
	}
	return h.measurement.SNR()
}
