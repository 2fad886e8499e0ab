package inspect

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/analyser"
	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	maxBursts  = 1000 // that a signal remembers
	maxTraces  = 8    // of good bursts, and as many of bad ones
	previewLen = 48   // bytes of a payload
)

// A burst is what the pictures need of one.
type burst struct {
	modem.Burst     // with only the start of its Data
	number      int // from 1
	bytes       int

	// Of one that the analyser examined.
	examined bool
	noise    float64 // dBc: what the channel and the radios leave unexplained
	floor    float64 // dBc: the noise between bursts, or −200
	event    analyser.Event
}

// A spread sums up some numbers.
type spread struct {
	count         int
	sum, min, max float64
}

func (s *spread) add(v float64) {
	if s.count == 0 {
		s.min, s.max = v, v
	}
	s.count++
	s.sum += v
	s.min = min(s.min, v)
	s.max = max(s.max, v)
}

func (s spread) mean() float64 { return s.sum / float64(max(s.count, 1)) }

// causes are the ways in which a burst can fail.
var causes = []error{modem.ErrPayload, modem.ErrTruncated, modem.ErrCustom, modem.ErrUnknown, modem.ErrRepair}

// receiverFor returns the settings that receive a signal.
func (r *Report) receiverFor(s Signal) modem.ReceiverConfig {
	config := r.capture.Receiver
	if s.SymbolRate != config.SymbolRate {
		config.MaxCFO = 0
	}
	config.SymbolRate = s.SymbolRate
	config.Bandwidth = s.Bandwidth
	config.Offset = s.Offset
	config.Others = nil
	config.Trace = true
	config.Live = false
	return config
}

// decode runs a receiver with the settings of s over the whole capture.
func (r *Report) decode(ctx context.Context, s *Signal) error {
	*s = Signal{SymbolRate: s.SymbolRate, Bandwidth: s.Bandwidth, Offset: s.Offset, Format: r.levels.corrected, failures: map[error]int{}}
	config := r.receiverFor(*s)
	receiver, err := modem.NewReceiver(config)
	if err != nil {
		return err
	}
	instrument, err := analyser.New(config)
	if err != nil {
		return err
	}
	src, err := r.open()
	if err != nil {
		return err
	}
	defer src.close()
	s.evidence = new(evidence)
	traces := map[bool]int{}
	err = receiver.Receive(ctx, instrument.Tap(src), func(b modem.Burst) error {
		defer instrument.Release(b)
		s.count(b)
		kept := s.evidence.add(instrument, b)
		traces[b.Err == nil]++
		if traces[b.Err == nil] > maxTraces {
			kept.Trace = nil
		}
		kept.number, kept.bytes = len(s.bursts)+1, len(b.Data)
		kept.Data, kept.Partial = slices.Clone(b.Data[:min(len(b.Data), previewLen)]), nil
		if len(s.bursts) < maxBursts {
			s.bursts = append(s.bursts, kept)
		}
		return nil
	})
	s.Stats = receiver.Stats()
	return err
}

// count adds a burst to the sums.
func (s *Signal) count(b modem.Burst) {
	s.snr.add(b.SNR)
	s.cfo.add(b.CFO)
	for _, cause := range causes {
		if errors.Is(b.Err, cause) {
			s.failures[cause]++
		}
	}
}

func (s Signal) waveform() modem.Waveform {
	return modem.Waveform{SymbolRate: s.SymbolRate, Bandwidth: s.Bandwidth}
}

// tooDamaged reports whether the payload was all there, and failed.
func (b burst) tooDamaged() bool { return errors.Is(b.Err, modem.ErrPayload) }

func (s Signal) centre() float64 { return s.Offset + s.cfo.mean() }

// repeats reports whether two signals are one: they lie in the same place, or
// one is the other's image or alias, which starts its bursts at the same times.
func (s Signal) repeats(other Signal) bool {
	if math.Abs(s.SymbolRate/other.SymbolRate-1) > 0.01 {
		return false
	}
	if math.Abs(s.centre()-other.centre()) < s.SymbolRate/4 {
		return true
	}
	shared := 0
	for _, a := range s.bursts {
		if slices.ContainsFunc(other.bursts, func(b burst) bool {
			together := max(a.Sample-b.Sample, b.Sample-a.Sample) <= a.Samples/200
			return together && (a.Err != nil || b.Err != nil || string(a.Data) == string(b.Data))
		}) {
			shared++
		}
	}
	return 2*shared > min(len(s.bursts), len(other.bursts))
}
