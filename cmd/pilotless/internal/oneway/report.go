package oneway

import (
	"encoding/json"
	"errors"
	"io"
	"math"

	"github.com/pilotless-sdr/pilotless/modem"
)

// A burstReport is one line of --report.
type burstReport struct {
	Source   string  `json:"source,omitempty"`
	Sample   int64   `json:"sample"`
	Samples  int64   `json:"samples"`
	OK       bool    `json:"ok"`
	Error    string  `json:"error,omitempty"`
	Kind     string  `json:"kind"`
	Mode     string  `json:"mode"`
	Code     string  `json:"code"`
	SNR      float64 `json:"snr_db"`
	CFO      float64 `json:"cfo_hz"`
	ClockPPM float64 `json:"clock_ppm"`
	Passes   int     `json:"passes"`
	Payload  []byte  `json:"payload,omitzero"` // empty but present for an empty packet
}

func writeReport(w io.Writer, source string, b modem.Burst) error {
	tenths := func(x float64) float64 { return math.Round(10*x)/10 + 0 } // −0 + 0 is 0
	line := burstReport{
		Source: source, Sample: b.Sample, Samples: b.Samples, OK: b.Err == nil,
		SNR: tenths(b.SNR), CFO: tenths(b.CFO), ClockPPM: tenths(b.ClockPPM), Passes: b.Passes, Payload: b.Data,
	}
	if !errors.Is(b.Err, modem.ErrUnknown) {
		line.Kind = b.Kind.String()
	}
	if b.Mode != nil {
		line.Mode, line.Code = b.Mode.Name(), b.Mode.Code()
	}
	if b.Err != nil {
		line.Error = b.Err.Error()
	}
	return json.NewEncoder(w).Encode(line)
}
