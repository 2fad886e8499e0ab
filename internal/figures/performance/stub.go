//go:build peers

package main

import "github.com/pilotless-sdr/pilotless/modem"

func incremental(m *modem.Mode) bool                       { return m.Name() == "fast" }
func stubNeeds(m *modem.Mode, b int, d, s float64) float64 { return 5 }
