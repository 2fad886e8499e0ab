package modem

import (
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/catalog"
	"github.com/pilotless-sdr/pilotless/modem/internal/conv"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// ModeFor returns the first mode of the table whose payload is all words of the
// given inner code, such as "so:n=22,k=11". For any other code it returns a mode
// named "custom", with an outer code of rate ½, which a receiver must be told of.
func ModeFor(spec string) (*Mode, error) {
	inner, err := catalog.Parse(spec)
	if err != nil {
		return nil, err
	}
	family, _, _ := strings.Cut(inner.Spec(), ":")
	for _, m := range modes {
		if m.row.Rung == nil && strings.HasPrefix(m.row.Inner, family+":") && m.Code() == inner.Spec() {
			return m, nil
		}
	}
	return customMode(inner, conv.Half), nil
}

// NewMode returns a mode named "custom" whose payload is all words of any code, under a
// convolutional outer code of rate in/out: 1/3, 1/2, 2/3 or 3/4. The header cannot name
// such a mode, so a receiver needs it in [ReceiverConfig.Custom].
//
// The code may have up to 4 taps and 8 antennas. The receiver calls its demodulator, and
// reports the first of its decoders' names.
func NewMode(inner code.Code, in, out int) (*Mode, error) {
	if inner == nil {
		return nil, errors.New("a mode needs an inner code")
	}
	for _, c := range []code.Code{inner, code.InBurst(inner)} {
		if err := checkCode(c); err != nil {
			return nil, fmt.Errorf("the code %.40q cannot be sent: %w", inner.Spec(), err)
		}
	}
	for _, outer := range []*conv.Outer{conv.Third, conv.Half, conv.TwoThirds, conv.ThreeQuarters} {
		outerIn, outerOut := outer.Rate()
		if in > 0 && in*outerOut == out*outerIn {
			return customMode(inner, outer), nil
		}
	}
	return nil, fmt.Errorf("no outer code has the rate %d/%d: choose from 1/3, 1/2, 2/3 and 3/4", in, out)
}

// checkCode refuses a code that a burst cannot hold, or that the receiver cannot follow.
func checkCode(c code.Code) error {
	const mostTaps, mostAntennas = 4, 8
	s := c.Shape()
	switch {
	case min(s.Bits, s.Parts, s.Symbols, s.Coherence) < 1:
		return fmt.Errorf("its shape must have Bits, Parts, Symbols and Coherence above 0: %+v", s)
	case max(s.Bits, s.Parts, s.Symbols, s.Coherence) > MaxSymbols || s.Samples() > MaxSymbols/s.Parts:
		return fmt.Errorf("one word is over the limit of %d symbols or bits", MaxSymbols)
	case s.Taps < 1 || s.Taps > mostTaps:
		return fmt.Errorf("%d taps is not between 1 and %d", s.Taps, mostTaps)
	case s.Antennas < 1 || s.Antennas > mostAntennas:
		return fmt.Errorf("%d antennas is not between 1 and %d", s.Antennas, mostAntennas)
	case len(c.Decoders()) == 0:
		return errors.New("it names no decoder")
	}
	return nil
}

func customMode(inner code.Code, outer *conv.Outer) *Mode {
	m := &Mode{row: phy.CustomMode(inner.Spec(), inner.Shape().Rate(), outer)}
	m.once.Do(func() { m.build(inner) })
	return m
}

// comparableCode returns c in a form that can be the key of a map, by which a receiver
// keeps its demodulators. A struct that holds a slice cannot.
func comparableCode(c code.Code) code.Code {
	if reflect.ValueOf(c).Comparable() {
		return c
	}
	return &struct{ code.Code }{c}
}
