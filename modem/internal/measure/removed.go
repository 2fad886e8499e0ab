package measure

import (
	"github.com/pilotless-sdr/pilotless/modem/internal/attempt"
	"github.com/pilotless-sdr/pilotless/modem/internal/cancel"
)

// cleanedBy measures an attempt whose samples had interference taken out. If it has decoded, it
// returns a copy with the samples cleaned by the symbols sent, and their levels. The band and
// the smear removed are those that a first pass meets, which knows no symbol.
func (m *Meter) cleanedBy(a *attempt.Attempt, sent [][]complex64) (_ *attempt.Attempt, l levels, removed cancel.Removed) {
	const rounds = 2
	m.canceller.Open(a.Input.Capture, a.Input.Timing, a.Input.Cancel)
	removed = m.canceller.Removed()
	removed.Image = a.Removed.Image
	if !a.Done {
		return a, l, removed
	}
	sync, rough := a.Sync, levelsOf(a.PreambleChannel)
	if a.Soft.Equalised == nil { // the fingers of words have gathered the ringing of the notches
		sync.Profile = sync.Profile.StrongestAlone()
	}
	sync.HoldPaths = true
	for range rounds {
		sync, _ = m.fit(sync, nil, sent, len(sent[0]), rough)
		sync = m.canceller.Clean(&m.estimator, &m.channel, sync, sent)
		sync.HoldPaths = false // this cleaning knew every symbol
	}
	cleaned := *a
	var noise float32
	cleaned.Sync, noise = m.fit(sync, nil, sent, len(sent[0]), rough)
	l = levelsOf(&m.channel)
	l.noise = noise
	removed.Time = m.canceller.Removed().Time
	return &cleaned, l, removed
}

// cost returns the noise, over the signal, that would hold a mode back as much as the loss of
// some band and time does. So a mode whose threshold lies under the SNR will decode.
//
// The passes converge from a first one whose SINR is about 2 dB under the threshold. The code
// bears a blanked share of the time more easily, as it knows where that lies.
func cost(r cancel.Removed) float64 {
	const perSmear, perTime = 0.7, 0.3
	return float64(perSmear*r.Smear + perTime*r.Time)
}
