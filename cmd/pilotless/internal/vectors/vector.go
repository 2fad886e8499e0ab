package vectors

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/cmplx"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/coding"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/frontend/outfile"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A vector is the path, less the suffixes, of a capture and its expected result.
type vector string

const (
	metaSuffix     = ".sigmf-meta"
	dataSuffix     = ".sigmf-data"
	expectedSuffix = ".expected.json"

	maxVectorPayload = 16 << 20 // bytes
)

func (v vector) path(suffix string) string { return string(v) + suffix }

// An expectation is the content of a vector's expected result.
type expectation struct {
	Packets int    `json:"packets"`
	Payload []byte `json:"payload"`        // of all packets, in order
	Code    string `json:"code,omitempty"` // if outside the mode table

	// Sent, in a clean vector, says how tx makes the capture from Payload.
	Sent *sentWith `json:"sent,omitempty"`
}

type sentWith struct {
	Mode   string    `json:"mode,omitempty"` // unless there is a Code
	Packet cli.Count `json:"packet"`
	Gap    cli.Count `json:"gap"`
}

func (v vector) expected() (e expectation, err error) {
	file, err := os.Open(v.path(expectedSuffix))
	if errors.Is(err, os.ErrNotExist) {
		return e, errors.New("there is no expected result: make one with --record")
	}
	if err != nil {
		return e, err
	}
	defer file.Close()
	text := transform.NewReader(io.LimitReader(file, 4*maxVectorPayload), unicode.BOMOverride(transform.Nop))
	if err := json.NewDecoder(text).Decode(&e); err != nil {
		return e, fmt.Errorf("the expected result is not valid: %w", err)
	}
	if e.Packets < 0 || e.Payload == nil {
		return e, errors.New(`the expected result needs "packets" and "payload"`)
	}
	return e, nil
}

func (v vector) expect(ctx context.Context, e expectation) error {
	file, err := outfile.Create(ctx, v.path(expectedSuffix))
	if err != nil {
		return err
	}
	defer file.Abort()
	encoder := json.NewEncoder(file)
	encoder.SetIndent("", "  ")
	return cmp.Or(encoder.Encode(e), file.Close())
}

func (v vector) open(ctx context.Context) (iq.Source, iq.Info, error) {
	source, err := frontend.OpenSource(ctx, v.path(metaSuffix), iq.Options{})
	if err != nil {
		return nil, iq.Info{}, err
	}
	info := source.Info()
	info.SymbolRate = cmp.Or(info.SymbolRate, iq.DefaultSymbolRate)
	return source, info, nil
}

// decode returns what the capture holds.
func (v vector) decode(ctx context.Context, spec string) (expectation, error) {
	got := expectation{Payload: []byte{}, Code: spec}
	custom, err := coding.ModeFlags{Spec: spec}.Mode()
	if err != nil {
		return got, err
	}
	source, info, err := v.open(ctx)
	if err != nil {
		return got, err
	}
	defer source.Close()
	receiver, err := modem.NewReceiver(stream.MaxCFOFlag{}.Config(info, custom))
	if err != nil {
		return got, err
	}
	err = receiver.Receive(ctx, source, func(b modem.Burst) error {
		if b.Err == nil {
			got.Packets, got.Payload = got.Packets+1, append(got.Payload, b.Data...)
		}
		if len(got.Payload) > maxVectorPayload {
			return errors.New("a vector holds at most 16 MiB of payload")
		}
		return nil
	})
	return got, err
}

// adopt makes what the capture decodes to today its expected result.
func (v vector) adopt(ctx context.Context) error {
	got, err := v.decode(ctx, "")
	if err == nil && got.Packets == 0 {
		err = errors.New("nothing decodes")
	}
	if err != nil {
		return err
	}
	return v.expect(ctx, got)
}

func (v vector) verify(ctx context.Context) error {
	want, err := v.expected()
	if err != nil {
		return err
	}
	got, err := v.decode(ctx, want.Code)
	switch {
	case err != nil:
		return err
	case got.Packets != want.Packets:
		return fmt.Errorf("%s decoded, not %d", cli.Plural(got.Packets, "packet"), want.Packets)
	case !bytes.Equal(got.Payload, want.Payload):
		return errors.New("the payload differs from the expected one")
	case want.Sent != nil:
		return v.verifySent(ctx, want)
	}
	return nil
}

// sampleTolerance allows for 8-bit samples.
const sampleTolerance = 0.015

// verifySent transmits the payload again and compares the samples.
func (v vector) verifySent(ctx context.Context, e expectation) error {
	packets := coding.PacketFlags{ModeFlags: coding.ModeFlags{Name: e.Sent.Mode, Spec: e.Code}, Bytes: e.Sent.Packet, Gap: e.Sent.Gap}
	mode, err := packets.Mode()
	if err != nil {
		return err
	}
	source, info, err := v.open(ctx)
	if err != nil {
		return err
	}
	defer source.Close()
	recorded, compared := make([][]complex64, info.Channels), int64(0)
	compare := coding.SinkFunc(func(sent [][]complex64) error {
		for done := 0; done < len(sent[0]); {
			for a := range recorded {
				recorded[a] = append(recorded[a][:0], sent[a][done:]...)
			}
			n, err := source.Read(recorded)
			if err != nil && n == 0 {
				return fmt.Errorf("the transmitter now sends more than the capture's %s: %w", cli.Plural(compared, "sample"), err)
			}
			for a, x := range recorded {
				for i, was := range x[:n] {
					if !(cmplx.Abs(complex128(was-sent[a][done+i])) <= sampleTolerance) {
						return fmt.Errorf("the transmitter now sends something else at sample %d", compared+int64(i))
					}
				}
			}
			done, compared = done+n, compared+int64(n)
		}
		return nil
	})
	if _, err := packets.Transmit(compare, stream.WaveformOf(info), mode, bytes.NewReader(e.Payload)); err != nil {
		return err
	}
	if compared != info.Samples {
		return fmt.Errorf("the transmitter now sends %s, not %d", cli.Plural(compared, "sample"), info.Samples)
	}
	return nil
}
