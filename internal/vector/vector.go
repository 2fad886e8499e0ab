// Package vector reads, writes and checks test vectors: captures with the
// payloads that they must decode to.
package vector

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"

	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/outfile"
	"github.com/pilotless-sdr/pilotless/internal/text"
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

// Sent is the flags of tx.
type Sent struct {
	Mode   string `json:"mode,omitempty"` // unless there is a Code
	Packet int    `json:"packet"`
	Gap    int    `json:"gap"`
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
func (v Vector) open(ctx context.Context, o iq.Options, retune func(int64, iq.Info)) (iq.Source, iq.Info, error) {
	o.Retune = retune
	source, err := frontend.OpenSource(ctx, string(v), o)
	if err != nil {
		return nil, iq.Info{}, err
	}
	info := source.Info()
	info.SymbolRate = cmp.Or(info.SymbolRate, o.SymbolRate, iq.DefaultSymbolRate)
	return source, info, nil
}

// decode returns what the capture holds. If the members of an archive prove to have
// further waveforms, it starts again and listens for them all.
func (v Vector) decode(ctx context.Context, tune Tuning, spec string) ([]Packet, error) {
	var members []modem.Waveform
	got, err := v.receive(ctx, tune, spec, nil, func(_ int64, member iq.Info) {
		member.SymbolRate = cmp.Or(member.SymbolRate, iq.DefaultSymbolRate)
		if w := tune.Config(member, nil).Waveform; !slices.Contains(members, w) {
			members = append(members, w)
		}
	})
	if err != nil || members == nil {
		return got, err
	}
	return v.receive(ctx, tune, spec, members, nil)
}

func (v Vector) receive(ctx context.Context, tune Tuning, spec string, others []modem.Waveform, retune func(int64, iq.Info)) (got []Packet, err error) {
	custom, err := modeOf("", spec)
	if err != nil {
		return got, err
	}
	source, info, err := v.open(ctx, tune.Options, retune)
	if err != nil {
		return got, err
	}
	defer source.Close()
	config := tune.Config(info, custom)
	for _, w := range others {
		if w != config.Waveform {
			config.Others = append(config.Others, w)
		}
	}
	receiver, err := modem.NewReceiver(config)
	if err != nil {
		return got, err
	}
	size := 0
	err = receiver.Receive(ctx, source, func(b modem.Burst) error {
		if b.Err == nil {
			got = append(got, Packet{b.Data, b.SNR, b.CFO})
			size += len(b.Data)
		}
		if size > maxVectorPayload {
			return errors.New("a vector holds at most 16 MiB of payload")
		}
		return nil
	})
	return got, err
}

// Adopt makes what the capture decodes to today, with some flags, the least that it must
// decode to. It refuses a capture in which nothing decodes, unless that is wanted.
func (v Vector) Adopt(ctx context.Context, parse Parser, flags string, nothing bool) error {
	tune, err := parse(flags)
	if err != nil {
		return err
	}
	got, err := v.decode(ctx, tune, tune.Code)
	switch {
	case err != nil:
		return err
	case len(got) == 0 && !nothing:
		return errors.New("nothing decodes; --nothing records that")
	}
	return v.expect(ctx, Expectation{Flags: flags, Packets: len(got), AtLeast: len(got) > 0, Payload: payloadOf(got)})
}

// Verify checks what the capture decodes to and, if it is clean, that today's
// transmitter sends the same samples. It returns the packets, whatever its verdict.
func (v Vector) Verify(ctx context.Context, parse Parser) ([]Packet, error) {
	want, err := v.expected()
	if err != nil {
		return nil, err
	}
	tune, err := parse(want.Flags)
	if err != nil {
		return nil, fmt.Errorf("its flags: %w", err)
	}
	got, err := v.decode(ctx, tune, cmp.Or(want.Code, tune.Code))
	if err == nil {
		err = want.check(got)
	}
	if err == nil && want.Sent != nil {
		err = v.verifySent(ctx, tune, want)
	}
	return got, err
}

// sampleTolerance allows for 8-bit samples.
const sampleTolerance = 0.015

// verifySent transmits the payload again and compares the samples.
func (v Vector) verifySent(ctx context.Context, tune Tuning, e Expectation) error {
	mode, err := modeOf(e.Sent.Mode, e.Code)
	if err != nil {
		return err
	}
	source, info, err := v.open(ctx, tune.Options, nil)
	if err != nil {
		return err
	}
	defer source.Close()
	tuned := tune.Config(info, mode)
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

// A Tuning is how a capture is read and received.
type Tuning struct {
	Options iq.Options
	Code    string // the spec of an inner code outside the mode table
	Config  func(info iq.Info, custom *modem.Mode) modem.ReceiverConfig
}

// A Parser returns the tuning that some flags of rx ask for.
type Parser func(flags string) (Tuning, error)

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
