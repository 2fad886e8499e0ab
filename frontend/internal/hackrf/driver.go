package hackrf

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// starvedSeconds without samples make the firmware stop transmitting by itself,
// in case this process is killed.
const starvedSeconds = 0.5

// A driver is the live.Driver of a HackRF.
type driver struct {
	*device
	*stream
	settings settings

	counts     bool   // the device can report shortfalls
	limited    bool   // the firmware has our underrun limit
	shortfalls uint32 // counted since the last start
	watchdog   live.Watchdog
}

// Open opens the HackRF whose serial number ends in address.
func Open(ctx context.Context, address string, o iq.Options, directions live.Directions) (iq.Duplex, error) {
	// Options that no HackRF can take are refused before one is looked for.
	quietly := o
	quietly.Warn = nil
	if _, err := newSettings(quietly, minFreqPro); err != nil {
		return iq.Duplex{}, err
	}
	l, err := load()
	if err != nil {
		return iq.Duplex{}, err
	}
	dev, err := l.find(address, o)
	if err != nil {
		return iq.Duplex{}, err
	}
	s, err := newSettings(o, dev.lowest())
	if err != nil {
		dev.release()
		return iq.Duplex{}, err
	}
	d := &driver{device: dev, stream: newStream(live.NewQueue(pcm.CS8, s.Info, o), s.Rate), settings: s}
	if err := d.configure(o, directions); err != nil {
		d.Close()
		return iq.Duplex{}, err
	}
	s.Info.Origin = d.describe(directions)
	return live.Start(ctx, d, d.queue, pcm.CS8, s.Info, directions)
}

func (d *driver) configure(o iq.Options, directions live.Directions) error {
	old := d.tooOld()
	if old != nil && directions.Transmit {
		return old
	} else if old != nil {
		o.Warnf("%v", old)
	}
	d.counts = old == nil

	l, h, s := d.lib, d.handle, d.settings
	l.setTrigger(h, false) // or it may wait for one; firmware that refuses this has none
	err := d.check("take its settings",
		l.setAmp(h, false), // some firmware boots with it on
		l.setRate(h, s.Rate),
		l.setFilter(h, uint32(s.filter)), // after the rate, which resets it
		l.setFreq(h, uint64(s.Dial)))
	if err != nil || !directions.Transmit {
		return err
	}
	d.limited = true
	return d.check("prepare to transmit",
		l.enableFlush(h, l.onFlush, d.id),
		l.setUnderrunLimit(h, uint32(starvedSeconds*s.Rate)*uint32(pcm.CS8.Size())))
}

func (d *driver) describe(directions live.Directions) string {
	text := fmt.Sprintf("%s, firmware %s", name(d.serial), d.firmware)
	if directions.Receive {
		text += fmt.Sprintf(", LNA %g dB, VGA %g dB", d.settings.lna, d.settings.vga)
	}
	if directions.Transmit {
		text += fmt.Sprintf(", transmit gain %g dB", d.settings.txVGA)
	}
	if d.settings.amp {
		text += ", amplifier on"
	}
	if d.settings.biasTee {
		text += ", bias tee on"
	}
	return text
}

// arm comes before every start, because every stop switches amplifier and bias
// tee off.
func (d *driver) arm() error {
	d.shortfalls, d.watchdog = 0, live.Watchdog{}
	l, h, s := d.lib, d.handle, d.settings
	err := d.check("set its gains",
		l.setLNA(h, uint32(s.lna)), l.setVGA(h, uint32(s.vga)), l.setTxVGA(h, uint32(s.txVGA)), l.setAmp(h, s.amp))
	// A board without a bias tee refuses even to switch it off.
	if err == nil && l.setBiasTee(h, s.biasTee) != success && s.biasTee {
		return errors.New("the HackRF refuses --bias-tee: a rad1o or Jawbreaker has none")
	}
	return err
}

func (d *driver) Listen() error {
	if err := d.arm(); err != nil {
		return err
	}
	return d.check("start receiving", d.lib.startRx(d.handle, d.lib.onReceive, d.id))
}

func (d *driver) Poll() error {
	if d.lib.isStreaming(d.handle) != streaming || d.watchdog.Stalled(d.moved.Swap(false)) {
		return errLost("has stopped delivering samples")
	}
	return d.countOverruns()
}

func (d *driver) Mute() error {
	// Count first: stopping starves the device, and nothing is lost by that.
	if err := d.countOverruns(); err != nil {
		return err
	}
	return d.check("stop receiving", d.lib.stopRx(d.handle))
}

func (d *driver) countOverruns() error {
	n, err := d.newShortfalls()
	d.queue.Count(iq.Losses{Overruns: n})
	return err
}

func (d *driver) newShortfalls() (int64, error) {
	if !d.counts {
		return 0, nil
	}
	var state m0State
	if err := d.check("report its state", d.lib.m0State(d.handle, &state)); err != nil {
		return 0, err
	}
	n := max(int64(state.shortfalls)-int64(d.shortfalls), 0)
	d.shortfalls = state.shortfalls
	return n, nil
}

func (d *driver) Transmit(outbox *live.Outbox, stop <-chan struct{}) error {
	if err := d.arm(); err != nil {
		return err
	}
	d.outbox.Store(outbox)
	if err := d.check("start transmitting", d.lib.startTx(d.handle, d.lib.onTransmit, d.id)); err != nil {
		return err
	}
	if err := d.awaitFlush(stop); err != nil {
		return err
	}
	if err := d.check("stop transmitting", d.lib.stopTx(d.handle)); err != nil {
		return err
	}
	// Count last: the device runs dry after the flush, and its firmware takes
	// back a shortfall that is under way at the stop.
	n, err := d.newShortfalls()
	d.queue.Count(iq.Losses{Underruns: n})
	return err
}

// awaitFlush waits until the library has pushed the last sample through the
// device's buffer. isStreaming cannot tell: for a short burst it says no before
// a byte has left. After a USB error the flush may never be reported.
func (d *driver) awaitFlush(stop <-chan struct{}) error {
	for {
		select {
		case <-stop:
			return nil
		case ok := <-d.flushed:
			if !ok {
				return errLost("broke off a transmission")
			}
			return nil
		case <-time.After(live.PollEvery):
		}
		var state m0State
		if err := d.check("go on transmitting", d.lib.m0State(d.handle, &state)); err != nil {
			return err
		}
		if d.watchdog.Stalled(d.moved.Swap(false)) {
			return errLost("has stopped taking samples")
		}
	}
}

func (d *driver) Close() {
	if d.limited { // it would outlast us, and stop the next program's transmissions
		d.lib.setUnderrunLimit(d.handle, 0)
	}
	d.release()
	d.forget()
}
