package live

import (
	"cmp"
	"fmt"
	"math"
	"strconv"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

const (
	usable       = 0.375 // of the rate, each side of the centre, passes a radio's filters
	halfWidth    = 0.75  // of the symbol rate, each side of the carrier, holds the signal
	dcClearance  = 10e3  // Hz between the DC spike and the signal, at least
	amplyAside   = 250e3 // Hz of offset that also clear the flicker noise around it
	filterMargin = 1.25  // keeps the signal off the shoulder of an analogue filter
	maxPPM       = 500
)

// A Request is what the user asks of a radio's tuner.
type Request struct {
	options    iq.Options
	symbolRate float64
	reach      float64 // Hz each side of --freq in which the signal may lie
}

// NewRequest checks the options that every radio has.
func NewRequest(o iq.Options) (Request, error) {
	switch {
	case o.Freq == 0:
		return Request{}, iq.Usagef("a radio needs --freq, the frequency of the signal; transmit only where you are allowed to")
	case !(math.Abs(o.Radio.PPM) <= maxPPM):
		return Request{}, iq.Usagef("--ppm %g is not within ±%d", o.Radio.PPM, maxPPM)
	}
	r := Request{options: o, symbolRate: cmp.Or(o.SymbolRate, iq.DefaultSymbolRate)}
	r.reach = halfWidth*r.symbolRate + iq.CarrierSearch(r.symbolRate, o.Freq)
	return r, nil
}

// leastRate returns the lowest rate with room for the signal beside the DC spike.
func (r Request) leastRate() float64 {
	return (cmp.Or(math.Abs(r.options.Offset), r.reach+dcClearance) + r.reach) / usable
}

// Rate returns the user's rate, or else the first of the rising rates that has
// room, or else the last.
func (r Request) Rate(rates ...float64) float64 {
	for len(rates) > 1 && rates[0] < r.leastRate() {
		rates = rates[1:]
	}
	return cmp.Or(r.options.Rate, rates[0])
}

// A Tuning puts the signal beside the centre, where a receiver has its DC spike
// and a transmitter leaks its carrier.
type Tuning struct {
	Info      iq.Info
	Rate      float64 // samples/s to ask for; the crystal's error makes it Info.Rate
	Dial      float64 // Hz to ask for, so that the crystal's error gives Info.Freq
	Bandwidth float64 // Hz that the analogue filter should pass, both sides together
}

// Tune plans for a radio that is set to rate and whose centre goes down to lowest.
func (r Request) Tune(rate, lowest float64, format pcm.Format) (Tuning, error) {
	o := r.options
	if f, _ := pcm.Parse(cmp.Or(o.Format, format.String())); f != format {
		return Tuning{}, iq.Usagef("this radio's samples are %s, not --format %s", format, o.Format)
	}
	room := usable*rate - r.reach // for the offset
	offset := o.Offset
	if offset == 0 && !o.Radio.WholeBand && room >= r.reach+dcClearance {
		offset = math.Floor(min(max(2*r.reach, amplyAside), room))
		if o.Freq-offset < lowest {
			offset = -offset
		}
	}
	passband := 2 * filterMargin * (math.Abs(offset) + r.reach)
	switch {
	case o.Radio.WholeBand:
		passband = rate
	case math.Abs(offset) > room:
		return Tuning{}, iq.Usagef("%s at an offset of %s do not fit into %s: raise --rate, or lower --symbol-rate or --offset",
			Mega(r.symbolRate, " symbols/s"), Mega(offset, "Hz"), Mega(rate, " samples/s"))
	case math.Abs(offset) < r.reach:
		o.Warnf("the signal lies on the radio's DC spike, which costs sensitivity: raise --rate or --offset, or lower --symbol-rate")
	}
	centre, crystal := o.Freq-offset, 1+o.Radio.PPM*1e-6
	return Tuning{
		Info: iq.Info{
			Rate: rate + math.Round(rate*(crystal-1)), SymbolRate: r.symbolRate, Bandwidth: o.Bandwidth, Freq: centre, Offset: offset,
			Channels: cmp.Or(o.Channels, 1), Format: format.String(), Samples: -1, Live: true,
		},
		Rate:      rate,
		Dial:      math.Round(centre / crystal),
		Bandwidth: passband,
	}, nil
}

// Mega writes v in millions, as the flags read it, followed by a unit.
func Mega(v float64, unit string) string {
	return fmt.Sprint(strconv.FormatFloat(math.Round(v)/1e6, 'f', -1, 64), "M", unit)
}
