package inspect

// TwoWay reports whether the signal's bursts are all those of a link.
func (s Signal) TwoWay() (all bool) {
	for _, b := range s.bursts {
		switch {
		case b.Mode == nil:
		case b.Kind.IsLink():
			all = true
		default:
			return false
		}
	}
	return all
}
