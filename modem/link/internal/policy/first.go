package policy

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// A Greeting is what a call and its answer have shown of the channel. The called
// end knows only the call, which stands for both directions.
type Greeting struct {
	There, Here wire.Channel // at the other end, and at this one
	Mode        *modem.Mode
	OneWay      bool // There is only a copy of Here
}

const (
	// Greetings that show one path, and agree on the SNR to within steadyDB, are
	// taken for a steady channel.
	onePathDelay = 0.2 // symbols
	steadyDB     = 1.0
	steadyMargin = 0.25 // dB

	// Otherwise each has met one fade or peak of two paths. The other direction's
	// counts for this share, as far as fading can explain the difference.
	backShare    = 1.0 / 3
	explainedDB  = 5.0
	fadingMargin = 0.5 // dB
	usualSpread  = 0.8 // dB
	usualDelay   = 0.5 // symbols

	// A greeting is too short to measure the Doppler shift, unless that is fast and the signal strong.
	// The guess is that of a disturbed ionosphere, or a usual fd·Ts if that is more.
	fastDoppler, strongDB = 2e-3, 10
	ionosphereHz          = 0.7
	usualDoppler          = 4e-4
)

// firstChannel returns the channel to count on until a report has come.
func (l *Link) firstChannel(g Greeting) wire.Channel {
	delay := max(g.There.Delay, g.Here.Delay)
	difference := g.Here.SNR - g.There.SNR
	doppler := max(g.There.Doppler, g.Here.Doppler)
	if g.Mode == modem.BriefNarrow { // long enough to measure the fading itself
		return wire.Channel{SNR: g.There.SNR, Doppler: doppler}
	}
	seenToFade := g.Mode.IsBrief() && doppler > 0 // a brief burst shows no echoes
	if !g.OneWay && !seenToFade && delay < onePathDelay && math.Abs(difference) <= steadyDB {
		return wire.Channel{SNR: g.There.SNR + difference/2 - steadyMargin}
	}
	c := wire.Channel{SNR: g.There.SNR, Spread: usualSpread, Doppler: max(usualDoppler, ionosphereHz/l.Waveform.SymbolRate), Delay: max(delay, usualDelay)}
	if agreed := min(g.There.Doppler, g.Here.Doppler); agreed > fastDoppler && c.SNR > strongDB {
		c.Doppler = max(c.Doppler, agreed)
	}
	if g.Mode == weak { // long enough to span the fades
		return c
	}
	c.SNR += backShare*min(max(difference, -explainedDB), explainedDB) - fadingMargin
	if g.Mode == robust { // it decoded, however deep the fade that it met
		c.SNR = max(c.SNR, l.needs(robust, 0, wire.Channel{}))
	}
	if g.Mode == modem.Brief { // a wrong turn in it costs a fifth of one in the next mode down
		c.SNR = max(c.SNR, l.needs(modem.Brief, 0, c))
	}
	return c
}
