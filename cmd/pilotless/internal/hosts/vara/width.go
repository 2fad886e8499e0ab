package vara

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// widths are VARA's, in Hz. The second is its default.
var widths = []float64{500, 2300, 2750}

// widestNarrow, in Hz, is the widest signal that a host may narrow. A wider one is that of
// an SDR, whose tuning error alone may be more than VARA's widths.
const widestNarrow = 20e3

// hearAllWidths returns the settings of a receiver that also listens for VARA's widths.
func hearAllWidths(c modem.ReceiverConfig) modem.ReceiverConfig {
	if link.WidthOf(c.Waveform) > widestNarrow {
		return c
	}
	c.Others = slices.Clone(c.Others)
	for _, hz := range widths {
		w, err := modem.Waveform{SampleRate: c.SampleRate, Bandwidth: hz, Offset: c.Offset}.Complete()
		heard := func(other modem.Waveform) bool { return other.Bandwidth == hz }
		if err == nil && !heard(c.Waveform) && !slices.ContainsFunc(c.Others, heard) {
			c.Others = append(c.Others, modem.Waveform{Bandwidth: hz, Offset: w.Offset})
		}
	}
	return c
}

// nameOfWidth returns what a host is told of a waveform: the narrowest of VARA's widths
// that holds it. Hosts know no others, so any wider signal goes by the default.
func nameOfWidth(w modem.Waveform) float64 {
	i := slices.IndexFunc(widths, func(hz float64) bool { return link.WidthOf(w) <= hz })
	if i < 0 {
		return widths[1]
	}
	return widths[i]
}

// limit returns the Hz that a signal may take under a host's width, which is 0 if it has named none.
func (s *server) limit(hz float64) float64 {
	if s.WidthGiven {
		return math.Min(cmp.Or(hz, s.ownWidth), s.ownWidth)
	}
	return hz
}

// useWidth keeps later calls and answers within a host's width.
func (s *server) useWidth(hz float64) error {
	switch {
	case s.ownWidth > widestNarrow && hz != 0:
		return fmt.Errorf("the signal stays %.0f Hz wide: give --bandwidth 2750 to let the client choose", s.ownWidth)
	case s.ownWidth > widestNarrow:
		return nil
	}
	return s.station.UseWidths(cmp.Or(s.limit(hz), widths[1]), s.limit(hz))
}

// setWidth obeys BW. It needs mu.
func (s *server) setWidth(h *host, hz float64) error {
	if c := s.lastCall(); c != nil && !c.ending() && c.width > hz {
		return fmt.Errorf("a call in %v Hz is under way", c.width)
	}
	if err := s.useWidth(hz); err != nil {
		return err
	}
	h.width = hz
	return nil
}
