package inspect

import "github.com/pilotless-sdr/pilotless/modem"

// TwoWay reports whether the signal's bursts are all those of a link.
func (s Signal) TwoWay() (all bool) {
	for _, b := range s.bursts {
		switch {
		case b.Mode == nil:
		case b.Kind == modem.Link || b.Kind == modem.LinkOpening || b.Kind == modem.LinkRepair:
			all = true
		default:
			return false
		}
	}
	return all
}
