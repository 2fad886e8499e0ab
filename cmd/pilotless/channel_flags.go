package main

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
)

// channelFlags describe a simulated channel in units of the symbol rate. Fields
// set before registering are the defaults.
type channelFlags struct {
	paths                   pathList // delays in symbols
	doppler, block, rician  quantity
	delay, cfo, clockPPM    quantity
	gainDB, iqGain, iqPhase quantity
	dc                      complexFlag
	bits                    count

	snr, ebn0  decibels
	rxAntennas count
	seed       uint64
}

// register adds every flag but --ebn0.
func (f *channelFlags) register(flags *pflag.FlagSet) {
	flags.Var(&f.snr, "snr", "add noise at this Es/N0: signal energy per symbol period and receive antenna, over the noise density")
	f.registerImpairments(flags)
	f.rxAntennas = max(f.rxAntennas, 1)
	flags.Var(&f.rxAntennas, "rx-antennas", "receive antennas, each with its own fading and noise")
	flags.Uint64Var(&f.seed, "seed", 1, "selects the fading and the noise")
}

// registerEbN0 adds --ebn0, for a command that knows how many bits are sent.
func (f *channelFlags) registerEbN0(flags *pflag.FlagSet) {
	flags.Var(&f.ebn0, "ebn0", "add noise at this Eb/N0: all transmitted energy per user bit, over the noise density")
}

// registerImpairments adds the flags of fading and radio faults alone.
func (f *channelFlags) registerImpairments(flags *pflag.FlagSet) {
	flags.Var(&f.paths, "paths", "echoes as DELAY[:DB],…: delay in symbols and relative power, such as 0,1 or 0,0.5:-3 (default: one path)")
	flags.Var(&f.doppler, "doppler", "Clarke fading of each path with this fd·Ts: maximum Doppler shift over symbol rate, such as 1e-3")
	flags.Var(&f.block, "block", "block fading of each path: a new Rayleigh gain after this many symbols")
	flags.Var(&f.rician, "rician", "K factor of the first path: steady over scattered power, not in dB")
	flags.Var(&f.cfo, "cfo", "Hz of carrier offset")
	flags.Var(&f.clockPPM, "clock-ppm", "parts per million by which the sender's sample clock is fast")
	flags.Var(&f.delay, "delay", "symbols of delay, whole or not")
	flags.Var(&f.gainDB, "gain", "dB of gain on signal and noise alike")
	flags.Var(&f.dc, "dc", "DC offset, where full scale is 1, such as 0.1 or 0.1-0.05i")
	flags.Var(&f.iqGain, "iq-gain", "dB by which Q is stronger than I")
	flags.Var(&f.iqPhase, "iq-phase", "degrees by which I and Q miss a right angle")
	flags.Var(&f.bits, "bits", "clip at full scale and quantise to this many bits")
}

// config returns a valid channel from one antenna, without noise: see noise.
func (f *channelFlags) config(sampleRate, symbolRate float64) (channel.Config, error) {
	perSymbol := sampleRate / symbolRate
	c := channel.Config{
		Outputs:  int(f.rxAntennas),
		Doppler:  float64(f.doppler) / perSymbol,
		Block:    int(max(0, min(math.Round(float64(f.block)*perSymbol), math.MaxInt/2))),
		Rician:   float64(f.rician),
		Delay:    float64(f.delay) * perSymbol,
		ClockPPM: float64(f.clockPPM),
		CFO:      float64(f.cfo) / sampleRate,
		GainDB:   float64(f.gainDB),
		IQGainDB: float64(f.iqGain),
		IQPhase:  float64(f.iqPhase) * math.Pi / 180,
		DC:       complex128(f.dc),
		Bits:     int(f.bits),
		Seed:     f.seed,
	}
	for _, p := range f.paths {
		c.Paths = append(c.Paths, channel.Path{Delay: p.Delay * perSymbol, Power: p.Power})
	}
	var err error
	switch {
	case f.snr.set && f.ebn0.set:
		err = errors.New("--snr and --ebn0 both set the noise: give only one")
	case f.doppler < 0 || c.Doppler > 0.5:
		err = fmt.Errorf("--doppler is the Doppler shift over the symbol rate, such as 1e-3: here it must be from 0 to %g", perSymbol/2)
	case f.block != 0 && c.Block == 0:
		err = errors.New("--block must be at least one sample long")
	case math.Abs(c.CFO) > 0.5:
		err = fmt.Errorf("--cfo must be within half the sample rate, ±%sHz", quantity(sampleRate/2))
	default:
		_, err = channel.New(c)
	}
	if err != nil {
		return c, usageError{err}
	}
	return c, nil
}

// noise returns the variance per sample that --ebn0 or --snr asks for, or 0 with
// neither. The energies are Σ|x|² of what is sent, per symbol period and per
// user bit.
func (f *channelFlags) noise(symbolEnergy, bitEnergy float64) float64 {
	switch {
	case f.ebn0.set:
		return bitEnergy / f.ebn0.ratio()
	case f.snr.set:
		return symbolEnergy / f.snr.ratio()
	}
	return 0
}

// decibels is a flag in dB that may be absent.
type decibels struct {
	dB  float64
	set bool
}

func (d *decibels) Type() string { return "dB" }

func (d *decibels) Set(text string) error {
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || !(math.Abs(v) <= 150) {
		return errors.New("want a number of dB from -150 to 150")
	}
	*d = decibels{v, true}
	return nil
}

func (d decibels) String() string {
	if !d.set {
		return ""
	}
	return fmt.Sprint(d.dB)
}

func (d decibels) ratio() float64 { return math.Pow(10, d.dB/10) }

// A pathList reads and prints as DELAY[:DB],….
type pathList []channel.Path

func (l *pathList) Type() string { return "list" }

func (l *pathList) Set(text string) error {
	*l = nil
	for item := range strings.SplitSeq(text, ",") {
		delayText, powerText, hasPower := strings.Cut(strings.TrimSpace(item), ":")
		delay, err := parseQuantity(delayText)
		var power decibels
		if err != nil || delay < 0 || hasPower && power.Set(powerText) != nil {
			return errors.New("want delays in symbols from 0 upward, each with an optional power in dB, such as 0,1 or 0,0.5:-3")
		}
		*l = append(*l, channel.Path{Delay: delay, Power: power.ratio()})
	}
	return nil
}

func (l pathList) String() string {
	items := make([]string, len(l))
	for i, p := range l {
		if items[i] = fmt.Sprint(p.Delay); p.Power != 1 {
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
