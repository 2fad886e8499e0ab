package standin

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// A HackRF is a radio on the stand-in bus.
type HackRF struct {
	Serial      string  // its end
	PPM         float64 // error of its crystal
	OldFirmware bool
	Forbidden   bool  // the user may not open it
	Clocked     bool  // samples move no faster than the sample rate
	Board       Board // a HackRF One by default

	folder string
}

// A Board is a kind of HackRF, by libhackrf's number.
type Board int

// The boards.
const (
	One   Board = 2
	Rad1o Board = 3
	Pro   Board = 5
)

// Bus replaces USB, for this process and its children, by a bus with these
// radios. Each hears what the others send.
func Bus(t *testing.T, radios ...*HackRF) {
	t.Helper()
	const packages = "gcc, libusb-1.0-0-dev and libhackrf0"
	load(t, "libc.so.6", "glibc") // this build can load libraries at all
	libusb := compile(t, "libusb.c", "libusb-1.0.so.0", packages,
		"cc", "-O2", "-x", "c", "-", "-Wl,-soname,libusb-1.0.so.0", "-pthread", "-lm")
	// Loaded first, it is the one that libhackrf gets.
	load(t, libusb, packages)
	load(t, "libhackrf.so.0", packages)
	t.Setenv("LD_PRELOAD", libusb)

	folder := t.TempDir()
	t.Setenv("STANDIN_BUS", folder)
	var list []byte
	for _, r := range radios {
		r.folder = folder
		api, digit := 0x0108, map[bool]int{true: 1}
		if r.OldFirmware {
			api = 0x0102
		}
		list = fmt.Appendf(list, "%s %x %g %d %d %d\n", r.fullSerial(), api, r.PPM, digit[!r.Forbidden], cmp.Or(r.Board, One), digit[r.Clocked])
	}
	Check(t, os.WriteFile(filepath.Join(folder, "bus"), list, 0o600))
}

func (r *HackRF) fullSerial() string { return fmt.Sprintf("%032s", cmp.Or(r.Serial, "1")) }

func (r *HackRF) path(suffix string) string {
	return filepath.Join(r.folder, r.fullSerial()+"."+suffix)
}

// read returns nothing for a file that the radio has not written yet.
func (r *HackRF) read(suffix string) []byte {
	data, _ := os.ReadFile(r.path(suffix))
	return data
}

// USB returns the cs8 samples handed to the radio so far.
func (r *HackRF) USB() []byte { return r.read("usb") }

// UnderrunLimit returns what the firmware was told last, in bytes.
func (r *HackRF) UnderrunLimit() string { return string(r.read("limit")) }

// Radiated returns the cs8 samples that left the antenna in transmission n,
// counted from 0, or nil.
func (r *HackRF) Radiated(n int) []byte {
	const header = 16
	if data := r.read(fmt.Sprint("air.", n)); len(data) > header {
		return data[header:]
	}
	return nil
}

// Log returns a line for each change of mode, which starts "rx", "tx" or "off".
func (r *HackRF) Log() []string {
	return strings.FieldsFunc(string(r.read("log")), func(c rune) bool { return c == '\n' })
}

// Modes returns the first words of the log.
func (r *HackRF) Modes() string {
	var modes []string
	for _, line := range r.Log() {
		modes = append(modes, strings.Fields(line)[0])
	}
	return strings.Join(modes, " ")
}

// A Fault befalls a radio.
type Fault string

// The faults.
const (
	Unplugged Fault = "unplugged"
	Stalled   Fault = "stalled"   // it answers requests, but moves no samples
	Shortfall Fault = "shortfall" // one overrun or underrun
)

// Suffer sets off a fault.
func (r *HackRF) Suffer(t *testing.T, f Fault) {
	t.Helper()
	Check(t, os.WriteFile(r.path(string(f)), nil, 0o600))
}
