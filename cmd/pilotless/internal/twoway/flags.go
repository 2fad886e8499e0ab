package twoway

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/coding"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// Unless told otherwise, an end waits long enough for someone to start the other.
const defaultWait = 10 * time.Minute

// NamedModePacket is the bytes in a packet with --code or a mode of words.
const NamedModePacket = 512

// LinkFlags are the settings of a transfer.
type LinkFlags struct {
	turnaround, ackTimeout, timeout, wait cli.Duration
	window                                cli.Count
	pair, keyFile                         string
	call                                  stream.StationName
	authOnly, morse                       bool
	ownsCall                              bool // the command has no --call of its own
	keySet                                *pflag.FlagSet
}

func registerTurnaround(flags *pflag.FlagSet, d *cli.Duration) {
	flags.Var(d, "turnaround", "pause for the other radio to go from sending to listening (default 50ms; 500ms on a sound card)")
}

// Register adds the flags of every transfer.
func (f *LinkFlags) Register(flags *pflag.FlagSet) {
	registerTurnaround(flags, &f.turnaround)
	flags.Var(&f.timeout, "timeout", "give up after this long without progress (default: 30s, or 200k symbols if longer)")
}

// RegisterSender adds the flags that only the sender has.
func (f *LinkFlags) RegisterSender(flags *pflag.FlagSet) {
	f.window = link.MaxWindow
	flags.Var(&f.ackTimeout, "ack-timeout", "how late an answer may be before asking again (default 500ms)")
	flags.Var(&f.window, "window", "most packets under way at once")
}

// registerMeeting adds the flags by which two processes find each other.
func (f *LinkFlags) registerMeeting(flags *pflag.FlagSet) {
	flags.Var(&f.wait, "wait", "how long to wait for the other end to appear (default: 10m, or --timeout if given)")
	f.registerName(flags)
	f.RegisterKey(flags)
}

// registerName leaves --call to a command that has its own.
func (f *LinkFlags) registerName(flags *pflag.FlagSet) {
	f.ownsCall = flags.Lookup("call") == nil
	if f.ownsCall {
		flags.Var(&f.call, "call", "this station's call sign or other name, sent in clear")
	}
	stream.RegisterMorse(flags, &f.morse)
	flags.StringVar(&f.pair, "pair", "", "any `name` that both ends give, to keep apart from others on the frequency")
}

// RegisterKey adds the flags of a private connection.
func (f *LinkFlags) RegisterKey(flags *pflag.FlagSet) {
	f.keySet = flags
	flags.StringVar(&f.keyFile, "key", "", "`file` from 'pilotless key', the same at both ends: authenticates and encrypts")
	flags.BoolVar(&f.authOnly, "auth-only", false, "with --key, authenticate and hide nothing, as amateur bands require")
}

func (f LinkFlags) config() (c link.Config, err error) {
	c = link.Config{
		Call: string(f.call), Morse: f.morse, AuthOnly: f.authOnly,
		Pair: f.pair, Turnaround: time.Duration(f.turnaround), AckTimeout: time.Duration(f.ackTimeout),
		Timeout: time.Duration(f.timeout), Wait: time.Duration(f.wait),
	}
	switch {
	case f.morse && f.call == "" && f.ownsCall:
		err = stream.ErrMorseNeedsCall
	case f.keyFile != "":
		c.Key, err = ReadKey(f.keyFile)
	case f.keySet != nil && f.keySet.Changed("key"):
		err = errors.New("--key names no file")
	case f.authOnly:
		err = errors.New("--auth-only needs --key")
	}
	if err != nil {
		return c, cli.AsUsage(err)
	}
	return c, nil
}

// patient returns c for an end that a person starts, and so may have to wait for.
func patient(c link.Config) link.Config {
	if c.Wait == 0 && c.Timeout == 0 {
		c.Wait = defaultWait
	}
	return c
}

// SenderConfig is config with the mode, unless that is left to the link, and the
// size of packets, if that was given.
func (f LinkFlags) SenderConfig(modes coding.ModeFlags, packet cli.Count, packetGiven bool) (c link.Config, err error) {
	c, err = f.config()
	if err != nil {
		return c, err
	}
	c.Window = int(f.window)
	if packetGiven {
		c.Packet = int(packet)
	}
	switch {
	case packetGiven && (packet < 1 || packet > link.MaxPacket):
		return c, cli.AsUsage(fmt.Errorf("--packet %d is not between 1 and %d bytes", packet, link.MaxPacket))
	case f.window < 1 || f.window > link.MaxWindow:
		return c, cli.AsUsage(fmt.Errorf("--window %d is not between 1 and %d packets", f.window, link.MaxWindow))
	case modes.Given():
		c.Mode, err = modes.Mode()
	}
	if err == nil && c.Mode.Symbols(cmp.Or(c.Packet, NamedModePacket)+modem.MaxPacket-link.MaxPacket) > modem.MaxSymbols {
		err = cli.AsUsage(fmt.Errorf("with %s a burst would be over the limit of %d symbols: lower --packet", c.Mode.Code(), modem.MaxSymbols))
	}
	return c, err
}

// StationFlags are all the settings of an end that sends.
type StationFlags struct {
	modes  coding.ModeFlags
	packet cli.Count
	link   LinkFlags
	set    *pflag.FlagSet
}

func (f *StationFlags) Register(flags *pflag.FlagSet) {
	f.set, f.packet = flags, NamedModePacket
	f.modes.Register(flags)
	flags.Lookup("mode").Usage = "`name` of a mode from 'pilotless modes' (default: what suits the channel)"
	flags.Var(&f.packet, "packet", fmt.Sprintf("bytes in a packet, up to %d; unless given, the link chooses, but for --code and the modes of words", link.MaxPacket))
	f.link.registerMeeting(flags)
	f.link.Register(flags)
	f.link.RegisterSender(flags)
}

// Config leaves at 0 whatever was not given.
func (f *StationFlags) Config() (link.Config, error) {
	return f.link.SenderConfig(f.modes, f.packet, f.set.Changed("packet"))
}

// KeyFile returns the name given with --key.
func (f *StationFlags) KeyFile() string { return f.link.keyFile }

// DuplexFlags describe a front end that works both ways.
type DuplexFlags struct {
	stream.Flags
	maxCFO         stream.MaxCFOFlag
	ignoreBusy     bool
	record, report string
	json           bool

	// What the command itself reads and writes, which no other output may replace.
	Inputs []string
	Output string
}

func (f *DuplexFlags) Register(con *cli.Console, flags *pflag.FlagSet) {
	f.maxCFO.Register(flags)
	f.RegisterSource(con, flags)
	stream.RegisterTransmitter(flags, &f.Options.Radio)
	stream.RegisterKeying(flags, &f.Options.Keying)
	flags.BoolVar(&f.ignoreBusy, "ignore-busy", false, "transmit over other signals or the radio's own spurs, but for this modem's bursts")
	flags.StringVar(&f.record, "record", "", "keep the samples that the radio hears in this new SigMF `capture`")
	flags.StringVar(&f.report, "report", "", "new `file` for one line of JSON per burst heard")
	con.RegisterForce(flags)
	con.RegisterWeb(flags)
	flags.BoolVar(&f.json, "json", false, "print the summary as a line of JSON")
}

// checkRadio reports whether the modem can work with a radio's settings.
func checkRadio(c modem.ReceiverConfig, info iq.Info, mode *modem.Mode) error {
	if need := mode.Shape().Antennas; need > info.Channels {
		return fmt.Errorf("%s needs %d transmit antennas: give --channels %d, or choose another mode", mode.Code(), need, need)
	}
	_, err := modem.NewReceiver(c)
	return err
}
