package acquire

import "slices"

// A Reference is the symbols of a preamble, as far as they are known.
type Reference struct {
	Known [][]complex64 // per transmit antenna; 0 where unknown
	Slots []Window      // where they lie
}

// A Sync is what acquisition has made of a burst: its tuned samples, the sender's clock
// and the paths. A stage that improves on them returns a new value.
type Sync struct {
	Signal  Signal
	Profile Profile
	Reference
	SNR float32 // over the preamble, with its echoes as signal; 0 until that is known

	// Cleanings counts how often interference has been taken out of the samples. While that
	// leaves echoes, HoldPaths keeps a [Tracker] from adding or dropping any path.
	Cleanings int
	Smear     Smear
	HoldPaths bool
}

// Clone returns a copy that outlives the storage of s.
func (s Sync) Clone() Sync {
	s.Signal = s.Signal.Clone()
	s.Smear.Shape = slices.Clone(s.Smear.Shape)
	s.Slots, s.Known = slices.Clone(s.Slots), slices.Clone(s.Known)
	for tx, x := range s.Known {
		s.Known[tx] = slices.Clone(x)
	}
	return s
}

// Evidence returns all that the known symbols offer a [Tracker].
func (r Reference) Evidence() Evidence {
	return Evidence{Sent: r.Known, Windows: r.Slots, Most: len(r.Slots)}
}

// Acquire finds the paths and the clock by the known symbols. It moves the origin to
// the strongest path.
func (t *Tracker) Acquire(signal Signal, known Reference) Sync {
	sync, _ := t.Track(Sync{Signal: signal, Reference: known}, known.Evidence())
	delays := sync.Profile.Delays
	strongest := delays[sync.Profile.Strongest()]
	sync.Signal.Origin += strongest * sync.Signal.Step
	for i := range delays {
		delays[i] -= strongest
	}
	return sync
}

// Turns returns that of each known word.
func (s *Sync) Turns() []Turn {
	return s.Signal.Turns(make([]Turn, 0, len(s.Slots)), s.Known, s.Slots, s.Profile.Delays)
}

// fadingMoves is how far fading can move the carrier, in cycles per symbol, and leave a clear drift.
const fadingMoves = 0.006

// CarrierLeft returns the carrier that has not been taken out, by the turn within each
// known word.
func (s *Sync) CarrierLeft() Carrier {
	fit := FitCarrier(s.Turns())
	return fit.Best(fadingMoves)
}

// ConfirmedCarrier returns the carrier that has been taken out, without its drift unless
// the known words bear that out. Sync words alone show one by chance now and then.
func (s *Sync) ConfirmedCarrier() Carrier {
	middle := float64(len(s.Known[0])) / 2
	turns := s.Turns()
	for i, t := range turns {
		turns[i].Phasor = t.Against(-s.Signal.Drift * (t.Time - middle))
	}
	fit := FitCarrier(turns)
	if fit.Best(fadingMoves).Drift == 0 {
		return Carrier{Offset: s.Signal.At(middle)}
	}
	return s.Signal.Carrier
}
