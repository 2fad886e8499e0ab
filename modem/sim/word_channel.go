package sim

import (
	"errors"
	"fmt"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

// A wordChannel is the channel of an experiment on words, at one sample per
// symbol.
type wordChannel struct {
	config channel.Config
	shape  code.Shape
	// perPart draws new fading for each part, and not only for each word.
	perPart bool
}

func newWordChannel(c WordConfig) (wordChannel, error) {
	s := c.Code.Shape()
	w := wordChannel{shape: s, perPart: c.Block == 0, config: channel.Config{Inputs: s.Antennas, Outputs: c.RxAntennas, Doppler: c.Doppler}}
	for tap := range s.Taps {
		w.config.Paths = append(w.config.Paths, channel.Path{Delay: float64(tap), Power: 1})
	}
	switch {
	case c.Block != 0 && c.Doppler != 0:
		return w, errors.New("the fading is either in blocks or by Doppler shift, not both")
	case c.Block != 0:
		w.config.Block = min(c.Block, s.Parts*s.Samples())
	case c.Doppler != 0:
	case s.Differential:
		w.config.Block = s.Samples()
	default:
		w.config.Block = min(s.Coherence, s.Samples())
	}
	_, err := channel.New(w.config)
	return w, err
}

// String is the same for two channels of one code only if they are the same.
func (w wordChannel) String() string {
	paths := "flat Rayleigh"
	if w.shape.Taps > 1 {
		paths = fmt.Sprintf("%d Rayleigh taps", w.shape.Taps)
	}
	switch block := w.config.Block; {
	case block == 0:
		return fmt.Sprintf("%s, fd·Ts %g", paths, w.config.Doppler)
	case block == w.shape.Parts*w.shape.Samples():
		return paths + ", new every word"
	case w.perPart && w.shape.Parts > 1 && w.shape.Samples()%block != 0:
		return fmt.Sprintf("%s, new every %d symbols of a part", paths, block)
	default:
		return fmt.Sprintf("%s, new every %d symbols", paths, block)
	}
}
