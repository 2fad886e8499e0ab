package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// Unless told otherwise, an end waits long enough for someone to start the other.
const defaultWait = 10 * time.Minute

// linkFlags are the settings of a transfer.
type linkFlags struct {
	turnaround, ackTimeout, timeout, wait duration
	window                                count
	pair                                  string
}

func registerTurnaround(flags *pflag.FlagSet, d *duration) {
	flags.Var(d, "turnaround", "pause for the other radio to go from sending to listening (default 50ms)")
}

// register adds the flags of every transfer.
func (f *linkFlags) register(flags *pflag.FlagSet) {
	registerTurnaround(flags, &f.turnaround)
	flags.Var(&f.timeout, "timeout", "give up after this long without progress (default: 30s, or 3M symbols if longer)")
}

// registerSender adds the flags that only the sender has.
func (f *linkFlags) registerSender(flags *pflag.FlagSet) {
	f.window = link.MaxWindow
	flags.Var(&f.ackTimeout, "ack-timeout", "how late an answer may be before asking again (default 500ms)")
	flags.Var(&f.window, "window", "most packets under way at once")
}

// registerMeeting adds the flags by which two processes find each other.
func (f *linkFlags) registerMeeting(flags *pflag.FlagSet) {
	flags.Var(&f.wait, "wait", "how long to wait for the other end to appear (default: 10m, or --timeout if given)")
	flags.StringVar(&f.pair, "pair", "", "any `name` that both ends give, to keep apart from others on the frequency")
}

func (f linkFlags) config() link.Config {
	c := link.Config{
		Pair: f.pair, Turnaround: time.Duration(f.turnaround), AckTimeout: time.Duration(f.ackTimeout),
		Timeout: time.Duration(f.timeout), Wait: time.Duration(f.wait),
	}
	if f.wait == 0 && f.timeout == 0 {
		c.Wait = defaultWait
	}
	return c
}

// senderConfig is config with the mode, unless that is left to the link, and the
// size of packets.
func (f linkFlags) senderConfig(modes modeFlags, packet count) (c link.Config, err error) {
	c = f.config()
	c.Packet, c.Window = int(packet), int(f.window)
	switch {
	case packet < 1 || packet > link.MaxPacket:
		return c, asUsage(fmt.Errorf("--packet %d is not between 1 and %d bytes", packet, link.MaxPacket))
	case f.window < 1 || f.window > link.MaxWindow:
		return c, asUsage(fmt.Errorf("--window %d is not between 1 and %d packets", f.window, link.MaxWindow))
	case modes.given():
		c.Mode, err = modes.mode()
	}
	if err == nil && c.Mode.Symbols(c.Packet+modem.MaxPacket-link.MaxPacket) > modem.MaxSymbols {
		err = asUsage(fmt.Errorf("with %s a burst would be over the limit of %d symbols: lower --packet", c.Mode.Code(), modem.MaxSymbols))
	}
	return c, err
}

// A duration is a time above 0, or 0 if not given.
type duration time.Duration

func (d *duration) Type() string { return "time" }

func (d *duration) Set(text string) error {
	v, err := time.ParseDuration(text)
	if err != nil || v < 0 || v > 365*24*time.Hour {
		return errors.New("want a time with its unit, such as 20ms, 5s or 10m, of at most a year")
	}
	*d = duration(max(v, 1)) // to the library 0 means not given
	return nil
}

func (d duration) String() string {
	if d == 0 {
		return ""
	}
	return time.Duration(d).String()
}

// duplexFlags describe a front end that works both ways.
type duplexFlags struct {
	streamFlags
	maxCFO maxCFOFlag
}

func (f *duplexFlags) register(flags *pflag.FlagSet) {
	f.maxCFO.register(flags)
	f.registerSource(flags)
	registerTransmitter(flags, &f.options.Radio)
}

// checkRadio reports whether the modem can work with a radio's settings.
func checkRadio(c modem.ReceiverConfig, info iq.Info, mode *modem.Mode) error {
	if need := mode.Shape().Antennas; need > info.Channels {
		return fmt.Errorf("%s needs %d transmit antennas: give --channels %d, or choose another mode", mode.Code(), need, need)
	}
	_, err := modem.NewReceiver(c)
	return err
}
