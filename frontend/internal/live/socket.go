package live

import (
	"cmp"
	"context"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// SocketInfo describes a stream of bare cf32 samples over a network protocol,
// which says nothing of them: the options give every fact.
func SocketInfo(protocol string, o iq.Options) (iq.Info, error) {
	if f, _ := pcm.Parse(cmp.Or(o.Format, "cf32")); f != pcm.CF32 {
		return iq.Info{}, iq.Usagef("%s carries cf32 samples, not --format %s", protocol, o.Format)
	}
	symbolRate := cmp.Or(o.SymbolRate, iq.DefaultSymbolRate)
	info := iq.Info{
		Rate:       cmp.Or(o.Rate, 4*cmp.Or(o.Bandwidth, symbolRate)),
		Bandwidth:  o.Bandwidth,
		SymbolRate: symbolRate,
		Freq:       o.Freq,
		Offset:     o.Offset,
		Channels:   cmp.Or(o.Channels, 1),
		Format:     "cf32",
		Samples:    -1,
		Live:       true,
		Origin:     "rate as given",
	}
	if o.Rate == 0 {
		info.Origin = protocol + " carries no rate: 4 samples per symbol assumed"
	}
	return info, nil
}

// Context ends with the life, for the calls that need one.
func (l *Life) Context() context.Context { return l.ctx }
