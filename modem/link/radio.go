package link

import (
	"cmp"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A Radio is a two-way front end; see [RadioOf]. A function that is given a Radio
// closes its Source before returning, except [Open], whose Station does.
type Radio struct {
	// Source's Close must end a Read that is waiting.
	Source interface {
		modem.Source
		Close() error
	}

	// Sink's Flush returns once all that was written has left.
	Sink interface {
		modem.Sink
		Flush() error
	}

	// Config's Waveform holds for both directions, and must give both rates.
	Config modem.ReceiverConfig

	// IgnoreBusy lets a station transmit over other systems' signals, or over a
	// radio's own spurs. It still waits for the bursts of this modem.
	IgnoreBusy bool

	// Observe, if set, is shown each burst heard, on the receiver's goroutine.
	Observe func(modem.Burst)

	// Sensed, if set, is told when the channel becomes busy or clear, and must not wait.
	Sensed func(busy bool)
}

// RadioOf returns the radio of an open front end, at the rates that it was opened with.
func RadioOf(d iq.Duplex) Radio {
	info := d.Source.Info()
	w := modem.Waveform{SampleRate: info.Rate, SymbolRate: cmp.Or(info.SymbolRate, iq.DefaultSymbolRate), Bandwidth: info.Bandwidth, Offset: info.Offset, Antennas: info.Channels}
	return Radio{Source: d.Source, Sink: d.Sink, Config: modem.ReceiverConfig{Waveform: w, Live: info.Live}}
}

// A keyer is a sink that keys a transceiver, as a sound card's does.
type keyer interface {
	LeadIn() time.Duration
	Tail() time.Duration
	Turnaround() time.Duration
	Limit() time.Duration
	SetLeadIn(time.Duration)
	SetTail(time.Duration)
}

// keyerLatency allows for the buffers of two sound cards.
const keyerLatency = 500 * time.Millisecond

// pace is how a radio goes between sending and listening.
type pace struct {
	turnaround time.Duration // unless the user gives one
	keying     time.Duration // added to each turn
	limit      time.Duration // of a turn; 0 for none
}

func (r Radio) pace() pace {
	if k, ok := r.Sink.(keyer); ok {
		return pace{k.Turnaround(), k.LeadIn() + k.Tail() + keyerLatency, k.Limit()}
	}
	return pace{turnaround: defaultTurnaround}
}
