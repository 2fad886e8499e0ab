package simulate

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/coding"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/code/catalog"
	"github.com/pilotless-sdr/pilotless/modem/sim"
)

const (
	// Limits on a point when none is given.
	usualErrors, usualWords, usualPackets = 100, 1_000_000, 1000
	// With only --errors, a point may run this many times longer.
	patience = 100
)

type simFlags struct {
	codes, modes []string
	viaModem     bool
	channel      ChannelFlags
	snr, ebn0    cli.Levels
	errors       cli.Count
	shard        shard
	cores        cli.Count
	json, merge  bool
	plot         string

	// For words.
	words           cli.Count
	decoders        []string
	thresholds      []string
	secondThreshold string

	// For packets.
	packets, packetBytes       cli.Count
	packetGiven, antennasGiven bool
	waveform                   stream.WaveformFlags
	rate, offset               cli.Quantity
	maxCFO                     stream.MaxCFOFlag

	plans []sim.Plan // one for each level, set by check
}

func (f *simFlags) register(flags *pflag.FlagSet) {
	flags.SortFlags = false
	flags.StringArrayVar(&f.codes, "code", nil, "inner code, as a `SPEC` such as so:n=22,k=11; may be repeated")
	flags.StringSliceVar(&f.modes, "mode", nil, "send packets in the modes with these `NAMES`, from 'pilotless modes'")
	flags.BoolVar(&f.viaModem, "modem", false, "send packets, not words, with each --code; --mode implies it")
	flags.Var(&f.snr, "snr", "SNR per symbol in dB: a list such as 5,10 or FROM:TO:STEP such as 0:15:1")
	flags.Var(&f.ebn0, "ebn0", "Eb/N0 in dB instead, in the same forms (default 0:15:3)")
	flags.Var(&f.errors, "errors", "end a point at this many errors (default 100, unless --words or --packets is given)")
	f.channel.RxAntennas = 1
	flags.Var(&f.channel.RxAntennas, "rx-antennas", "receive antennas, each with its own fading and noise; a dual mode takes 2")
	flags.Uint64Var(&f.channel.Seed, "seed", 1, "selects the data, the fading and the noise")
	flags.Var(&f.cores, "cores", "most cores to use (default all)")
	flags.Var(&f.shard, "shard", "run only share I of N of the trials, counted from 1")
	flags.BoolVar(&f.merge, "merge", false, "add up the --json results in the files named, in place of running")
	flags.BoolVar(&f.json, "json", false, "print one JSON object per point")
	flags.StringVar(&f.plot, "plot", "", "draw the curves in `FILE`, which ends in .svg or .png")

	flags.Var(&f.words, "words", "words: end a point after this many (default 1M, or 100M with --errors)")
	flags.StringSliceVar(&f.decoders, "decoder", nil, "words: decoder `NAMES`, from those that 'pilotless code SPEC' lists (default the first)")
	flags.StringSliceVar(&f.thresholds, "threshold", nil, "words: send Hadamard blocks selectively, by `RULES`: 0 to 1, adaptive or ideal")
	flags.StringVar(&f.secondThreshold, "second-threshold", "", "words: add the second reliability measure, with a `THRESHOLD` such as 750, or adaptive")

	f.packetBytes = coding.DefaultPacket
	flags.Var(&f.packets, "packets", "packets: end a point after this many (default 1k, or 100k with --errors)")
	flags.Var(&f.packetBytes, "packet", fmt.Sprintf("packets: bytes in each, up to %d; a brief mode takes %d unless told", modem.MaxPacket, modem.BriefBytes))
	flags.Var(&f.rate, "rate", "packets: samples/s (default: 4 per symbol, or per Hz of --bandwidth)")
	f.waveform.Register(flags, "packets: ")
	flags.Var(&f.offset, "offset", "packets: Hz from the centre to the signal")
	flags.Var(&f.maxCFO, "max-cfo", "packets: Hz by which the carrier may be off (default: 25% of the symbol rate)")
	f.channel.registerImpairments(flags)
}

// Any flag in none of these lists is for packets only.
var (
	simMergeFlags  = []string{"merge", "json", "plot"}
	simCommonFlags = []string{"code", "modem", "snr", "ebn0", "errors", "rx-antennas", "seed", "cores", "shard", "block", "doppler"}
	simWordFlags   = []string{"words", "decoder", "threshold", "second-threshold"}
)

// check refuses flags that contradict each other or would have no effect.
func (f *simFlags) check(flags *pflag.FlagSet, files []string) error {
	f.viaModem = f.viaModem || len(f.modes) > 0
	f.packetGiven = flags.Changed("packet")
	f.antennasGiven = flags.Changed("rx-antennas")
	var err error
	flags.Visit(func(flag *pflag.Flag) {
		name := flag.Name
		forWords := slices.Contains(simWordFlags, name)
		switch {
		case slices.Contains(simMergeFlags, name):
		case f.merge:
			err = fmt.Errorf("--merge runs nothing, so --%s does not apply", name)
		case flag.Value.String() == "0" && slices.Contains([]string{"words", "packets", "errors", "rx-antennas", "symbol-rate"}, name):
			err = fmt.Errorf("--%s must be above 0", name)
		case slices.Contains(simCommonFlags, name):
		case f.viaModem && name == "words":
			err = errors.New("the modem sends packets: give --packets, not --words")
		case f.viaModem && forWords:
			err = fmt.Errorf("--%s is for words, not for packets through the modem", name)
		case !f.viaModem && !forWords:
			err = fmt.Errorf("--%s is for packets: add --modem, or give a --mode", name)
		}
	})
	switch {
	case err != nil:
		return err
	case f.merge && len(files) == 0:
		return errors.New("--merge needs files written by sim --json, or - for standard input")
	case f.merge:
		return nil
	case len(files) > 0:
		return fmt.Errorf("unexpected argument %q: name a code with --code, and a mode with --mode", files[0])
	case len(f.codes)+len(f.modes) == 0:
		return errors.New("give --code SPEC or --mode NAME; 'pilotless code' and 'pilotless modes' list them")
	case f.snr != nil && f.ebn0 != nil:
		return errors.New("give --snr or --ebn0, not both")
	case f.secondThreshold != "" && len(f.thresholds) == 0:
		return errors.New("--second-threshold needs --threshold")
	case f.viaModem:
		return f.setPlans(f.packets, usualPackets)
	}
	return f.setPlans(f.words, usualWords)
}

func (f *simFlags) setPlans(trials, usualTrials cli.Count) error {
	plan := sim.Plan{PerBit: f.snr == nil, Trials: int64(trials), Errors: int64(f.errors), Cores: int(f.cores), Draw: sim.Draw(f.shard)}
	plan.Draw.Seed = f.channel.Seed
	switch {
	case trials == 0 && f.errors == 0:
		plan.Trials, plan.Errors = int64(usualTrials), usualErrors
	case trials == 0:
		plan.Trials = patience * int64(usualTrials)
	}
	points := append(f.snr, f.ebn0...)
	if points == nil {
		points = cli.Levels{0, 3, 6, 9, 12, 15}
	}
	for _, plan.Level = range points {
		if err := plan.Check(); err != nil {
			return err
		}
		f.plans = append(f.plans, plan)
	}
	return nil
}

// experiments returns one experiment for each curve.
func (f *simFlags) experiments() ([]*sim.Experiment, error) {
	if f.viaModem {
		return f.packetExperiments()
	}
	return f.wordExperiments()
}

func (f *simFlags) packetExperiments() ([]*sim.Experiment, error) {
	info := f.waveform.Info(f.rate, f.offset, int(f.channel.RxAntennas))
	config := sim.PacketConfig{Receiver: f.maxCFO.Config(info, nil)}
	_, err := modem.NewReceiver(config.Receiver) // the channel's limits follow from the rates
	if err != nil {
		return nil, err
	}
	config.Channel, err = f.channel.Config(info.Rate, info.SymbolRate)
	if err != nil {
		return nil, err
	}
	if f.channel.backoff.Given {
		config.Backoff = f.channel.backoff.Ratio()
	}
	var experiments []*sim.Experiment
	for i, name := range slices.Concat(f.modes, f.codes) {
		find := modem.ModeNamed
		if i >= len(f.modes) {
			find = modem.ModeFor
		}
		config.Mode, err = find(name)
		if err != nil {
			return nil, err
		}
		config.Bytes = f.bytesIn(config.Mode)
		if !f.antennasGiven {
			config.Receiver.Antennas = config.Mode.Streams()
		}
		e, err := sim.NewPackets(config)
		if err != nil {
			return nil, err
		}
		experiments = append(experiments, e)
	}
	return experiments, nil
}

// bytesIn returns the size of the packets of a mode.
func (f *simFlags) bytesIn(m *modem.Mode) int {
	if m.IsBrief() && !f.packetGiven {
		return modem.BriefBytes
	}
	return int(f.packetBytes)
}

func (f *simFlags) wordExperiments() ([]*sim.Experiment, error) {
	fading, err := f.channel.Config(1, 1)
	if err != nil {
		return nil, err
	}
	rules, err := f.selectiveRules()
	if err != nil {
		return nil, err
	}
	decoders := f.decoders
	if len(decoders) == 0 {
		decoders = []string{""}
	}
	var experiments []*sim.Experiment
	for _, spec := range f.codes {
		c, err := catalog.Parse(spec)
		if err != nil {
			return nil, err
		}
		for _, decoder := range decoders {
			for _, rule := range rules {
				e, err := sim.NewWords(sim.WordConfig{
					Code: c, Decoder: decoder, Selective: rule,
					RxAntennas: fading.Outputs, Block: fading.Block, Doppler: fading.Doppler,
				})
				if err != nil {
					return nil, err
				}
				experiments = append(experiments, e)
			}
		}
	}
	return experiments, nil
}

func (f *simFlags) selectiveRules() ([]*sim.Selective, error) {
	if len(f.thresholds) == 0 {
		return []*sim.Selective{nil}, nil
	}
	second, ok := parseThreshold(cmp.Or(f.secondThreshold, "0"))
	if !ok || second == 0 && f.secondThreshold != "" {
		return nil, fmt.Errorf("--second-threshold takes a positive number or adaptive, not %q", f.secondThreshold)
	}
	var rules []*sim.Selective
	for _, text := range f.thresholds {
		first, ok := parseThreshold(text)
		if (!ok || first > 1) && text != "ideal" {
			return nil, fmt.Errorf("--threshold takes a number from 0 to 1, adaptive or ideal, not %q", text)
		}
		rules = append(rules, &sim.Selective{First: first, Second: second, Ideal: text == "ideal"})
	}
	return rules, nil
}

func parseThreshold(text string) (sim.Threshold, bool) {
	if text == "adaptive" {
		return sim.Adaptive, true
	}
	v, err := cli.ParseQuantity(text)
	return sim.Threshold(v), err == nil && v >= 0
}

// A shard reads as I/N.
type shard sim.Draw

func (s *shard) Type() string { return "I/N" }

func (s *shard) String() string {
	if s.Shards == 0 {
		return ""
	}
	return fmt.Sprintf("%d/%d", s.Shard, s.Shards)
}

func (s *shard) Set(text string) error {
	i, n, _ := strings.Cut(text, "/")
	s.Shard, _ = strconv.Atoi(i)
	s.Shards, _ = strconv.Atoi(n)
	if s.Shard < 1 || s.Shard > s.Shards {
		return errors.New("want I/N with I from 1 to N, such as 3/8")
	}
	return nil
}
