package ptt

import (
	"cmp"
	"net"
	"strconv"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// The kinds of keying. With VOX, as with none, nothing is sent to the radio.
const (
	none    = ""
	vox     = "vox"
	rigctld = "rigctld"
	rts     = "rts"
	dtr     = "dtr"
	cm108   = "cm108"
)

const (
	defaultRigHost, defaultRigPort = "127.0.0.1", "4532"
	defaultGPIO, maxGPIO           = 3, 8
)

// A Spec says how to key a transmitter. The zero Spec keys nothing.
type Spec struct {
	Kind   string
	Where  string // rigctld's address, the serial port or the hidraw device
	Data   bool   // ask the radio to take its audio from the data port
	Invert bool   // a low line keys
	GPIO   int    // from 1

	// Card is the name of the sound card, by which a CM108 is found.
	Card string
}

// Parse reads KIND[:WHERE][,OPTION]…, as described at iq.Keying.
func Parse(text string) (Spec, error) {
	if text == "" {
		return Spec{}, nil
	}
	parts := strings.Split(text, ",")
	var s Spec
	s.Kind, s.Where, _ = strings.Cut(parts[0], ":")
	switch s.Kind {
	case rigctld:
		host, port, err := net.SplitHostPort(s.Where)
		if _, notPort := strconv.Atoi(s.Where); err != nil && notPort == nil {
			port = s.Where
		} else if err != nil {
			host = strings.Trim(s.Where, "[]")
		}
		s.Where = net.JoinHostPort(cmp.Or(host, defaultRigHost), cmp.Or(port, defaultRigPort))
	case rts, dtr:
		if s.Where == "" {
			return s, iq.Usagef("--ptt %s needs its serial port, as in %[1]s:/dev/ttyUSB0 or %[1]s:COM3", s.Kind)
		}
	case cm108:
		s.GPIO = defaultGPIO
	default:
		if parts[0] != vox {
			return s, iq.Usagef("--ptt %q is unknown: give rigctld[:HOST:PORT], rts:PORT, dtr:PORT, cm108[:DEVICE] or vox", text)
		}
	}
	for _, option := range parts[1:] {
		switch pin, isPin := strings.CutPrefix(option, "gpio="); {
		case option == "data" && s.Kind == rigctld:
			s.Data = true
		case option == "invert" && s.Kind != rigctld && s.Kind != vox:
			s.Invert = true
		case isPin && s.Kind == cm108:
			s.GPIO, _ = strconv.Atoi(pin)
			if s.GPIO < 1 || s.GPIO > maxGPIO {
				return s, iq.Usagef("--ptt: gpio %q is not between 1 and %d", pin, maxGPIO)
			}
		default:
			return s, iq.Usagef("--ptt %s has no option %q: rigctld takes data, rts and dtr take invert, and cm108 takes invert and gpio=N", s.Kind, option)
		}
	}
	return s, nil
}

// VOX reports whether the audio itself keys the transmitter.
func (s Spec) VOX() bool { return s.Kind == vox }
