package arq

import (
	"cmp"
	"fmt"
	"time"

	"github.com/pilotless-sdr/pilotless/internal/morse"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// An Announcement is a transmission that wants no answer, outside any connection.
type Announcement struct {
	Done bool
	Err  error

	turn     []air.Burst
	access   *access // nil if it does not wait for a clear channel
	deadline time.Duration
	onAir    bool
}

// CQ starts an invitation to call, on a waveform or else on that of calls. The port must not be Occupied.
func (p *Port) CQ(from string, w modem.Waveform) *Announcement {
	settings := p.settings
	settings.Waveform = cmp.Or(w, settings.Waveform)
	access := newAccess(&settings)
	access.hold(p.quietUntil)
	f := wire.Frame{Type: wire.CQ, ID: wire.ID(settings.Rand.Uint32()), From: from}
	p.announcement = &Announcement{turn: settings.once(f, robust), access: &access}
	return p.announcement
}

// Tune starts a carrier, behind a name unless that is empty. The port must not be Occupied.
func (p *Port) Tune(from string, amplitude float64, length time.Duration) *Announcement {
	if p.settings.KeyLimit > 0 {
		length = min(length, p.settings.KeyLimit/2)
	}
	var turn []air.Burst
	if from != "" {
		turn = p.settings.once(wire.Frame{Type: wire.Ident, From: from}, robust)
	}
	w, _ := p.settings.Waveform.Complete() // the settings have been checked
	p.announcement = &Announcement{turn: append(turn, air.Burst{Carrier: morse.Keying{{On: length}}, Amplitude: amplitude, Waveform: w})}
	return p.announcement
}

// Fail ends an announcement that is under way.
func (a *Announcement) Fail(err error) {
	if a != nil && !a.Done {
		a.Done, a.Err = true, err
	}
}

func (a *Announcement) underWay() bool { return a != nil && (!a.Done || a.onAir) }

// Occupied reports whether a ping or an announcement is under way.
func (p *Port) Occupied() bool { return p.pinging() || p.announcement.underWay() }

// Engaged reports whether the station is in an exchange that it has not ended.
func (p *Port) Engaged() bool {
	return p.Connection() != nil || p.pending != nil || p.announcement.underWay()
}

// announce steps the announcement, which gives way to a caller.
func (p *Port) announce(now time.Duration, busy bool) (turn []air.Burst, wake time.Duration) {
	a := p.announcement
	a.deadline = cmp.Or(a.deadline, now+p.settings.Wait)
	switch {
	case p.Connection() != nil || p.pending != nil:
		a.Fail(ErrBusy)
		return nil, now
	case now > a.deadline:
		a.Fail(fmt.Errorf("%w: the channel was busy for %v", ErrTimeout, p.settings.Wait))
		return nil, now
	case a.access != nil:
		a.access.due = max(a.access.due, p.quietUntil)
		if ok, wake := a.access.clearToCall(now, busy, false); !ok {
			return nil, wake
		}
	}
	a.onAir = true
	return a.turn, now
}

// UseWaveforms sets the waveform of later calls, and the widest of answers, which is zero for any.
func (p *Port) UseWaveforms(own, widest modem.Waveform) {
	p.settings.Waveform, p.settings.Widest = own, widest
}

// Waveform returns the one in use.
func (p *Port) Waveform() modem.Waveform {
	switch {
	case p.Connection() != nil:
		return p.current.Waveform
	case p.announcement.underWay():
		return p.announcement.turn[0].Waveform
	}
	return p.settings.Waveform
}

// narrowTo moves a call to the waveform of its answer, if that is the narrower.
func (c *Connection) narrowTo(h air.Heard) {
	if h.Waveform.SymbolRate > 0 && air.Width(h.Waveform) < air.Width(c.Waveform) {
		*c.Settings = *c.on(h)
		*c.out.link = *c.Link()
		c.access = newAccess(c.Settings)
	}
}
