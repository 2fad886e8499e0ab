package probe

import (
	"fmt"

	"github.com/pilotless-sdr/pilotless/internal/text"
)

// Columns are the headings of the table of results.
var Columns = []string{"mode", "dB", "sent", "received", "loss", "95% interval", "sync", "header", "payload", "raw BER", "EVM", "SNR", "dBFS", "goodput"}

// Cells returns the result's row of that table. An SNR in brackets is the expected one.
func (r Result) Cells() []string {
	optional := func(format string, value *float64, scale float64) string {
		if value == nil {
			return "-"
		}
		return fmt.Sprintf(format, scale**value)
	}
	snr := optional("%.1f", r.SNR, 1)
	if r.SNR == nil && r.Sent > 0 {
		snr = optional("(%.1f)", r.ExpectedSNR, 1)
	}
	interval, goodput := "-", "-"
	if r.Sent > 0 {
		interval = fmt.Sprintf("%s to %s%%", percent(r.LossLow), percent(r.LossHigh))
		goodput = text.SI(r.Goodput, "bit/s")
	}
	return []string{
		r.Mode, fmt.Sprint(r.Level), fmt.Sprint(r.Sent), fmt.Sprint(r.Arrived), optional("%.3g%%", r.Loss, 100), interval,
		fmt.Sprint(r.LostSync), fmt.Sprint(r.LostHeader), fmt.Sprint(r.LostPayload),
		optional("%.2g", r.RawBER, 1), optional("%.1f%%", r.EVM, 1), snr, optional("%.1f", r.Signal, 1), goodput,
	}
}

func percent(share float64) string {
	if share > 0.0995 {
		return fmt.Sprintf("%.0f", 100*share)
	}
	return fmt.Sprintf("%.2g", 100*share)
}
