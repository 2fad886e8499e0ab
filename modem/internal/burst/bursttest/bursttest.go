// Package bursttest decodes the signals of package synth, for the tests of the stages
// that read an attempt.
package bursttest

import (
	"bytes"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/attempt"
	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

// decoder is shared, as it is by a receiver's bursts.
var decoder = burst.NewDecoder(synth.Filter(), "")

// Scanned is a timing as far off as the scanner's may be.
var Scanned = acquire.Timing{Origin: synth.Nominal.Origin + 1.3, Step: 2, Carrier: acquire.Carrier{Offset: 0.01}}

// Receive reads the header and the payload of a burst in x, and fails the test unless
// both are right. The attempt is valid until the next call of this package.
func Receive(t testing.TB, s layout.Scheme, b synth.Burst, x []complex64) *attempt.Attempt {
	t.Helper()
	preamble := x[:2*(b.Preamble.Symbols()+2*synth.Lead)]
	lock, ok := decoder.ReadHeader([][]complex64{preamble}, Scanned, b.Preamble)
	if !ok || lock.Header != b.Header {
		t.Fatalf("the header is %+v, and ok %v", lock.Header, ok)
	}
	a := decoder.Decode([][]complex64{x}, lock, s, nil)
	if !a.Done || !bytes.Equal(a.Message, b.Body) {
		t.Fatalf("the payload is lost after %d passes", a.Passes)
	}
	return a
}

// Told tries for the payload of a burst in x, given its header and some timing.
func Told(s layout.Scheme, b synth.Burst, x []complex64, timing acquire.Timing) *attempt.Attempt {
	return decoder.Decode([][]complex64{x}, burst.Lock{Timing: timing, Header: b.Header, Preamble: b.Preamble}, s, nil)
}
