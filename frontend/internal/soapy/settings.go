package soapy

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"
	"unsafe"

	"github.com/pilotless-sdr/pilotless/frontend/internal/dynlib"
	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// A device is an open radio.
type device struct {
	lib      *library
	handle   handle
	biasKeys []string // settings that were switched on
}

// A port is one channel in one direction.
type port struct {
	*device
	direction direction
	channel   int
}

func (p port) spans(get spansGetter) []span {
	var n int
	list := get(p.handle, p.direction, p.channel, &n)
	defer p.lib.free(unsafe.Pointer(list))
	return slices.Clone(unsafe.Slice(list, n))
}

func (p port) names(get namesGetter) []string {
	var n int
	list := get(p.handle, p.direction, p.channel, &n)
	defer p.lib.clearStrings(&list, n)
	return dynlib.Strings(list, n)
}

func (p port) set(what string, set setter, value float64) error {
	return p.lib.do(fmt.Sprint("set the ", p.direction, " ", what), func() int32 { return set(p.handle, p.direction, p.channel, value) })
}

// atLeast returns the lowest value from v upward that the spans hold, or else
// their highest. Without spans it returns v.
func atLeast(v float64, spans []span) float64 {
	if len(spans) == 0 {
		return v
	}
	above, highest := math.Inf(1), math.Inf(-1)
	for _, s := range spans {
		highest = max(highest, s.Max)
		if v <= s.Max {
			above = min(above, max(v, s.Min))
		}
	}
	return min(above, highest)
}

// within refuses a value that the radio says it cannot take.
func within(what string, v float64, spans []span, format func(float64) string) error {
	if atLeast(v, spans) == v {
		return nil
	}
	var legal []string
	for _, s := range spans {
		legal = append(legal, format(s.Min))
		if s.Max > s.Min {
			legal[len(legal)-1] += " to " + format(s.Max)
		}
	}
	return iq.Usagef("%s%s: this radio takes %s", what, format(v), strings.Join(legal, ", "))
}

func mega(v float64) string     { return live.Mega(v, "") }
func decibels(v float64) string { return fmt.Sprintf("%g dB", v) }

// configure sets every port in use, and returns the stream that results.
func (d *device) configure(request live.Request, o iq.Options, directions []direction) (iq.Info, error) {
	channels := cmp.Or(o.Channels, 1)
	var ports []port
	for _, dir := range directions {
		if has := d.lib.channels(d.handle, dir); has < channels {
			return iq.Info{}, iq.Usagef("this radio has %d %s channels, and the work needs %d", has, dir, channels)
		}
		for channel := range channels {
			ports = append(ports, port{d, dir, channel})
		}
	}
	rate, err := setRate(ports, request, o)
	if err != nil {
		return iq.Info{}, err
	}
	tuning, err := request.Tune(rate, atLeast(0, ports[0].spans(d.lib.freqs)), pcm.CF32)
	if err != nil {
		return iq.Info{}, err
	}
	tuning.Info.Origin = d.lib.text(d.lib.modelOf(d.handle))
	for _, p := range ports {
		if err := cmp.Or(p.setAntenna(o.Radio.Antenna), p.tune(tuning, o)); err != nil {
			return iq.Info{}, err
		}
		gain, err := p.setGain(o.Radio)
		if err != nil {
			return iq.Info{}, err
		}
		if p.channel == 0 {
			tuning.Info.Origin += fmt.Sprintf(", %s gain %g dB", p.direction, gain)
		}
	}
	return tuning.Info, d.setBiasTee(o.Radio.BiasTee, directions)
}

func (p port) tune(t live.Tuning, o iq.Options) error {
	l := p.lib
	if err := within("--freq less --offset is ", t.Dial, p.spans(l.freqs), mega); err != nil {
		return err
	}
	if err := l.do("tune", func() int32 { return l.setFreq(p.handle, p.direction, p.channel, t.Dial, nil) }); err != nil {
		return err
	}
	if got := l.freq(p.handle, p.direction, p.channel); math.Abs(got-t.Dial) > t.Info.SymbolRate/10 {
		if p.direction == tx {
			return fmt.Errorf("asked to transmit around %sHz, the radio tuned to %sHz: try another --freq", mega(t.Dial), mega(got))
		}
		o.Warnf("asked for %sHz, the radio tuned to %sHz", mega(t.Dial), mega(got))
	}
	if widths := p.spans(l.bandwidths); len(widths) > 0 {
		return p.set("bandwidth", l.setBandwidth, atLeast(t.Bandwidth, widths))
	}
	return nil
}

func (p port) setAntenna(list string) error {
	if list == "" {
		return nil
	}
	has := p.names(p.lib.antennas)
	for name := range strings.SplitSeq(list, ",") {
		if name, ok := find(has, name); ok {
			return p.lib.do("choose the antenna", func() int32 { return p.lib.setAntenna(p.handle, p.direction, p.channel, name) })
		}
	}
	return iq.Usagef("--antenna %s: this radio's %s ports are %q", list, p.direction, has)
}

// find returns the radio's spelling of a name.
func find(names []string, name string) (string, bool) {
	for _, known := range names {
		if strings.EqualFold(known, strings.TrimSpace(name)) {
			return known, true
		}
	}
	return "", false
}

// setGain returns the overall gain that it set: by default the least to
// transmit, and the middle of the range to receive.
func (p port) setGain(r iq.Radio) (float64, error) {
	l := p.lib
	legal := l.gainRange(p.handle, p.direction, p.channel)
	flag, gain := "--tx-gain ", *cmp.Or(r.TxGain, &legal.Min)
	if p.direction == rx {
		flag, gain = "--rx-gain ", *cmp.Or(r.RxGain, new((legal.Min+legal.Max)/2))
	}
	if err := within(flag, gain, []span{legal}, decibels); err != nil {
		return 0, err
	}
	if p.direction == tx {
		return gain, p.set("gain", l.setGain, gain)
	}
	if l.hasAGC(p.handle, rx, p.channel) { // it would change the gain within a burst
		if err := l.do("switch automatic gain off", func() int32 { return l.setAGC(p.handle, rx, p.channel, false) }); err != nil {
			return 0, err
		}
	}
	if err := p.set("gain", l.setGain, gain); err != nil {
		return 0, err
	}
	return gain, p.setStages(r.Stages)
}

func (p port) setStages(gains map[string]float64) error {
	l, has := p.lib, p.names(p.lib.stages)
	for _, given := range slices.Sorted(maps.Keys(gains)) {
		name, ok := find(has, given)
		if !ok {
			return iq.Usagef("--rx-stages %s: this radio's stages are %q", given, has)
		}
		if err := within("--rx-stages "+name+"=", gains[given], []span{l.stageRange(p.handle, rx, p.channel, name)}, decibels); err != nil {
			return err
		}
		if err := l.do("set "+name, func() int32 { return l.setStage(p.handle, rx, p.channel, name, gains[given]) }); err != nil {
			return err
		}
	}
	return nil
}

// setBiasTee uses the settings whose keys start with "biast", such as biastee,
// biasT_ctrl and biastee_rx: SoapySDR has no call for it. Of separate ports it
// powers only the first in use, so the receiving one if there is one.
func (d *device) setBiasTee(on bool, directions []direction) error {
	var n int
	list := d.lib.settings(d.handle, &n)
	defer d.lib.clearArgInfo(list, n)
	for _, setting := range unsafe.Slice(list, n) {
		key, port := dynlib.String(setting.key), directions[0]
		if strings.HasSuffix(key, "_rx") {
			port = rx
		} else if strings.HasSuffix(key, "_tx") {
			port = tx
		}
		switch {
		case !strings.HasPrefix(strings.ToLower(key), "biast") || !slices.Contains(directions, port):
		case on && port == directions[0]:
			d.biasKeys = append(d.biasKeys, key)
			if err := d.lib.do("switch the bias tee on", func() int32 { return d.lib.writeSetting(d.handle, key, "true") }); err != nil {
				return fmt.Errorf("%w: if this radio has none, leave --bias-tee out", err)
			}
		default:
			// A module may list the setting for a board that has no bias tee, such
			// as the bladeRF 1, and then refuse it.
			d.lib.writeSetting(d.handle, key, "false")
		}
	}
	if on && len(d.biasKeys) == 0 {
		return iq.Usagef("--bias-tee: this radio's module has no setting for one")
	}
	return nil
}

// usrpKeys are the driver keys of SoapySDR's UHD module: UHD's types of device.
var usrpKeys = []string{"b100", "b200", "e3x0", "e3xx", "n3xx", "usrp1", "usrp2", "x300", "x4xx"}

func (d *device) key() string { return strings.ToLower(d.lib.text(d.lib.driverKey(d.handle))) }

// timeIn returns what the radio's clock will show after a while, in ns, or 0 if it
// has no clock.
func (d *device) timeIn(while time.Duration) int64 {
	if !d.lib.hasTime(d.handle, "") {
		return 0
	}
	return d.lib.time(d.handle, "") + while.Nanoseconds()
}

func (d *device) release() {
	for _, key := range d.biasKeys {
		d.lib.writeSetting(d.handle, key, "false")
	}
	d.lib.unmake(d.handle)
}
