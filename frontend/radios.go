package frontend

import (
	"errors"

	"github.com/pilotless-sdr/pilotless/frontend/internal/hackrf"
	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/soapy"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// radio returns the scheme of a radio that receives and transmits.
func radio(prefix string, open live.Opener) scheme {
	return scheme{prefix: prefix, source: open.Source, sink: open.Sink, duplex: open.Duplex}
}

// Devices lists the radios that libhackrf and SoapySDR find. The error has a
// line for each library that could not be used; the list holds what the other
// found.
func Devices() ([]iq.Device, error) {
	hackRFs, hackRFErr := hackrf.Devices()
	others, soapyErr := soapy.Devices()
	return append(hackRFs, others...), errors.Join(hackRFErr, soapyErr)
}
