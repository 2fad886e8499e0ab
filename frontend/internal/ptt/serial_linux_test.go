package ptt

import (
	"fmt"
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

// A pseudo-terminal has the settings of a serial port, and none of its lines.
func TestInvertedLineOutlastsThePort(t *testing.T) {
	master, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	check(t, err)
	defer master.Close()
	fd := int(master.Fd())
	check(t, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	check(t, err)
	settings, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	check(t, err)
	settings.Cflag |= unix.HUPCL
	check(t, unix.IoctlSetTermios(fd, unix.TCSETS, settings))

	for _, invert := range []bool{false, true} {
		_, err = Open(Spec{Kind: rts, Where: fmt.Sprint("/dev/pts/", number), Invert: invert}, nil)
		wantError(t, err, "modem bits")
		settings, err = unix.IoctlGetTermios(fd, unix.TCGETS)
		check(t, err)
		if held := settings.Cflag&unix.HUPCL == 0; held != invert {
			t.Errorf("inverted is %v, and the lines are held on closing: %v", invert, held)
		}
	}
}
