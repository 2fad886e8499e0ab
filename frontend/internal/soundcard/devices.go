package soundcard

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/internal/dynlib"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// Prefix starts the name of a sound card.
const Prefix = "audio:"

type direction int

const (
	input direction = iota
	output
)

func (d direction) String() string { return [...]string{input: "input", output: "output"}[d] }

// A device is one direction of a sound card.
type device struct {
	name      string
	direction direction
	index     int32 // PortAudio's, which changes as cards come and go
	tracks    int
	rate      float64 // its own choice, in samples/s
	isDefault bool
}

// devices lists those of the system's usual sound interface first, and leaves
// out the same names under other interfaces, as on Windows.
func (l *library) devices() (found []device) {
	l.mu.Lock()
	defer l.mu.Unlock()
	defaults := [...]int32{input: l.defaultInput(), output: l.defaultOutput()}
	for _, usual := range []bool{true, false} {
		for i := range l.deviceCount() {
			info := l.deviceInfo(i)
			for way, tracks := range [...]int32{input: info.inputs, output: info.outputs} {
				d := device{name: dynlib.String(info.name), direction: direction(way), index: i, tracks: int(tracks), rate: info.rate, isDefault: i == defaults[way]}
				known := slices.ContainsFunc(found, func(e device) bool { return e.name == d.name && e.direction == d.direction })
				if tracks > 0 && !known && usual == (info.hostAPI == l.defaultHostAPI()) {
					found = append(found, d)
				}
			}
		}
	}
	return found
}

// Devices lists the sound cards.
func Devices() ([]iq.Device, error) {
	l, err := acquire()
	if err != nil {
		return nil, err
	}
	defer l.release()
	var cards []iq.Device
	for _, d := range l.devices() {
		i := slices.IndexFunc(cards, func(c iq.Device) bool { return c.Name == Prefix+d.name })
		if i < 0 {
			i, cards = len(cards), append(cards, iq.Device{Name: Prefix + d.name, Description: "Sound card"})
		}
		if cards[i].Description += ", "; d.isDefault {
			cards[i].Description += "default "
		}
		cards[i].Description += d.direction.String()
	}
	return cards, nil
}

// choose finds the device that an address means for one direction: the default,
// the one of that name, or the only one with that in its name. In IN+OUT each
// direction has its own.
func choose(all []device, address string, way direction) (device, error) {
	holds := func(d device) bool { return strings.Contains(strings.ToLower(d.name), strings.ToLower(address)) }
	if in, out, both := strings.Cut(address, "+"); both && !slices.ContainsFunc(all, holds) {
		address = [...]string{input: in, output: out}[way]
	}
	var fitting []device
	var names, fittingNames []string
	for _, d := range all {
		switch {
		case d.direction != way:
			continue
		case d.name == address || address == "" && d.isDefault:
			return d, nil
		case address != "" && holds(d):
			fitting, fittingNames = append(fitting, d), append(fittingNames, fmt.Sprintf("%q", d.name))
		}
		names = append(names, fmt.Sprintf("%q", d.name))
	}
	const hidden = "a card that another program holds is not seen"
	switch {
	case len(fitting) == 1:
		return fitting[0], nil
	case len(fitting) > 1:
		return device{}, iq.Usagef("%s%s could be %s: give more of the name", Prefix, address, strings.Join(fittingNames, " or "))
	case len(names) == 0:
		return device{}, fmt.Errorf("no sound card with an %v was found; %s", way, hidden)
	}
	return device{}, fmt.Errorf("%s%s is no %v: there are %s; %s", Prefix, address, way, strings.Join(names, ", "), hidden)
}
