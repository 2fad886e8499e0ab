// Package kernel offers the modem's vector arithmetic to programs that measure
// signals.
package kernel

import "github.com/pilotless-sdr/pilotless/internal/kernel"

// Energy returns Σ |x[i]|².
func Energy(x []complex64) float32 { return kernel.Energy(x) }
