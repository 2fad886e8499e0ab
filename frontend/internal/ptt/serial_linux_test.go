package ptt

import (
	"fmt"
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

// A pseudo-terminal has the settings of a serial port, and none of its lines.
func TestPortKeepsItsSettings(t *testing.T) {
	master, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	check(t, err)
	defer master.Close()
	fd := int(master.Fd())
	check(t, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	check(t, err)
	settings, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	check(t, err)
	settings.Cflag = unix.B38400 | unix.CS8 | unix.CSTOPB | unix.CREAD | unix.HUPCL // as rigctld may have it
	want := *settings
	check(t, unix.IoctlSetTermios(fd, unix.TCSETS, settings))

	for _, invert := range []bool{false, true} {
		_, err = Open(Spec{Kind: rts, Where: fmt.Sprint("/dev/pts/", number), Invert: invert}, nil, nil)
		wantError(t, err, "modem bits")
		settings, err = unix.IoctlGetTermios(fd, unix.TCGETS)
		check(t, err)
		if invert {
			want.Cflag &^= unix.HUPCL // the line outlasts the port
		}
		if *settings != want {
			t.Errorf("inverted is %v, and the settings are %+v, want %+v", invert, *settings, want)
		}
	}
}
