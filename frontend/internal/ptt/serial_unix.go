//go:build linux || darwin

package ptt

import (
	"cmp"
	"fmt"

	"golang.org/x/sys/unix"
)

// A tty is an open serial port. rigctld may be using the same one for CAT, and
// takes no lock on it. A serial library would set its speed and framing.
type tty int

// openAtRest opens a port and puts its lines at rest, since the system raises
// both on opening.
func openAtRest(s Spec) (port, error) {
	fd, err := unix.Open(s.Where, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	switch {
	case err == unix.EACCES:
		return nil, fmt.Errorf("%w: join the group that owns it, usually dialout", err)
	case err == unix.EBUSY:
		return nil, fmt.Errorf("%w: if rigctld has it, key through rigctld", err)
	case err != nil:
		return nil, err
	}
	t := tty(fd)
	rtsHigh, dtrHigh := s.restLevels()
	if err := cmp.Or(t.takeLines(s), t.SetRTS(rtsHigh), t.SetDTR(dtrHigh)); err != nil {
		t.Close()
		return nil, err
	}
	return t, nil
}

// takeLines stops the driver from moving the keying line by itself.
func (t tty) takeLines(s Spec) error {
	before, err := unix.IoctlGetTermios(int(t), getTermios)
	if err != nil {
		return fmt.Errorf("it is not a serial port: %w", err)
	}
	after := *before
	if s.Kind == rts {
		after.Cflag &^= unix.CRTSCTS // flow control holds RTS high
	}
	if s.Invert {
		after.Cflag &^= unix.HUPCL // closing would lower the line, and key for good
	}
	if after == *before {
		return nil
	}
	return unix.IoctlSetTermios(int(t), setTermios, &after)
}

func (t tty) SetRTS(high bool) error { return t.setLine(unix.TIOCM_RTS, high) }
func (t tty) SetDTR(high bool) error { return t.setLine(unix.TIOCM_DTR, high) }
func (t tty) Close() error           { return unix.Close(int(t)) }

func (t tty) setLine(bit int, high bool) error {
	request := uint(unix.TIOCMBIC)
	if high {
		request = unix.TIOCMBIS
	}
	if err := unix.IoctlSetPointerInt(int(t), request, bit); err != nil {
		return fmt.Errorf("cannot set its modem bits: %w", err)
	}
	return nil
}
