package oneway

import (
	"encoding/json"
	"errors"
	"io"
	"math"
	"strconv"

	"github.com/pilotless-sdr/pilotless/modem"
)

// A burstReport is one line of --report.
type burstReport struct {
	Source      string  `json:"source,omitempty"`
	Sample      int64   `json:"sample"`
	Samples     int64   `json:"samples"`
	OK          bool    `json:"ok"`
	Error       string  `json:"error,omitempty"`
	Kind        string  `json:"kind"`
	Mode        string  `json:"mode"`
	Code        string  `json:"code"`
	SNR         float64 `json:"snr_db"`
	CFO         float64 `json:"cfo_hz"`
	ClockPPM    float64 `json:"clock_ppm"`
	Drift       float64 `json:"drift_hz_per_sec"`
	Doppler     float64 `json:"doppler_hz"`
	DelaySpread float64 `json:"delay_spread_us"`
	Decoder     string  `json:"decoder"`
	EvalsPerBit float64 `json:"evals_per_bit"`
	Passes      int     `json:"passes"`
	Payload     []byte  `json:"payload,omitzero"` // empty but present for an empty packet
}

func writeReport(w io.Writer, source string, b modem.Burst) error {
	tenths := func(x float64) float64 { return math.Round(10*x)/10 + 0 } // −0 + 0 is 0
	line := burstReport{
		Source: source, Sample: b.Sample, Samples: b.Samples, OK: b.Err == nil,
		SNR: tenths(b.SNR), CFO: tenths(b.CFO), ClockPPM: tenths(b.ClockPPM), Passes: b.Passes, Payload: b.Data,
		Drift: threeDigits(b.Drift), Doppler: threeDigits(b.Doppler), DelaySpread: threeDigits(1e6 * b.DelaySpread),
		Decoder: b.Decoder, EvalsPerBit: threeDigits(b.EvalsPerBit),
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

// threeDigits rounds a value whose scale depends on the symbol rate or the code.
func threeDigits(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64)
	return rounded + 0
}
