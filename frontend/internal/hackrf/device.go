package hackrf

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/internal/dynlib"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// Prefix starts the name of a HackRF. The end of its serial number may follow.
const Prefix = "hackrf:"

// modernAPI is the firmware's USB API from which it counts shortfalls, and
// sends zeros when starved instead of repeating its last buffer.
const modernAPI = 0x0106

const boardPro = 5 // BOARD_ID_PRALINE

var (
	errNone = errors.New("no HackRF is attached: plug it in with a cable that carries data, and check with 'pilotless devices'")
	errBusy = errors.New("the HackRF is busy: close the other program that uses it")
)

func errNoAccess() error {
	advice := "close any program that uses it, and plug it in again"
	switch runtime.GOOS {
	case "linux":
		advice = "install the udev rules of the hackrf package, join the group plugdev, log in again and plug it in again"
	case "windows":
		advice = "close any program that uses it, or give it the WinUSB driver with Zadig"
	}
	return errors.New("no permission to open the HackRF: " + advice)
}

// A device is an open HackRF.
type device struct {
	lib      *library
	handle   handle
	serial   string
	firmware string
	api      uint16
	board    uint8
}

// lowest returns the least frequency that the board tunes to.
func (d *device) lowest() float64 {
	if d.board == boardPro {
		return minFreqPro
	}
	return minFreq
}

// find opens the HackRF whose serial number ends in suffix, or without a suffix
// the first that is free.
func (l *library) find(suffix string, o iq.Options) (*device, error) {
	all := l.serials()
	if suffix == "" && len(all) <= 1 {
		d, err := l.openDevice(strings.Join(all, ""))
		if err != nil && len(all) == 0 {
			err = errNone
		}
		return d, err
	}
	matches := slices.DeleteFunc(slices.Clone(all), func(serial string) bool {
		return serial == "" || !strings.HasSuffix(strings.ToLower(serial), strings.ToLower(suffix))
	})
	switch {
	case len(all) == 0:
		return nil, errNone
	case len(matches) == 0 && slices.Contains(all, ""):
		return nil, errNoAccess()
	case len(matches) == 0:
		return nil, fmt.Errorf("no HackRF's serial number ends in %q: choose from %s", suffix, names(all))
	case len(matches) > 1 && suffix != "":
		return nil, iq.Usagef("several serial numbers end in %q: choose from %s", suffix, names(matches))
	}
	var err error
	for _, serial := range matches {
		var d *device
		d, err = l.openDevice(serial)
		if err == nil {
			if suffix == "" {
				o.Warnf("%d HackRFs are attached: using %s, the first that is free", len(all), name(serial))
			}
			return d, nil
		}
	}
	return nil, err
}

// name drops the zeros that pad a serial number.
func name(serial string) string { return Prefix + strings.TrimPrefix(serial, "0000000000000000") }

func names(serials []string) string {
	var list []string
	for _, serial := range serials {
		list = append(list, name(serial))
	}
	return strings.Join(list, ", ")
}

// openDevice opens the HackRF with that serial number, or with "" the only one.
func (l *library) openDevice(serial string) (*device, error) {
	d := &device{lib: l, serial: serial}
	if err := d.claim(); err != nil {
		return nil, err
	}
	var text [256]byte // the library adds the NUL
	if err := d.check("read its version", l.apiVersion(d.handle, &d.api), l.boardID(d.handle, &d.board), l.firmware(d.handle, &text[0], 255)); err != nil {
		d.release()
		return nil, err
	}
	d.firmware = dynlib.String(&text[0])
	return d, nil
}

func (d *device) claim() error {
	d.lib.bus.Lock()
	defer d.lib.bus.Unlock()
	var s status
	if d.serial == "" {
		s = d.lib.open(&d.handle)
	} else {
		s = d.lib.openBySerial(d.serial, &d.handle)
	}
	switch {
	case s == success:
		return nil
	case s == notFound: // although it was listed
		return errNoAccess()
	}
	// Its serial number could be read, so what failed is claiming it.
	return fmt.Errorf("%w (%s)", errBusy, d.lib.errorName(s))
}

// release also stops the radio, which switches amplifier and bias tee off.
func (d *device) release() {
	d.lib.bus.Lock()
	defer d.lib.bus.Unlock()
	d.lib.close(d.handle)
}

// check turns the first failure among the results of some calls into an error.
func (d *device) check(task string, results ...status) error {
	for _, s := range results {
		if s != success {
			return errLost(fmt.Sprintf("failed to %s (%s)", task, d.lib.errorName(s)))
		}
	}
	return nil
}

func errLost(what string) error {
	return fmt.Errorf("the HackRF %s: if it was not unplugged, press its RESET button and try another cable or USB port", what)
}

// tooOld says what to update before the device can transmit or count losses.
func (d *device) tooOld() error {
	switch {
	case d.lib.enableFlush == nil || d.lib.m0State == nil || d.lib.setUnderrunLimit == nil:
		return fmt.Errorf("libhackrf %s is too old to transmit or to count overruns: install release 2022.09.1 or later", d.lib.release())
	case d.api < modernAPI:
		return fmt.Errorf("firmware %s is too old to transmit or to count overruns: write release 2022.09.1 or later with 'hackrf_spiflash -w hackrf_one_usb.bin'", d.firmware)
	}
	return nil
}

// Devices lists the HackRFs attached.
func Devices() ([]iq.Device, error) {
	l, err := load()
	if err != nil {
		return nil, err
	}
	var found []iq.Device
	for _, serial := range l.serials() {
		entry := iq.Device{Name: name(serial), Description: "HackRF"}
		if serial == "" {
			err = errNoAccess()
		} else if d, openErr := l.openDevice(serial); openErr != nil {
			err = openErr
		} else {
			entry.Description, err = "HackRF, firmware "+d.firmware, d.tooOld()
			d.release()
		}
		if err != nil {
			entry.Problem = err.Error()
		}
		found = append(found, entry)
	}
	return found, nil
}
