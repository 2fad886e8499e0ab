package page

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
)

// A fate is what came of a burst.
type fate string

const (
	decoded fate = "decoded"
	lost    fate = "lost"
	repair  fate = "repair" // pieces of earlier packets, which are neither
)

// A burst is what the page shows of one, which is none of its data.
type burst struct {
	Time    float64 `json:"time"` // s since the start
	Mode    string  `json:"mode"`
	Fate    fate    `json:"fate"`
	SNR     float64 `json:"snr"`     // dB
	CFO     float64 `json:"cfo"`     // Hz
	Doppler float64 `json:"doppler"` // Hz
}

func burstOf(b modem.Burst, now time.Duration) *burst {
	shown := &burst{Time: seconds(now), Mode: modeOf(b), Fate: lost, SNR: rounded(b.SNR, 10), CFO: rounded(b.CFO, 10), Doppler: rounded(b.Doppler, 100)}
	if b.Err == nil {
		shown.Fate = decoded
	} else if errors.Is(b.Err, modem.ErrRepair) {
		shown.Fate = repair
	}
	return shown
}

func modeOf(b modem.Burst) string {
	if b.Mode == nil {
		return "unknown"
	}
	return b.Mode.Name()
}

// rounded returns x to so many steps in 1, as a number that JSON can hold.
func rounded(x, steps float64) float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return 0
	}
	return math.Round(x*steps) / steps
}

// A glimpse is the constellation and the delay profile of a burst.
type glimpse struct {
	Mode   string  `json:"mode"`
	EVM    float64 `json:"evm"`
	Points []byte  `json:"points"` // I and Q in turn, as 128 + 64·value
	Paths  []path  `json:"paths"`
	Symbol float64 `json:"symbol"` // s
	Spread float64 `json:"spread"` // s, RMS
}

type path struct {
	Delay float64 `json:"delay"` // s after the strongest
	Power float64 `json:"power"` // dB of all
}

// glimpseOf returns nil for a burst that has none.
func glimpseOf(b modem.Burst) *glimpse {
	if b.Glimpse == nil {
		return nil
	}
	g := &glimpse{Mode: modeOf(b), EVM: rounded(b.EVM, 1e3), Symbol: 1 / b.Waveform.SymbolRate, Spread: rounded(b.DelaySpread, 1e12)}
	for i, delay := range b.Glimpse.Delays {
		g.Paths = append(g.Paths, path{rounded(delay, 1e12), rounded(10*math.Log10(max(b.Glimpse.Powers[i], 1e-6)), 10)})
	}
	quantise := func(v float32) uint16 { return uint16(min(max(128+rounded(64*float64(v), 1), 0), 255)) }
	points := make([]uint16, len(b.Glimpse.Symbols))
	for i, z := range b.Glimpse.Symbols {
		points[i] = quantise(real(z))<<8 | quantise(imag(z))
	}
	slices.Sort(points) // in their own order, the symbols would spell the payload
	for _, point := range points {
		g.Points = binary.BigEndian.AppendUint16(g.Points, point)
	}
	return g
}
