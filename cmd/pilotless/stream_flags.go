package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// streamFlags are the flags that describe a source or sink of samples. The
// streams that they open always have Info().SymbolRate set.
type streamFlags struct {
	options iq.Options
	flags   *pflag.FlagSet

	sources []string // opened so far
	source  iq.Info  // of the last one
}

// register adds the flags of every stream.
func (f *streamFlags) register(flags *pflag.FlagSet) {
	f.flags = flags
	o := &f.options
	flags.Var((*quantity)(&o.Rate), "rate", "samples/s (default: what a capture says; 4 per symbol when writing one)")
	flags.Var((*quantity)(&o.SymbolRate), "symbol-rate", "symbols/s (default: what a capture says, or 250k)")
	flags.StringVar(&o.Format, "format", "", "sample `type`, such as cf32, cs16, cs8 or cu8 (default: what a capture or its name says)")
	flags.Var((*quantity)(&o.Freq), "freq", "Hz: the centre of a capture, or the signal's own frequency on a radio")
	flags.Var((*quantity)(&o.Offset), "offset", "Hz from the centre to the signal")
	registerRadio(flags, &o.Radio)
}

// registerSource adds the flags of every stream and those only a source has.
func (f *streamFlags) registerSource(flags *pflag.FlagSet) {
	f.register(flags)
	flags.BoolVar(&f.options.SwapIQ, "swap-iq", false, "exchange I and Q, for a mirrored spectrum")
	flags.Var((*count)(&f.options.Channels), "channels", "antennas in the source (default: what a capture says, or 1)")
	registerReceiver(flags, &f.options.Radio)
}

func (f *streamFlags) given(flag string) bool { return f.flags != nil && f.flags.Changed(flag) }

// optionsFor returns the options for the stream of that name.
func (f *streamFlags) optionsFor(name string) (iq.Options, error) {
	o := f.options
	o.Warn = func(text string) {
		fmt.Fprintf(os.Stderr, "warning: %s: %s\n", printable(name), printable(text))
	}
	// To the library 0 means not given.
	for _, flag := range []string{"rate", "symbol-rate", "channels"} {
		if f.given(flag) && f.flags.Lookup(flag).Value.String() == "0" {
			return o, usageError{fmt.Errorf("--%s must be above 0", flag)}
		}
	}
	return o, nil
}

// openSource opens a source and prints what was chosen for it.
func (f *streamFlags) openSource(ctx context.Context, name string) (iq.Source, error) {
	o, err := f.optionsFor(name)
	if err != nil {
		return nil, err
	}
	source, err := frontend.OpenSource(ctx, name, o)
	if err != nil {
		return nil, markUsage(err)
	}
	return f.adopt(name, source), nil
}

// createSink opens a sink. After openSource it takes that source's rates and
// frequencies. It overwrites no source, nor any of the other inputs named.
func (f *streamFlags) createSink(ctx context.Context, name string, channels int, inputs ...string) (iq.Sink, error) {
	o, err := f.optionsFor(name)
	if err != nil {
		return nil, err
	}
	o.Channels, o.SwapIQ = channels, false
	if len(f.sources) > 0 {
		o.Rate, o.SymbolRate, o.Freq, o.Offset = f.source.Rate, f.source.SymbolRate, f.source.Freq, f.source.Offset
		o.Format = cmp.Or(frontend.FormatOf(name), o.Format) // --format may be meant for the source alone
	}
	o.SymbolRate = cmp.Or(o.SymbolRate, iq.DefaultSymbolRate)
	paths := frontend.SinkFiles(name, channels)
	if err := cmp.Or(distinctOutputs(paths...), prepareOutputs(paths, append(inputs, f.sources...))); err != nil {
		return nil, err
	}
	if len(paths) > 0 && paths[0] == "-" && isTerminal(os.Stdout) {
		return nil, usageError{errors.New("samples would go to the terminal: name a file with -o, or add a pipe")}
	}
	sink, err := frontend.CreateSink(ctx, name, o)
	return sink, markUsage(err)
}

// openDuplex opens a device for both directions.
func (f *streamFlags) openDuplex(ctx context.Context, name string) (iq.Duplex, error) {
	o, err := f.optionsFor(name)
	if err != nil {
		return iq.Duplex{}, err
	}
	o.SymbolRate = cmp.Or(o.SymbolRate, iq.DefaultSymbolRate)
	duplex, err := frontend.OpenDuplex(ctx, name, o)
	if err != nil {
		return iq.Duplex{}, markUsage(err)
	}
	duplex.Source = f.adopt(name, duplex.Source)
	return duplex, nil
}

// adopt completes a source's Info, remembers it and prints it.
func (f *streamFlags) adopt(name string, source iq.Source) iq.Source {
	info := source.Info()
	info.SymbolRate = cmp.Or(info.SymbolRate, f.options.SymbolRate, iq.DefaultSymbolRate)
	if !info.Live && f.given("offset") {
		info.Offset = f.options.Offset // even 0 beats the metadata
	}
	f.sources, f.source = append(f.sources, name), info
	fmt.Fprintln(os.Stderr, printable(name+": "+describeStream(info)))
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

// describeStream puts a stream's settings in one line.
func describeStream(info iq.Info) string {
	facts := []string{info.Format, quantity(info.Rate).String() + " samples/s", quantity(info.SymbolRate).String() + " symbols/s"}
	if info.Channels > 1 {
		facts = append(facts, fmt.Sprint(info.Channels, " channels"))
	}
	if info.Freq != 0 {
		facts = append(facts, "centre "+quantity(info.Freq).String()+"Hz")
	}
	if info.Offset != 0 {
		facts = append(facts, "offset "+quantity(info.Offset).String()+"Hz")
	}
	line := strings.Join(facts, ", ")
	if info.Origin != "" {
		line += " (" + info.Origin + ")"
	}
	return line
}

// markUsage makes a front end's complaint about its options exit with 2.
func markUsage(err error) error {
	if _, ok := errors.AsType[iq.UsageError](err); ok {
		return usageError{err}
	}
	return err
}
