package soapy

import (
	"fmt"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/frontend/internal/limits"
	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

const (
	// A list of more single rates than this is the divisions of a clock.
	maxFixedRates = 32

	// rateTolerance is how far from --rate such a radio may end up.
	rateTolerance = 0.01
)

// rates returns the rates that a port takes, or nil if only trying can tell. A
// USRP lists the divisions of its present clock, but a B2xx then sets that clock
// to suit whatever it is asked for.
func (p port) rates() []span {
	spans := p.spans(p.lib.rates)
	if len(spans) > maxFixedRates && !slices.ContainsFunc(spans, func(s span) bool { return s.Max > s.Min }) {
		return nil
	}
	return spans
}

// setRate returns the rate that the radio has really taken.
func setRate(ports []port, request live.Request, o iq.Options) (float64, error) {
	first, l := ports[0], ports[0].lib
	wanted := o.Rate
	if wanted == 0 {
		wanted = request.Rate(2e6, 4e6, 8e6, 16e6, 32e6)
		for _, p := range ports {
			wanted = atLeast(wanted, p.rates())
		}
	}
	for _, p := range ports {
		if err := within("--rate ", wanted, p.rates(), mega); err != nil {
			return 0, err
		}
		if err := p.set("rate", l.setRate, wanted); err != nil {
			return 0, err
		}
	}
	rate := l.rate(first.handle, first.direction, first.channel)
	for _, p := range ports {
		if got := l.rate(p.handle, p.direction, p.channel); !(got >= limits.MinRate && got <= limits.MaxRate && math.Abs(got/rate-1) < 1e-6) {
			return 0, fmt.Errorf("asked for %s samples/s, the radio reports %g and %g: try another --rate", mega(wanted), rate, got)
		}
	}
	if o.Rate != 0 && len(first.rates()) == 0 && math.Abs(rate/wanted-1) > rateTolerance {
		return 0, iq.Usagef("--rate %s: the nearest that this radio takes is %s", mega(wanted), mega(rate))
	}
	return rate, nil
}
