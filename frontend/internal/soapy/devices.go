package soapy

import (
	"cmp"
	"slices"
	"strings"
	"unsafe"

	"github.com/pilotless-sdr/pilotless/frontend/internal/dynlib"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// Prefix starts the name of a radio. SoapySDR's device arguments follow.
const Prefix = "soapy:"

// SoapyHackRF ignores the end of a burst, holds its last samples back, and
// switches the amplifier on with the overall gain.
const avoidHackRF = "SoapySDR's HackRF module cuts bursts short and switches the amplifier on unasked: name the radio hackrf: instead"

// identifying lists the arguments that tell radios apart.
var identifying = []string{"driver", "remote", "remote:driver", "serial", "uri", "addr", "device_id"}

// Devices lists the radios that the installed modules find.
func Devices() ([]iq.Device, error) {
	l, err := load()
	if err != nil {
		return nil, err
	}
	var n int
	list := l.enumerate("", &n)
	defer l.clearKwargs(list, n)
	var found []iq.Device
	for _, entry := range unsafe.Slice(list, n) {
		keys, values := dynlib.Strings(entry.keys, entry.size), dynlib.Strings(entry.values, entry.size)
		value := func(key string) string {
			if i := slices.Index(keys, key); i >= 0 {
				return values[i]
			}
			return ""
		}
		if value("driver") == "audio" { // sound cards, which have a front end of their own
			continue
		}
		var args []string
		for _, key := range identifying {
			if value(key) != "" {
				args = append(args, key+"="+value(key))
			}
		}
		d := iq.Device{Name: Prefix + strings.Join(args, ","), Description: cmp.Or(value("label"), value("driver"))}
		if value("driver") == "hackrf" {
			d.Problem = avoidHackRF
		}
		found = append(found, d)
	}
	return found, nil
}
