package probe

import (
	"math"
	"strconv"

	"github.com/pilotless-sdr/pilotless/internal/analyser"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/sim"
)

// A tally is what has been heard of a step.
type tally struct {
	Step
	sent, received          int64
	lostHeader, lostPayload int64
	errors                  modem.BitErrors

	// Sums over the bursts whose header was read: of the SNR as a ratio, of the same for
	// robust at this level, and of the powers.
	snr, robustSNR, signal, noise float64

	measured   int64
	evm        float64 // Σ Measurement.Error
	faults     analyser.Faults
	conditions analyser.Conditions
}

func (t *tally) heard() int64 { return t.received + t.lostPayload }

func (t *tally) add(h heard) {
	if h.Err == nil {
		t.received++
	} else {
		t.lostPayload++
	}
	t.errors.Bits += h.errors.Bits
	t.errors.Wrong += h.errors.Wrong
	signal, noise := numeric.Ratio(h.Signal), numeric.Ratio(h.Noise)
	if m := h.measurement; m != nil {
		signal, noise = m.Signal, m.Noise
		t.measured++
		t.evm += m.Error
		t.faults.Add(&m.Faults)
	}
	t.signal += signal
	t.noise += noise
	t.snr += signal / noise
	t.robustSNR += signal / noise / numeric.Ratio(h.Waveform.Level(h.Mode))
	t.conditions.Add(h.Burst, h.measurement)
}

// A Result is one step of a probe, and its JSON form is a line of "pilotless measure
// --json". What was not measured is nil.
type Result struct {
	Mode    string  `json:"mode"`
	Level   float64 `json:"level_db"`
	Bytes   int     `json:"packet_bytes"`
	Sent    int64   `json:"sent"`
	Arrived int64   `json:"received"`

	Loss     *float64 `json:"loss"`
	LossLow  float64  `json:"loss_low"` // the 95% Clopper-Pearson interval
	LossHigh float64  `json:"loss_high"`

	LostSync    int64 `json:"lost_sync"`
	LostHeader  int64 `json:"lost_header"`
	LostPayload int64 `json:"lost_payload"`

	Bits      int64    `json:"raw_bits"`
	BitErrors int64    `json:"raw_bit_errors"`
	RawBER    *float64 `json:"raw_ber"`
	EVM       *float64 `json:"evm_percent"`

	SNR *float64 `json:"snr_db"`
	// ExpectedSNR is what the announcements' SNR implies for this mode and level.
	ExpectedSNR *float64 `json:"expected_snr_db"`
	Signal      *float64 `json:"signal_dbfs"`
	Noise       *float64 `json:"noise_dbfs"`

	// Separation is how well the channel tells two streams apart, from 0 to 1.
	Separation *float64 `json:"separation,omitempty"`

	Goodput float64 `json:"goodput_bps"` // of packets sent back to back

	Radios    analyser.Radios `json:"radios"`
	LimitedBy string          `json:"limited_by,omitempty"`

	step Step
}

// measured returns a value to four digits.
func measured(value float64) *float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 4, 64), 64)
	return &rounded
}

// result leaves the radios out, which take longer.
func (m *Meter) result(t *tally) Result {
	r := Result{
		Mode: t.Mode.Name(), Level: t.Level, Bytes: t.Bytes, Sent: t.sent, Arrived: t.received,
		LostSync: t.sent - t.heard() - t.lostHeader, LostHeader: t.lostHeader, LostPayload: t.lostPayload,
		Bits: t.errors.Bits, BitErrors: t.errors.Wrong, step: t.Step,
	}
	r.LossLow, r.LossHigh = sim.Interval(t.sent-t.received, t.sent)
	if t.sent > 0 {
		loss := float64(t.sent-t.received) / float64(t.sent)
		r.Loss = &loss
		r.Goodput = *measured((1 - loss) * m.waveform.BitRate(t.Mode, t.Bytes))
	}
	if t.errors.Bits > 0 {
		r.RawBER = measured(float64(t.errors.Wrong) / float64(t.errors.Bits))
	}
	if separation, ok := t.conditions.Separation(); ok {
		r.Separation = measured(separation)
	}
	if t.measured > 0 {
		r.EVM = measured(100 * math.Sqrt(t.evm/float64(t.measured)))
	}
	if bursts := float64(t.heard()); bursts > 0 {
		r.SNR = measured(analyser.Decibels(t.snr / bursts))
		r.Signal = measured(analyser.Decibels(t.signal / bursts))
		r.Noise = measured(analyser.Decibels(t.noise / bursts))
	}
	if bursts := float64(m.announced.heard()); bursts > 0 {
		r.ExpectedSNR = measured(analyser.Decibels(m.announced.robustSNR/bursts) + m.waveform.Level(t.Mode) + t.Level)
	}
	return r
}

// Results returns the counts so far, with a result for each step of every plan heard.
func (m *Meter) Results() (results []Result) {
	for _, t := range m.tallies {
		results = append(results, m.result(t))
	}
	return results
}

// axisSNR returns the SNR at which to plot a step. The few headers that are read of a
// lossy step are its strongest, so the announcements are then the better guide.
func (r Result) axisSNR() (snr float64, ok bool) {
	switch {
	case r.SNR != nil && (r.Arrived+r.LostPayload >= r.Sent*9/10 || r.ExpectedSNR == nil):
		return *r.SNR, true
	case r.ExpectedSNR != nil:
		return *r.ExpectedSNR, true
	}
	return 0, false
}

// A point is one burst of a walk test, as if it had been robust at full level.
type point struct{ seconds, level, snr, carrier float64 }

// A course keeps points over any length of time, by thinning them out.
type course struct {
	points        []point
	seen, skipped int
}

func (c *course) add(h heard, seconds, level float64) {
	const most = 1024
	c.seen++
	if (c.seen-1)%(c.skipped+1) != 0 {
		return
	}
	lowered := level + h.Waveform.Level(h.Mode)
	p := point{seconds, h.Signal - lowered, h.snr() - lowered, h.CFO}
	if h.measurement != nil {
		p.level = analyser.Decibels(h.measurement.Signal) - lowered
		p.carrier = h.measurement.Track.CFO - h.Waveform.Offset
	}
	c.points = append(c.points, p)
	if len(c.points) < most {
		return
	}
	for i := range most / 2 {
		c.points[i] = c.points[2*i]
	}
	c.points = c.points[:most/2]
	c.skipped = 2*c.skipped + 1
}
