//go:build !linux && !darwin

package ptt

import (
	"errors"
	"fmt"

	"go.bug.st/serial"
)

// openAtRest opens a port with its lines at rest. Windows lets only one program
// have a port, so its other settings do not matter.
func openAtRest(s Spec) (port, error) {
	rtsHigh, dtrHigh := s.restLevels()
	p, err := serial.Open(s.Where, &serial.Mode{InitialStatusBits: &serial.ModemOutputBits{RTS: rtsHigh, DTR: dtrHigh}})
	if fault, ok := errors.AsType[*serial.PortError](err); ok && fault.Code() == serial.PortBusy {
		return nil, fmt.Errorf("%w: if rigctld has it, key through rigctld", err)
	}
	return p, err
}
