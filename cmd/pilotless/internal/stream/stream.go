// Package stream opens sources and sinks of samples as flags describe them, and
// shows how a live one is doing.
package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/text"
)

// Flags are the flags that describe a source or sink of samples. The
// streams that they open always have Info().SymbolRate set.
type Flags struct {
	Con     *cli.Console
	Options iq.Options
	FlagSet *pflag.FlagSet

	sources []string  // opened so far
	Source  iq.Info   // of the last one
	Clock   *iq.Clock // of the last one
}

// Register adds the flags of every stream.
func (f *Flags) Register(con *cli.Console, flags *pflag.FlagSet) {
	f.Con, f.FlagSet = con, flags
	o := &f.Options
	flags.Var((*cli.Quantity)(&o.Rate), "rate", "samples/s (default: what a capture says; 4 per symbol or per Hz of --bandwidth when writing one; 48k for audio)")
	flags.Var((*cli.Quantity)(&o.Bandwidth), "bandwidth", "Hz to fill, with a narrow pulse and low peaks (default: what a capture says; 2400 for audio, where a receiver hears every usual width)")
	flags.Var((*cli.Quantity)(&o.SymbolRate), "symbol-rate", "symbols/s with the wide pulse, in place of --bandwidth (default: what a capture says, or 250k)")
	flags.StringVar(&o.Format, "format", "", "sample `type`, such as cf32, cs16, cs8 or cu8 (default: what a capture or its name says)")
	flags.Var((*cli.Quantity)(&o.Freq), "freq", "Hz: the centre of a capture, or the signal's own frequency on a radio")
	flags.Var((*cli.Quantity)(&o.Offset), "offset", "Hz from the centre to the signal (default: what a capture says, or 0; 1500 for audio)")
	registerAudio(flags, o)
	registerRadio(flags, &o.Radio)
}

// RegisterSource adds the flags of every stream and those only a source has.
func (f *Flags) RegisterSource(con *cli.Console, flags *pflag.FlagSet) {
	f.Register(con, flags)
	flags.BoolVar(&f.Options.SwapIQ, "swap-iq", false, "exchange I and Q, for a mirrored spectrum")
	flags.Var((*cli.Count)(&f.Options.Channels), "channels", "antennas in the source (default: what a capture says, or 1)")
	registerReceiver(flags, &f.Options.Radio)
}

func (f *Flags) Given(flag string) bool { return f.FlagSet != nil && f.FlagSet.Changed(flag) }

// OptionsFor returns the options for the stream of that name.
func (f *Flags) OptionsFor(name string) iq.Options {
	o := f.Options
	o.AudioBandwidth = iq.DefaultAudioBandwidth
	o.Warn = func(text string) { f.Con.Warnf("%s: %s", name, text) }
	return o
}

// OpenSource opens a source and prints what was chosen for it.
func (f *Flags) OpenSource(ctx context.Context, name string) (iq.Source, error) {
	o := f.OptionsFor(name)
	f.Clock = new(iq.Clock)
	o.Clock = f.Clock
	o.Reconnect = true
	if retune := o.Retune; retune != nil {
		o.Retune = func(sample int64, part iq.Info) { retune(sample, f.complete(part)) }
	}
	source, err := frontend.OpenSource(ctx, name, o)
	if err != nil {
		return nil, markUsage(err)
	}
	return f.adopt(name, source), nil
}

// CreateSink opens a sink. After OpenSource it takes that source's rates and
// frequencies. It overwrites no source, nor any of the other inputs named.
func (f *Flags) CreateSink(ctx context.Context, name string, channels int, inputs ...string) (iq.Sink, error) {
	o := f.OptionsFor(name)
	o.Channels, o.SwapIQ = channels, false
	if len(f.sources) > 0 {
		o.Rate, o.SymbolRate, o.Freq, o.Offset = f.Source.Rate, f.Source.SymbolRate, f.Source.Freq, f.Source.Offset
		o.Bandwidth, o.Unlabelled = f.Source.Bandwidth, f.Source.Assumed
		o.Format = cmp.Or(frontend.FormatOf(name), o.Format) // --format may be meant for the source alone
		o.MadeFrom = append([]string{f.sources[len(f.sources)-1]}, f.Options.Join...)
		o.Real, o.Track = f.Source.Real && takesAudio(name), 0
	}
	paths := frontend.SinkFiles(name, channels)
	if err := cmp.Or(cli.DistinctOutputs(paths...), f.Con.PrepareOutputs(paths, append(inputs, f.sources...))); err != nil {
		return nil, err
	}
	if len(paths) > 0 && paths[0] == "-" && cli.IsTerminal(f.Con.Out) {
		return nil, cli.AsUsage(errors.New("samples would go to the terminal: name a file with -o, or add a pipe"))
	}
	sink, err := frontend.CreateSink(ctx, name, o)
	if err != nil {
		return nil, markUsage(err)
	}
	f.Con.Page.Tune(name, Describe(sink.Info()), sink.Info())
	return watchSink(sink, f.Con.Page), nil
}

// OpenDuplex opens a device for both directions.
func (f *Flags) OpenDuplex(ctx context.Context, name string) (iq.Duplex, error) {
	o := f.OptionsFor(name)
	f.Clock = new(iq.Clock)
	o.Clock = f.Clock
	o.Reconnect = true
	duplex, err := frontend.OpenDuplex(ctx, name, o)
	if err != nil {
		return iq.Duplex{}, markUsage(err)
	}
	duplex.Source = f.adopt(name, duplex.Source)
	duplex.Sink = watchSink(duplex.Sink, f.Con.Page)
	return duplex, nil
}

// complete fills in what a source has left unsaid.
func (f *Flags) complete(info iq.Info) iq.Info {
	info.SymbolRate = cmp.Or(info.SymbolRate, f.Options.SymbolRate, iq.DefaultSymbolRate)
	if !info.Live && !info.Real && f.Given("offset") {
		info.Offset = f.Options.Offset // even 0 beats the metadata
	}
	return info
}

// adopt completes a source's Info, remembers it and prints it.
func (f *Flags) adopt(name string, source iq.Source) iq.Source {
	info := f.complete(source.Info())
	f.sources, f.Source = slices.Concat(f.sources, f.Options.Join, []string{name}), info
	shown := info
	if f.Options.Radio.WholeBand {
		shown.SymbolRate, shown.Offset = 0, 0
	}
	fmt.Fprintln(f.Con.Err, text.Printable(name+": "+Describe(shown)))
	f.Con.Page.Tune(name, Describe(shown), shown)
	if mayBeStereo(name, info) {
		f.Con.Warnf("the two tracks were read as I and Q: if they hold audio, give --audio")
	}
	if info == source.Info() {
		return source
	}
	if counter, ok := source.(iq.LossCounter); ok {
		return struct {
			amendedSource
			iq.LossCounter
		}{amendedSource{source, info}, counter}
	}
	return amendedSource{source, info}
}

type amendedSource struct {
	iq.Source
	info iq.Info
}

func (s amendedSource) Info() iq.Info { return s.info }

// Describe puts a stream's settings in one line.
func Describe(info iq.Info) string {
	facts := []string{info.Format, cli.Quantity(info.Rate).String() + " samples/s", describeWaveform(info)}
	if info.Real {
		facts[0] += " audio"
	}
	if info.Channels > 1 {
		facts = append(facts, fmt.Sprint(info.Channels, " channels"))
	}
	if info.Freq != 0 {
		facts = append(facts, "centre "+cli.Quantity(info.Freq).String()+"Hz")
	}
	if info.Offset != 0 {
		facts = append(facts, "offset "+cli.Quantity(info.Offset).String()+"Hz")
	}
	line := strings.Join(facts, ", ")
	if info.Origin != "" {
		line += " (" + info.Origin + ")"
	}
	return line
}

func describeWaveform(info iq.Info) string {
	rate := cli.Quantity(info.SymbolRate).String() + " symbols/s"
	switch {
	case info.SymbolRate == 0:
		return "any width"
	case info.Bandwidth == 0:
		return rate
	case info.Assumed && !info.Live:
		return "any usual width"
	}
	return rate + " in " + cli.Quantity(info.Bandwidth).String() + "Hz"
}

// markUsage makes a front end's complaint about its options exit with 2.
func markUsage(err error) error {
	if _, ok := errors.AsType[iq.UsageError](err); ok {
		return cli.AsUsage(err)
	}
	return err
}
