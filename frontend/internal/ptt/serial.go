package ptt

import (
	"errors"
	"fmt"
	"io"

	"go.bug.st/serial"
)

// openPort is replaced in tests: a pseudo-terminal has no RTS or DTR.
var openPort = serial.Open

// A serialLine keys by one of a serial port's two control outputs.
type serialLine struct {
	io.Closer
	drive  func(high bool) error
	invert bool
}

// openSerial opens the port with the keying line at rest, and the other low.
// Left to itself the system would raise both, and so key the radio.
func openSerial(s Spec) (contact, error) {
	if s.Invert {
		holdLinesOnClose(s.Where)
	}
	rest := &serial.ModemOutputBits{RTS: s.Invert && s.Kind == rts, DTR: s.Invert && s.Kind == dtr}
	port, err := openPort(s.Where, &serial.Mode{InitialStatusBits: rest})
	if err != nil {
		return nil, fmt.Errorf("%s: %w%s", s.Where, err, serialAdvice(err))
	}
	if s.Kind == rts {
		return serialLine{port, port.SetRTS, s.Invert}, nil
	}
	return serialLine{port, port.SetDTR, s.Invert}, nil
}

func (l serialLine) set(on bool) error { return l.drive(on != l.invert) }

func serialAdvice(err error) string {
	if fault, ok := errors.AsType[*serial.PortError](err); ok {
		switch fault.Code() {
		case serial.PermissionDenied:
			return ": join the group that owns it, usually dialout"
		case serial.PortBusy:
			return ": if rigctld has it, key through rigctld"
		}
	}
	return ""
}
