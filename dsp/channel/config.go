package channel

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
)

// Limits of a Config.
const (
	maxPaths    = 64
	maxAntennas = 16
	maxDelay    = 1 << 20 // samples
	maxClockPPM = 100_000
	maxBits     = 24
	maxGainDB   = 200
	maxNoise    = 1e20
	maxDrift    = 1e-3
)

// A Path is one echo of the signal.
type Path struct {
	Delay float64 // samples, from 0 to 2²⁰; need not be whole
	Power float64 // mean power relative to the other paths; not in dB
}

// Config describes a channel. Its zero value passes one antenna unchanged.
// Times are in samples and frequencies in cycles per sample.
type Config struct {
	// Inputs and Outputs count the transmit and receive antennas, up to 16; 0
	// means 1. Each output is the sum of all inputs, each through paths of
	// its own with a total mean power of 1.
	Inputs, Outputs int

	// Correlation, from 0 to 1, is that of the gains of any two antennas at the same
	// end. At 1 all pairs have one gain, as in line of sight.
	Correlation float64

	// Paths lists up to 64 echoes; none means one without delay. Unless Doppler or Block
	// is set they do not fade. They then have phase 0 from the first input and to the first
	// output, and the other phases keep the inputs orthogonal.
	Paths []Path

	// Doppler, if above 0, makes each path fade by Clarke's model with this
	// maximum shift, up to 0.5.
	Doppler float64

	// Spectra, if given, holds each path's Doppler spectrum, in place of Clarke's.
	Spectra []Spectrum

	// Block, if above 0, instead gives each path a new, independent Rayleigh
	// gain every Block samples. With math.MaxInt only Refade changes it.
	Block int

	// Rician is the K factor of the first path when it fades: the ratio of its
	// steady power to its scattered power, not in dB.
	Rician float64

	// Replay, if it has a Recording, gives the paths their gains in place of all
	// the fading above. It is for one antenna at each end.
	Replay Replay

	// Delay is added to that of every path, up to 2²⁰ samples.
	Delay float64

	// ClockPPM is how much faster the sender's sample clock runs than the
	// receiver's, in parts per million, up to ±100000.
	ClockPPM float64

	// CFO is the carrier offset, up to ±0.5.
	CFO float64

	// Drift is added to the carrier offset at every sample, up to ±0.001. The
	// offset wraps round at ±0.5.
	Drift float64

	// PhaseNoise is the standard deviation of the random step that the carrier's
	// phase takes at every sample, in radians, up to 1. It makes a Lorentzian line
	// PhaseNoise²/2π wide at half power. All antennas share the carrier.
	PhaseNoise float64

	// Saturation, if above 0, is the greatest magnitude that each transmit
	// antenna's amplifier can give: see [Saturate].
	Saturation float64

	// Noise is the variance per complex sample of white Gaussian noise.
	Noise float64

	// GainDB scales signal and noise alike, by up to ±200 dB.
	GainDB float64

	// IQGainDB (up to ±20) and IQPhase (radians, up to ±π/4) unbalance the
	// receiver: Q becomes 10^(IQGainDB/20)·(Q·cos IQPhase + I·sin IQPhase).
	IQGainDB, IQPhase float64

	// Mirror negates Q after that, which mirrors the spectrum about 0.
	Mirror bool

	// DC is added to every sample.
	DC complex128

	// Bits, if above 0, clips I and Q at ±1 and rounds them to signed integers
	// of that many bits, up to 24.
	Bits int

	// Seed selects the fading and the noise.
	Seed uint64
}

func (c *Config) fades() bool { return c.Doppler > 0 || c.Block > 0 }

func (c *Config) spectrum(path int) Spectrum {
	if len(c.Spectra) == 0 {
		return Clarke
	}
	return c.Spectra[path]
}

// check names the first setting that is out of range.
func (c *Config) check() error {
	type setting struct {
		name             string
		value, low, high float64
	}
	settings := []setting{
		{"the number of transmit antennas", float64(c.Inputs), 1, maxAntennas},
		{"the number of receive antennas", float64(c.Outputs), 1, maxAntennas},
		{"the correlation between antennas", c.Correlation, 0, 1},
		{"the number of paths", float64(len(c.Paths)), 1, maxPaths},
		{"the Doppler shift in cycles per sample", c.Doppler, 0, 0.5},
		{"the length of a fading block", float64(c.Block), 0, math.MaxInt},
		{"the Rician K factor", c.Rician, 0, 1e12},
		{"the delay in samples", c.Delay, 0, maxDelay},
		{"the clock error in ppm", c.ClockPPM, -maxClockPPM, maxClockPPM},
		{"the carrier offset in cycles per sample", c.CFO, -0.5, 0.5},
		{"the carrier drift in cycles per sample²", c.Drift, -maxDrift, maxDrift},
		{"the phase noise in radians per √sample", c.PhaseNoise, 0, 1},
		{"the noise variance", c.Noise, 0, maxNoise},
		{"the gain in dB", c.GainDB, -maxGainDB, maxGainDB},
		{"the IQ gain imbalance in dB", c.IQGainDB, -20, 20},
		{"the IQ phase error in radians", c.IQPhase, -math.Pi / 4, math.Pi / 4},
		{"the magnitude of the DC offset", cmplx.Abs(c.DC), 0, 1e10},
		{"the number of bits", float64(c.Bits), 0, maxBits},
	}
	for _, p := range c.Paths {
		settings = append(settings,
			setting{"a path's delay in samples", p.Delay, 0, maxDelay},
			setting{"a path's power", p.Power, 1e-20, 1e20})
	}
	for _, s := range c.Spectra {
		settings = append(settings, setting{"a path's kind of spectrum", float64(s), 0, float64(len(lobes) - 1)})
	}
	recording := c.Replay.Recording
	if recording != nil {
		settings = append(settings,
			setting{"a replay's sample rate", c.Replay.SampleRate, 1e-3, 1e12},
			setting{"a replay's start in seconds", c.Replay.Start, 0, 1e15})
	}
	if c.Saturation != 0 {
		settings = append(settings, setting{"the amplifier's greatest output", c.Saturation, 1e-20, 1e20})
	}
	for _, s := range settings {
		if !(s.low <= s.value && s.value <= s.high) {
			return fmt.Errorf("%s is %.7g, but must be from %.7g to %.7g", s.name, s.value, s.low, s.high)
		}
	}
	switch {
	case recording != nil && (c.fades() || len(c.Paths) != len(recording.taps)):
		return errors.New("a replay brings its own paths and fading")
	case recording != nil && c.Inputs*c.Outputs > 1:
		return errors.New("a replayed channel has one antenna at each end")
	case c.Doppler > 0 && c.Block > 0:
		return errors.New("fading is either by Doppler or by blocks: set only one")
	case len(c.Spectra) > 0 && len(c.Spectra) != len(c.Paths):
		return fmt.Errorf("there are %d Doppler spectra for %d paths", len(c.Spectra), len(c.Paths))
	case c.Rician > 0 && !c.fades():
		return errors.New("a Rician K factor needs Doppler or block fading")
	}
	return nil
}
