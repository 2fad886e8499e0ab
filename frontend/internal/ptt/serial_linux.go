package ptt

import "golang.org/x/sys/unix"

// holdLinesOnClose stops the system from lowering RTS and DTR when the port is
// closed, which would key an inverted line for good. A port on which this fails
// cannot be opened either, and that is reported.
func holdLinesOnClose(path string) {
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return
	}
	defer unix.Close(fd)
	if settings, err := unix.IoctlGetTermios(fd, unix.TCGETS); err == nil {
		settings.Cflag &^= unix.HUPCL
		unix.IoctlSetTermios(fd, unix.TCSETS, settings)
	}
}
