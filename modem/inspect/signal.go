package inspect

import (
	"context"
	"errors"
	"math"
	"slices"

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

	// Of a failed burst with a trace: see examine.
	blindSNR float64 // dB
	symptom  symptom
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
	s.count, s.sum, s.min, s.max = s.count+1, s.sum+v, min(s.min, v), max(s.max, v)
}

func (s spread) mean() float64 { return s.sum / float64(max(s.count, 1)) }

// causes are the ways in which a burst can fail.
var causes = []error{modem.ErrPayload, modem.ErrTruncated, modem.ErrCustom, modem.ErrUnknown, modem.ErrRepair}

// decode runs a receiver with the settings of s over the whole capture.
func (r *Report) decode(ctx context.Context, s *Signal) error {
	*s = Signal{SymbolRate: s.SymbolRate, Bandwidth: s.Bandwidth, Offset: s.Offset, Format: r.levels.corrected, failures: map[error]int{}}
	config := r.capture.Receiver
	config.SymbolRate, config.Offset, config.Trace, config.Live = s.SymbolRate, s.Offset, true, false
	config.Bandwidth, config.Others = s.Bandwidth, nil
	if s.SymbolRate != r.capture.Receiver.SymbolRate {
		config.MaxCFO = 0
	}
	receiver, err := modem.NewReceiver(config)
	if err != nil {
		return err
	}
	src, err := r.open()
	if err != nil {
		return err
	}
	defer src.close()
	traces := map[bool]int{}
	err = receiver.Receive(ctx, src, func(b modem.Burst) error {
		s.snr.add(b.SNR)
		s.cfo.add(b.CFO)
		for _, cause := range causes {
			if errors.Is(b.Err, cause) {
				s.failures[cause]++
			}
		}
		if len(s.bursts) == maxBursts {
			return nil
		}
		if traces[b.Err == nil]++; traces[b.Err == nil] > maxTraces {
			b.Trace = nil
		}
		bytes := len(b.Data)
		b.Data, b.Partial = slices.Clone(b.Data[:min(bytes, previewLen)]), nil
		s.bursts = append(s.bursts, burst{Burst: b, number: len(s.bursts) + 1, bytes: bytes})
		return nil
	})
	s.Stats = receiver.Stats()
	return err
}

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
