package ptt

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const udevRule = `SUBSYSTEM=="hidraw", ATTRS{idVendor}=="%s", GROUP="audio", MODE="0660"`

var (
	// cm108Kin are USB IDs, or their starts, that take the CM108's report:
	// C-Media, Solid State System and the All-In-One Cable.
	cm108Kin = []string{"0d8c:", "0c76:", "1209:7388"}

	alsaCard = regexp.MustCompile(`\(hw:(\d+),\d+\)$`) // ends PortAudio's name of a card
)

// A hid is the HID interface of a USB sound card, as Linux's sysfs shows it.
// Its number has nothing to do with the card's, and changes when it is replugged.
type hid struct {
	node string // such as /dev/hidraw2
	usb  string // the folder of the USB device, which stands for its socket
	id   string // vendor:product
	card string // ALSA's number
}

func soundCardHIDs(root string) (found []hid) {
	entries, _ := filepath.Glob(filepath.Join(root, "sys/class/hidraw/*"))
	for _, entry := range entries {
		device, err := filepath.EvalSymlinks(filepath.Join(entry, "device"))
		usb := filepath.Dir(filepath.Dir(device)) // above the HID device and its interface
		cards, _ := filepath.Glob(filepath.Join(usb, "*/sound/card*"))
		if err != nil || len(cards) == 0 {
			continue
		}
		attribute := func(name string) string {
			text, _ := os.ReadFile(filepath.Join(usb, name))
			return strings.TrimSpace(string(text))
		}
		found = append(found, hid{
			node: filepath.Join(root, "dev", filepath.Base(entry)), usb: usb,
			id: attribute("idVendor") + ":" + attribute("idProduct"), card: strings.TrimPrefix(filepath.Base(cards[0]), "card"),
		})
	}
	return found
}

// A gpio is one pin of a CM108.
type gpio struct {
	root, usb string
	mask      byte
	invert    bool
}

// findCM108 takes the device that s names, or else that of its sound card, or
// else the only one.
func findCM108(s Spec, root string) (contact, error) {
	all := soundCardHIDs(root)
	named, _ := filepath.EvalSymlinks(s.Where)
	card := alsaCard.FindStringSubmatch(s.Card)
	fitting := slices.DeleteFunc(slices.Clone(all), func(h hid) bool {
		if s.Where != "" {
			return h.node != named
		}
		isKin := slices.ContainsFunc(cm108Kin, func(id string) bool { return strings.HasPrefix(h.id, id) })
		return !isKin || card != nil && h.card != card[1]
	})
	if len(fitting) == 1 {
		return gpio{root: root, usb: fitting[0].usb, mask: 1 << (s.GPIO - 1), invert: s.Invert}, nil
	}
	if len(all) == 0 {
		return nil, errors.New("no USB sound card with a HID device was found: check its cable, or, on a system other than Linux, key it through rigctld")
	}
	var choices []string
	for _, h := range all {
		choices = append(choices, fmt.Sprintf("cm108:%s (card %s, USB %s)", h.node, h.card, h.id))
	}
	return nil, fmt.Errorf("%d devices fit: give one of %s", len(fitting), strings.Join(choices, ", "))
}

func (g gpio) set(on bool) error {
	levels := byte(0)
	if on != g.invert {
		levels = g.mask
	}
	// The report's number, a byte that selects GPIO, the levels, which pins are
	// outputs, and a byte for S/PDIF.
	return g.write([]byte{0, 0, levels, g.mask, 0})
}

func (gpio) unsettled() bool { return false }

// write sends a report to whichever node the chip has now. RF on the cable can
// knock it off the bus as the radio keys, and it comes back under another.
func (g gpio) write(report []byte) error {
	all := soundCardHIDs(g.root)
	i := slices.IndexFunc(all, func(h hid) bool { return h.usb == g.usb })
	if i < 0 {
		return errors.New("the CM108 has left the USB bus: if it does so on keying, keep RF off its cable")
	}
	file, err := os.OpenFile(all[i].node, os.O_WRONLY|os.O_APPEND, 0)
	if errors.Is(err, fs.ErrPermission) {
		vendor, _, _ := strings.Cut(all[i].id, ":")
		return fmt.Errorf("%w: put the line "+udevRule+" in /etc/udev/rules.d/99-cm108.rules, join the group audio, and plug it in again", err, vendor)
	} else if err != nil {
		return err
	}
	defer file.Close()
	_, err = file.Write(report)
	return err
}

func (gpio) Close() error { return nil }
