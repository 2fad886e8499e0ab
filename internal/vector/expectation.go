package vector

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/internal/textfile"
)

// An Expectation is the content of a vector's expected result.
type Expectation struct {
	Flags   string `json:"flags,omitempty"` // of rx, between spaces
	Packets int    `json:"packets"`

	// AtLeast lets further packets come among the expected ones. Payload may then be nil.
	AtLeast bool `json:"at_least,omitempty"`

	Payload []byte `json:"payload"`        // of all packets, in order
	Code    string `json:"code,omitempty"` // if outside the mode table

	// Packets of those that decode must lie within these.
	SNR Bounds `json:"snr_db,omitempty"`
	CFO Bounds `json:"cfo_hz,omitempty"`

	// Sent, in a clean vector, says how tx makes the capture from Payload.
	Sent *Sent `json:"sent,omitempty"`
}

// Bounds is the lowest and the highest value, or nil for any.
type Bounds []float64

func (b Bounds) valid() bool { return b == nil || len(b) == 2 && b[0] <= b[1] }

func (b Bounds) hold(value float64) bool { return b == nil || value >= b[0] && value <= b[1] }

// A Packet is one that a capture decoded to.
type Packet struct {
	Data []byte
	SNR  float64 // dB
	CFO  float64 // Hz
}

func payloadOf(packets []Packet) []byte {
	payload := []byte{}
	for _, p := range packets {
		payload = append(payload, p.Data...)
	}
	return payload
}

func (v Vector) expected() (e Expectation, err error) {
	file, err := os.Open(v.path(expectedSuffix))
	if errors.Is(err, os.ErrNotExist) {
		return e, errors.New("there is no expected result: make one with --record")
	}
	if err != nil {
		return e, err
	}
	defer file.Close()
	e.Packets = -1
	decoded := textfile.NewReader(io.LimitReader(file, 4*maxVectorPayload))
	if err := json.NewDecoder(decoded).Decode(&e); err != nil {
		return e, fmt.Errorf("the expected result is not valid: %w", err)
	}
	switch {
	case e.Packets < 0 || e.Payload == nil && e.Packets > 0 && !e.AtLeast:
		return e, errors.New(`the expected result needs "packets" and "payload"`)
	case !e.SNR.valid() || !e.CFO.valid():
		return e, errors.New(`"snr_db" and "cfo_hz" each take [low, high]`)
	}
	return e, nil
}

// check says how some packets fall short of the expectation.
func (e Expectation) check(got []Packet) error {
	decoded := text.Plural(len(got), "packet")
	switch {
	case e.AtLeast && len(got) < e.Packets:
		return fmt.Errorf("%s decoded, not at least %d", decoded, e.Packets)
	case !e.AtLeast && len(got) != e.Packets:
		return fmt.Errorf("%s decoded, not %d", decoded, e.Packets)
	case e.AtLeast && !spell(got, e.Payload), !e.AtLeast && !bytes.Equal(payloadOf(got), e.Payload):
		return errors.New("the payload differs from the expected one")
	}
	outside := slices.DeleteFunc(slices.Clone(got), func(p Packet) bool { return e.SNR.hold(p.SNR) && e.CFO.hold(p.CFO) })
	switch {
	case len(got)-len(outside) >= e.Packets:
		return nil
	case !e.SNR.hold(outside[0].SNR):
		return fmt.Errorf("a packet's SNR is %.1f dB, not from %g to %g", outside[0].SNR, e.SNR[0], e.SNR[1])
	}
	return fmt.Errorf("a packet's carrier is off by %.1f Hz, not from %g to %g", outside[0].CFO, e.CFO[0], e.CFO[1])
}

// spell reports whether some of the packets, in their order, make up the payload.
func spell(packets []Packet, payload []byte) bool {
	const mostWays = 256 // that are kept, the furthest ones; only equal packets give several
	reached := map[int]bool{0: true}
	for _, p := range packets {
		offsets := slices.Sorted(maps.Keys(reached))
		for i, offset := range offsets {
			if i < len(offsets)-mostWays {
				delete(reached, offset)
			} else if bytes.HasPrefix(payload[offset:], p.Data) {
				reached[offset+len(p.Data)] = true
			}
		}
	}
	return reached[len(payload)]
}
