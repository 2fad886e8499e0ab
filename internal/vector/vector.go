// Package vector reads, writes and checks test vectors: captures with the
// payloads that they must decode to.
package vector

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
	"path/filepath"
	"slices"

	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/outfile"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/internal/textfile"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A Vector is the path of a capture, or the stem of a SigMF pair. Its expected result
// lies beside it.
type Vector string

const (
	metaSuffix     = ".sigmf-meta"
	expectedSuffix = ".expected.json"

	maxVectorPayload = 16 << 20 // bytes
)

func (v Vector) path(suffix string) string { return string(v) + suffix }

// An Expectation is the content of a vector's expected result.
type Expectation struct {
	Packets int    `json:"packets"`
	Payload []byte `json:"payload"`        // of all packets, in order
	Code    string `json:"code,omitempty"` // if outside the mode table

	// Sent, in a clean vector, says how tx makes the capture from Payload.
	Sent *Sent `json:"sent,omitempty"`
}

// Sent is the flags of tx.
type Sent struct {
	Mode   string `json:"mode,omitempty"` // unless there is a Code
	Packet int    `json:"packet"`
	Gap    int    `json:"gap"`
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
	decoded := textfile.NewReader(io.LimitReader(file, 4*maxVectorPayload))
	if err := json.NewDecoder(decoded).Decode(&e); err != nil {
		return e, fmt.Errorf("the expected result is not valid: %w", err)
	}
	if e.Packets < 0 || e.Payload == nil {
		return e, errors.New(`the expected result needs "packets" and "payload"`)
	}
	return e, nil
}

func (v Vector) expect(ctx context.Context, e Expectation) error {
	file, err := outfile.Create(ctx, v.path(expectedSuffix))
	if err != nil {
		return err
	}
	defer file.Abort()
	encoder := json.NewEncoder(file)
	encoder.SetIndent("", "  ")
	return cmp.Or(encoder.Encode(e), file.Close())
}

// open opens the capture. retune, unless nil, is told of each later member of an archive.
func (v Vector) open(ctx context.Context, retune func(int64, iq.Info)) (iq.Source, iq.Info, error) {
	source, err := frontend.OpenSource(ctx, string(v), iq.Options{Retune: retune})
	if err != nil {
		return nil, iq.Info{}, err
	}
	info := source.Info()
	info.SymbolRate = cmp.Or(info.SymbolRate, iq.DefaultSymbolRate)
	return source, info, nil
}

// decode returns what the capture holds. If the members of an archive prove to have
// further waveforms, it starts again and listens for them all.
func (v Vector) decode(ctx context.Context, tune Tuning, spec string) (Expectation, error) {
	var members []modem.Waveform
	got, err := v.receive(ctx, tune, spec, nil, func(_ int64, member iq.Info) {
		member.SymbolRate = cmp.Or(member.SymbolRate, iq.DefaultSymbolRate)
		if w := tune(member, nil).Waveform; !slices.Contains(members, w) {
			members = append(members, w)
		}
	})
	if err != nil || members == nil {
		return got, err
	}
	return v.receive(ctx, tune, spec, members, nil)
}

func (v Vector) receive(ctx context.Context, tune Tuning, spec string, others []modem.Waveform, retune func(int64, iq.Info)) (Expectation, error) {
	got := Expectation{Payload: []byte{}, Code: spec}
	custom, err := modeOf("", spec)
	if err != nil {
		return got, err
	}
	source, info, err := v.open(ctx, retune)
	if err != nil {
		return got, err
	}
	defer source.Close()
	config := tune(info, custom)
	for _, w := range others {
		if w != config.Waveform {
			config.Others = append(config.Others, w)
		}
	}
	receiver, err := modem.NewReceiver(config)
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

// Adopt makes what the capture decodes to today its expected result.
func (v Vector) Adopt(ctx context.Context, tune Tuning) error {
	got, err := v.decode(ctx, tune, "")
	if err == nil && got.Packets == 0 {
		err = errors.New("nothing decodes")
	}
	if err != nil {
		return err
	}
	return v.expect(ctx, got)
}

// Verify checks what the capture decodes to and, if it is clean, that today's
// transmitter sends the same samples.
func (v Vector) Verify(ctx context.Context, tune Tuning) error {
	want, err := v.expected()
	if err != nil {
		return err
	}
	got, err := v.decode(ctx, tune, want.Code)
	switch {
	case err != nil:
		return err
	case got.Packets != want.Packets:
		return fmt.Errorf("%s decoded, not %d", text.Plural(got.Packets, "packet"), want.Packets)
	case !bytes.Equal(got.Payload, want.Payload):
		return errors.New("the payload differs from the expected one")
	case want.Sent != nil:
		return v.verifySent(ctx, tune, want)
	}
	return nil
}

// sampleTolerance allows for 8-bit samples.
const sampleTolerance = 0.015

// verifySent transmits the payload again and compares the samples.
func (v Vector) verifySent(ctx context.Context, tune Tuning, e Expectation) error {
	mode, err := modeOf(e.Sent.Mode, e.Code)
	if err != nil {
		return err
	}
	source, info, err := v.open(ctx, nil)
	if err != nil {
		return err
	}
	defer source.Close()
	tuned := tune(info, mode)
	recorded, compared := make([][]complex64, info.Channels), int64(0)
	compare := sinkFunc(func(sent [][]complex64) error {
		for done := 0; done < len(sent[0]); {
			for a := range recorded {
				recorded[a] = append(recorded[a][:0], sent[a][done:]...)
			}
			n, err := source.Read(recorded)
			if err != nil && n == 0 {
				return fmt.Errorf("the transmitter now sends more than the capture's %s: %w", text.Plural(compared, "sample"), err)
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
	if err := e.transmit(compare, tuned.Waveform, mode); err != nil {
		return err
	}
	if compared != info.Samples {
		return fmt.Errorf("the transmitter now sends %s, not %d", text.Plural(compared, "sample"), info.Samples)
	}
	return nil
}

// At returns the vector of a name in a folder.
func At(dir, name string) Vector {
	path, err := filepath.Abs(filepath.Join(dir, name)) // so that no name reads as a radio's
	if err != nil {
		return Vector(filepath.Join(dir, name))
	}
	return Vector(path)
}

// A Tuning returns the settings of a receiver for a capture.
type Tuning func(info iq.Info, custom *modem.Mode) modem.ReceiverConfig

// Recorded reports whether the vector has an expected result, valid or not.
func (v Vector) Recorded() bool {
	_, err := os.Lstat(v.path(expectedSuffix))
	return !errors.Is(err, os.ErrNotExist)
}

// Write makes the capture from what fill writes, and then the expected result.
func (v Vector) Write(ctx context.Context, o iq.Options, e Expectation, fill func(modem.Sink) error) error {
	sink, err := frontend.CreateSink(ctx, v.path(metaSuffix), o)
	if err != nil {
		return err
	}
	defer sink.Abort()
	if err := fill(sink); err != nil {
		return err
	}
	if err := sink.Close(); err != nil {
		return err
	}
	return v.expect(ctx, e)
}

func modeOf(name, spec string) (*modem.Mode, error) {
	if spec != "" {
		return modem.ModeFor(spec)
	}
	return modem.ModeNamed(cmp.Or(name, modem.Modes()[0].Name()))
}

func (e Expectation) transmit(sink modem.Sink, w modem.Waveform, mode *modem.Mode) error {
	tx, err := modem.NewTransmitter(sink, w)
	if err != nil {
		return err
	}
	tx.Gap = e.Sent.Gap
	stream, err := tx.Stream(mode, e.Sent.Packet)
	if err != nil {
		return err
	}
	if _, err := stream.Write(e.Payload); err != nil {
		return err
	}
	return stream.Close()
}

type sinkFunc func(src [][]complex64) error

func (f sinkFunc) Write(src [][]complex64) error { return f(src) }
