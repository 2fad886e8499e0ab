package soundcard

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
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
	api       hostAPI
	usual     bool   // its host API is the system's default one
	chosenBy  string // the name by which to find it again
}

// devices lists those of the system's usual sound interface first. It leaves out
// the same names under other interfaces, as on Windows, and numbers the cards that
// share a name within one.
func (l *library) devices() (found []device) {
	l.mu.Lock()
	defer l.mu.Unlock()
	defaults := [...]int32{input: l.defaultInput(), output: l.defaultOutput()}
	seen := map[device]int{}
	for _, usual := range []bool{true, false} {
		for i := range l.deviceCount() {
			info := l.deviceInfo(i)
			api := l.hostAPIInfo(info.hostAPI).kind
			if !api.carriesSound() || usual != (info.hostAPI == l.defaultHostAPI()) {
				continue
			}
			for way, tracks := range [...]int32{input: info.inputs, output: info.outputs} {
				if tracks <= 0 {
					continue
				}
				d := device{name: dynlib.String(info.name), direction: direction(way), api: api, usual: usual}
				seen[d]++
				if seen[d] > 1 {
					d.name = fmt.Sprintf("%s #%d", d.name, seen[d])
				}
				d.index, d.isDefault = i, i == defaults[way]
				d.tracks, d.rate = int(tracks), info.rate
				if !slices.ContainsFunc(found, func(e device) bool { return e.name == d.name && e.direction == d.direction }) {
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
		cards[i].Description += ", "
		if d.isDefault {
			cards[i].Description += "default "
		}
		cards[i].Description += d.direction.String()
	}
	return cards, nil
}

func (d device) nameHolds(part string) bool {
	return strings.Contains(strings.ToLower(d.name), strings.ToLower(part))
}

// choose finds the device that an address means for one direction. In IN+OUT each
// direction has its own.
func choose(all []device, address string, way direction) (device, error) {
	in, out, both := strings.Cut(address, "+")
	if both && !slices.ContainsFunc(all, func(d device) bool { return d.nameHolds(address) }) {
		address = [...]string{input: in, output: out}[way]
	}
	d, err := chooseNamed(all, address, way)
	// When a card is unplugged another becomes the default, and that is not the radio.
	d.chosenBy = cmp.Or(address, d.name)
	return d, err
}

// chooseNamed finds the default device for "", or the one of that name, or the only
// one with that in its name. The usual sound interface has the first claim.
func chooseNamed(all []device, name string, way direction) (device, error) {
	candidates := slices.DeleteFunc(slices.Clone(all), func(d device) bool { return d.direction != way })
	var fitting []device
	for _, d := range candidates {
		switch {
		case d.name == name || name == "" && d.isDefault:
			return d, nil
		case name != "" && d.nameHolds(name):
			fitting = append(fitting, d)
		}
	}
	if slices.ContainsFunc(fitting, func(d device) bool { return d.usual }) {
		fitting = slices.DeleteFunc(fitting, func(d device) bool { return !d.usual })
	}
	const hidden = "a card that another program holds is not seen"
	switch {
	case len(fitting) == 1:
		return fitting[0], nil
	case len(fitting) > 1:
		return device{}, iq.Usagef("%s%s could be %s: give more of the name", Prefix, name, quoteNames(fitting, " or "))
	case len(candidates) == 0:
		return device{}, fmt.Errorf("no sound card with an %v was found; %s", way, hidden)
	}
	return device{}, fmt.Errorf("%s%s is no %v: there are %s; %s", Prefix, name, way, quoteNames(candidates, ", "), hidden)
}

func quoteNames(devices []device, separator string) string {
	var names []string
	for _, d := range devices {
		names = append(names, strconv.Quote(d.name))
	}
	return strings.Join(names, separator)
}
