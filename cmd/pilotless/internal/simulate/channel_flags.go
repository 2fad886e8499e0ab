// Package simulate holds the commands channel and sim, and the flags that describe
// a simulated channel.
package simulate

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/export"
	"github.com/pilotless-sdr/pilotless/internal/text"
)

// ChannelFlags describe a simulated channel in units of the symbol rate. Fields
// set before registering are the defaults.
type ChannelFlags struct {
	Paths                   PathList // delays in symbols
	Doppler, block, rician  cli.Quantity
	Delay, CFO, ClockPPM    cli.Quantity
	GainDB, IQGain, IQPhase cli.Quantity
	DC                      complexFlag
	bits                    cli.Count

	profile                      profileFlag
	replay                       replayFlag
	dopplerHz, drift, phaseNoise cli.Quantity
	correlation                  cli.Quantity
	backoff                      cli.Decibels
	mirror                       bool

	SNR, EbN0  cli.Decibels
	RxAntennas cli.Count
	Seed       uint64
}

// Register adds every flag but --ebn0.
func (f *ChannelFlags) Register(flags *pflag.FlagSet) {
	flags.Var(&f.SNR, "snr", "add noise at this Es/N0: signal energy per symbol period and receive antenna, over the noise density")
	f.registerImpairments(flags)
	f.RxAntennas = max(f.RxAntennas, 1)
	flags.Var(&f.RxAntennas, "rx-antennas", "receive antennas, each with its own fading and noise; loopback takes 2 for a dual mode")
	flags.Uint64Var(&f.Seed, "seed", 1, "selects the fading and the noise")
}

// RegisterEbN0 adds --ebn0, for a command that knows how many bits are sent.
func (f *ChannelFlags) RegisterEbN0(flags *pflag.FlagSet) {
	flags.Var(&f.EbN0, "ebn0", "add noise at this Eb/N0: all transmitted energy per user bit, over the noise density")
}

// registerImpairments adds the flags of fading and radio faults alone.
func (f *ChannelFlags) registerImpairments(flags *pflag.FlagSet) {
	flags.Var(&f.profile, "profile", "a standard channel's echoes and fading, scaled by the symbol rate: "+profileNames())
	flags.Var(&f.replay, "replay", "play the echoes and fading that rx --export measured, in their own time, at a mean gain of 1")
	flags.Var(&f.Paths, "paths", "echoes as DELAY[:DB],…: delay in symbols and relative power, such as 0,1 or 0,0.5:-3 (default: one path)")
	flags.Var(&f.Doppler, "doppler", "Clarke fading of each path with this fd·Ts: maximum Doppler shift over symbol rate, such as 1e-3")
	flags.Var(&f.dopplerHz, "doppler-hz", "the same in Hz; either replaces the Doppler of a --profile")
	flags.Var(&f.block, "block", "block fading of each path: a new Rayleigh gain after this many symbols")
	flags.Var(&f.rician, "rician", "K factor of the first path: steady over scattered power, not in dB")
	flags.Var(&f.correlation, "correlation", "how alike the antennas at each end are, from 0 to 1, which is line of sight")
	flags.Var(&f.CFO, "cfo", "Hz of carrier offset")
	flags.Var(&f.drift, "drift", "Hz/s by which the carrier rises")
	flags.Var(&f.phaseNoise, "phase-noise", "radians RMS by which the carrier's phase wanders in one symbol, such as 0.003")
	flags.Var(&f.backoff, "backoff", "a saturating amplifier at the sender, whose greatest output lies this far above the signal's mean power")
	flags.Var(&f.ClockPPM, "clock-ppm", "parts per million by which the sender's sample clock is fast")
	flags.Var(&f.Delay, "delay", "symbols of delay, whole or not")
	flags.Var(&f.GainDB, "gain", "dB of gain on signal and noise alike")
	flags.Var(&f.DC, "dc", "DC offset, where full scale is 1, such as 0.1 or 0.1-0.05i")
	flags.Var(&f.IQGain, "iq-gain", "dB by which Q is stronger than I")
	flags.Var(&f.IQPhase, "iq-phase", "degrees by which I and Q miss a right angle")
	flags.BoolVar(&f.mirror, "mirror", false, "mirror the spectrum, as a radio with I and Q exchanged does")
	flags.Var(&f.bits, "bits", "clip at full scale and quantise to this many bits")
}

// Config returns a valid channel from one antenna, without what depends on the
// signal's level: see noise and saturation.
func (f *ChannelFlags) Config(sampleRate, symbolRate float64) (channel.Config, error) {
	perSymbol := sampleRate / symbolRate
	c := channel.Config{
		Outputs:     int(f.RxAntennas),
		Correlation: float64(f.correlation),
		Doppler:     float64(f.Doppler)/perSymbol + float64(f.dopplerHz)/sampleRate,
		Block:       int(max(0, min(math.Round(float64(f.block)*perSymbol), math.MaxInt/2))),
		Rician:      float64(f.rician),
		Delay:       float64(f.Delay) * perSymbol,
		ClockPPM:    float64(f.ClockPPM),
		CFO:         float64(f.CFO) / sampleRate,
		Drift:       float64(f.drift) / sampleRate / sampleRate,
		PhaseNoise:  float64(f.phaseNoise) / math.Sqrt(perSymbol),
		GainDB:      float64(f.GainDB),
		IQGainDB:    float64(f.IQGain),
		IQPhase:     float64(f.IQPhase) * math.Pi / 180,
		DC:          complex128(f.DC),
		Bits:        int(f.bits),
		Mirror:      f.mirror,
		Seed:        f.Seed,
	}
	for _, p := range f.Paths {
		c.Paths = append(c.Paths, channel.Path{Delay: p.Delay * perSymbol, Power: p.Power})
	}
	if f.profile.Name != "" {
		standard := f.profile.Config(sampleRate)
		c.Paths, c.Spectra = standard.Paths, standard.Spectra
		if c.Doppler == 0 && c.Block == 0 {
			c.Doppler = standard.Doppler
		}
	}
	ownEchoes := len(c.Paths) > 0 || c.Doppler != 0 || c.Block != 0
	if f.replay.Recording != nil {
		measured := f.replay.Recording.Config(sampleRate)
		c.Paths, c.Replay = measured.Paths, measured.Replay
	}
	var err error
	switch {
	case f.replay.Recording != nil && ownEchoes:
		err = errors.New("--replay brings its own echoes and fading: leave out --profile, --paths, --doppler and --block")
	case f.profile.Name != "" && len(f.Paths) > 0:
		err = errors.New("--profile and --paths both set the echoes: give only one")
	case f.Doppler != 0 && f.dopplerHz != 0:
		err = errors.New("--doppler and --doppler-hz both set the fading: give only one")
	case f.Doppler == 0 && (f.dopplerHz < 0 || c.Doppler > 0.5):
		err = fmt.Errorf("the Doppler shift is %vHz: --doppler-hz must be from 0 to half the sample rate, %vHz", cli.Quantity(c.Doppler*sampleRate), cli.Quantity(sampleRate/2))
	case f.phaseNoise < 0 || f.phaseNoise > 1:
		err = errors.New("--phase-noise must be from 0 to 1 radian")
	case f.SNR.Given && f.EbN0.Given:
		err = errors.New("--snr and --ebn0 both set the noise: give only one")
	case f.Doppler < 0 || c.Doppler > 0.5:
		err = fmt.Errorf("--doppler is the Doppler shift over the symbol rate, such as 1e-3: here it must be from 0 to %g", perSymbol/2)
	case f.block != 0 && c.Block == 0:
		err = errors.New("--block must be at least one sample long")
	case math.Abs(c.CFO) > 0.5:
		err = fmt.Errorf("--cfo must be within half the sample rate, ±%sHz", cli.Quantity(sampleRate/2))
	default:
		_, err = channel.New(c)
	}
	if err != nil {
		return c, cli.AsUsage(err)
	}
	return c, nil
}

// noise returns the variance per sample that --ebn0 or --snr asks for, or 0 with
// neither. The energies are Σ|x|² of what is sent, per symbol period and per
// user bit.
func (f *ChannelFlags) noise(symbolEnergy, bitEnergy float64) float64 {
	switch {
	case f.EbN0.Given:
		return bitEnergy / f.EbN0.Ratio()
	case f.SNR.Given:
		return symbolEnergy / f.SNR.Ratio()
	}
	return 0
}

// saturation returns the amplifier's greatest magnitude that --backoff asks for, or
// 0 without it, given the mean power of one antenna's signal.
func (f *ChannelFlags) saturation(power float64) float64 {
	if !f.backoff.Given {
		return 0
	}
	return math.Sqrt(power * f.backoff.Ratio())
}

// Reversed returns the channel of the other direction, with fading and noise of
// its own. What is too high or too fast one way is too low or too slow the other.
func (f ChannelFlags) Reversed() ChannelFlags {
	f.Seed, f.CFO, f.drift, f.ClockPPM = ^f.Seed, -f.CFO, -f.drift, -f.ClockPPM
	return f
}

// A profileFlag is a standard channel, or has no name.
type profileFlag struct{ channel.Profile }

func (p *profileFlag) Type() string   { return "name" }
func (p *profileFlag) String() string { return p.Name }

func (p *profileFlag) Set(name string) (err error) {
	p.Profile, err = channel.ProfileNamed(name)
	if err != nil {
		return errors.New("want one of " + profileNames())
	}
	return nil
}

// A replayFlag is the channel in an export, or has no recording.
type replayFlag struct {
	export.Channel
	path string
}

func (r *replayFlag) Type() string   { return "file" }
func (r *replayFlag) String() string { return r.path }

func (r *replayFlag) Set(path string) (err error) {
	r.path = path
	r.Channel, err = export.Load(path)
	return err
}

func profileNames() string {
	var names []string
	for _, p := range channel.Profiles() {
		names = append(names, p.Name)
	}
	return strings.Join(names, ", ")
}

// A PathList reads and prints as DELAY[:DB],….
type PathList []channel.Path

func (l *PathList) Type() string { return "list" }

func (l *PathList) Set(text string) error {
	*l = nil
	for item := range strings.SplitSeq(text, ",") {
		delayText, powerText, hasPower := strings.Cut(strings.TrimSpace(item), ":")
		delay, err := cli.ParseQuantity(delayText)
		var power cli.Decibels
		if err != nil || delay < 0 || hasPower && power.Set(powerText) != nil {
			return errors.New("want delays in symbols from 0 upward, each with an optional power in dB, such as 0,1 or 0,0.5:-3")
		}
		*l = append(*l, channel.Path{Delay: delay, Power: power.Ratio()})
	}
	return nil
}

func (l PathList) String() string {
	items := make([]string, len(l))
	for i, p := range l {
		items[i] = fmt.Sprint(p.Delay)
		if p.Power != 1 {
			items[i] += fmt.Sprintf(":%.4g", 10*math.Log10(p.Power))
		}
	}
	return strings.Join(items, ",")
}

type complexFlag complex128

func (c *complexFlag) Type() string { return "complex" }

func (c *complexFlag) Set(text string) error {
	v, err := strconv.ParseComplex(strings.ReplaceAll(text, "j", "i"), 128)
	if err != nil {
		return errors.New("want a number such as 0.1 or 0.1-0.05i")
	}
	*c = complexFlag(v)
	return nil
}

func (c complexFlag) String() string {
	if c == 0 {
		return "0"
	}
	return strings.Trim(fmt.Sprint(complex128(c)), "()")
}

// DescribeChannel puts the main facts of a channel in one line.
func DescribeChannel(f ChannelFlags) string {
	facts := []string{text.Plural(max(len(f.Paths), 1), "path")}
	add := func(given bool, fact string) {
		if given {
			facts = append(facts, fact)
		}
	}
	hz := f.dopplerHz
	if f.profile.Name != "" {
		facts[0] = f.profile.Title
		if hz == 0 && f.Doppler == 0 && f.block == 0 {
			hz = cli.Quantity(f.profile.Doppler)
		}
	}
	if f.replay.Recording != nil {
		facts[0] = "replay of " + text.Printable(f.replay.path)
	}
	add(hz != 0, fmt.Sprintf("fading at %vHz", hz))
	add(f.Doppler != 0, fmt.Sprintf("fading at fd·Ts %g", f.Doppler))
	add(f.block != 0, fmt.Sprintf("fading every %v symbols", f.block))
	add(f.RxAntennas > 1, text.Plural(int(f.RxAntennas), "receive antenna"))
	add(f.correlation != 0, fmt.Sprintf("antennas correlated by %v", float64(f.correlation)))
	add(f.CFO != 0, fmt.Sprintf("carrier %vHz off", cli.Quantity(math.Round(float64(f.CFO)))))
	add(f.drift != 0, fmt.Sprintf("drifting by %vHz/s", f.drift))
	add(f.phaseNoise != 0, fmt.Sprintf("phase noise %v rad/√symbol", f.phaseNoise))
	add(f.backoff.Given, fmt.Sprintf("amplifier backed off by %v dB", f.backoff))
	add(f.mirror, "mirrored")
	add(f.ClockPPM != 0, fmt.Sprintf("clock %v ppm off", f.ClockPPM))
	add(f.EbN0.Given, fmt.Sprintf("Eb/N0 %v dB", f.EbN0))
	add(f.SNR.Given, fmt.Sprintf("SNR %v dB", f.SNR))
	add(!f.EbN0.Given && !f.SNR.Given, "no noise")
	return strings.Join(facts, ", ")
}
