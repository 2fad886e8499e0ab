package ptt

import (
	"fmt"
	"io"
)

// A port has a serial port's two control outputs.
type port interface {
	SetRTS(high bool) error
	SetDTR(high bool) error
	io.Closer
}

// openPort is replaced in tests: a pseudo-terminal has no RTS or DTR.
var openPort = openAtRest

// restLevels returns the levels that do not key: the other line is low.
func (s Spec) restLevels() (rtsHigh, dtrHigh bool) {
	return s.Invert && s.Kind == rts, s.Invert && s.Kind == dtr
}

// A serialLine keys by one of a port's control outputs.
type serialLine struct {
	io.Closer
	drive  func(high bool) error
	invert bool
}

func openSerial(s Spec) (contact, error) {
	p, err := openPort(s)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.Where, err)
	}
	if s.Kind == rts {
		return serialLine{p, p.SetRTS, s.Invert}, nil
	}
	return serialLine{p, p.SetDTR, s.Invert}, nil
}

func (l serialLine) set(on bool) error { return l.drive(on != l.invert) }
func (serialLine) unsettled() bool     { return false }
