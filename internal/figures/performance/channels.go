//go:build peers

package main

import (
	"cmp"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
)

// A scene is a channel in units of the symbol rate.
type scene struct {
	name            string
	paths           []channel.Path
	doppler, rician float64
	cfo, clockPPM   float64 // a cfo of 0 stands for usualCFO
}

const usualCFO = 0.005

// equalPaths returns paths of equal power at the given delays.
func equalPaths(delays ...float64) (paths []channel.Path) {
	for _, delay := range delays {
		paths = append(paths, channel.Path{Delay: delay, Power: 1})
	}
	return paths
}

var (
	twoPaths   = equalPaths(0, 1)
	threePaths = equalPaths(0, 1, 2)
)

// config returns the scene at the sample rate of narrow.
func (s scene) config() channel.Config {
	perSymbol := narrow.SampleRate / narrow.SymbolRate
	c := channel.Config{Doppler: s.doppler / perSymbol, Rician: s.rician, CFO: cmp.Or(s.cfo, usualCFO) / perSymbol, ClockPPM: s.clockPPM}
	for _, p := range s.paths {
		c.Paths = append(c.Paths, channel.Path{Delay: p.Delay * perSymbol, Power: p.Power})
	}
	return c
}
