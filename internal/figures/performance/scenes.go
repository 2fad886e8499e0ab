//go:build peers

package main

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
)

// A scene is a channel in units of the symbol rate. Its name stands for all of it.
type scene struct {
	name            string
	paths           []channel.Path
	spectra         []channel.Spectrum
	doppler, rician float64
	cfo, clockPPM   float64 // a cfo of 0 stands for usualCFO
	cheapRadio      bool    // 8 bits, a DC spike, phase noise and a mirrored spectrum
}

const (
	usualCFO = 0.005
	hfRate   = 2250 // symbols/s, which fill 2400 Hz
)

var (
	awgn     = scene{name: "AWGN"}
	twoPaths = echo(1, 1e-3)
	hfPoor   = standard("hf-poor", hfRate)
)

func fdTs(doppler float64) string {
	return strings.Replace(fmt.Sprintf("%.0e", doppler), "e-0", "e-", 1)
}

func flat(doppler float64) scene { return scene{name: "flat " + fdTs(doppler), doppler: doppler} }

// echo returns two paths of equal power.
func echo(delay, doppler float64) scene {
	s := scene{name: "2 paths " + fdTs(doppler), paths: equalPaths(0, delay), doppler: doppler}
	if delay != 1 {
		s.name = fmt.Sprintf("2 paths %g apart, %s", delay, fdTs(doppler))
	}
	return s
}

func equalPaths(delays ...float64) (paths []channel.Path) {
	for _, delay := range delays {
		paths = append(paths, channel.Path{Delay: delay, Power: 1})
	}
	return paths
}

// standard returns a channel profile as a modem at some symbols/s meets it.
func standard(profile string, symbolRate float64) scene {
	c := must(channel.ProfileNamed(profile)).Config(symbolRate)
	return scene{name: fmt.Sprintf("%s at %.0f symbols/s", profile, symbolRate), paths: c.Paths, spectra: c.Spectra, doppler: c.Doppler}
}

// throughCheapRadio adds every fault at the limit of what the receiver takes by default.
func (s scene) throughCheapRadio() scene {
	s.name, s.cfo, s.clockPPM, s.cheapRadio = s.name+", cheap radio", 0.25, 50, true
	return s
}

func names(scenes []scene) (names []string) {
	for _, s := range scenes {
		names = append(names, s.name)
	}
	return names
}

// config returns the scene at so many samples per symbol, without noise.
func (s scene) config(perSymbol float64) channel.Config {
	c := channel.Config{
		Doppler: s.doppler / perSymbol, Spectra: s.spectra, Rician: s.rician,
		CFO: cmp.Or(s.cfo, usualCFO) / perSymbol, ClockPPM: s.clockPPM,
	}
	for _, p := range s.paths {
		c.Paths = append(c.Paths, channel.Path{Delay: p.Delay * perSymbol, Power: p.Power})
	}
	if s.cheapRadio {
		c.Bits, c.DC, c.PhaseNoise = 8, 0.1-0.05i, 0.003/math.Sqrt(perSymbol)
	}
	return c
}

// delaySpread returns the RMS spread of the paths in symbols.
func (s scene) delaySpread() float64 {
	if len(s.paths) < 2 {
		return 0
	}
	var delays, powers []float64
	for _, p := range s.paths {
		delays, powers = append(delays, p.Delay), append(powers, p.Power)
	}
	return math.Sqrt(stat.Moment(2, delays, powers))
}

func through(c channel.Config, antennas ...[]complex64) []complex64 {
	c.Inputs = len(antennas)
	air := must(channel.New(c))
	return air.Flush(air.Append(nil, antennas))[0]
}
