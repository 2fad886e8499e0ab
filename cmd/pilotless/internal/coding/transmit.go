package coding

import (
	"io"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/modem"
)

// Transmit sends an input as one stream, and returns its length.
func (f PacketFlags) Transmit(sink modem.Sink, w modem.Waveform, mode *modem.Mode, in io.Reader) (bytes int64, err error) {
	tx, err := f.Transmitter(sink, w)
	if err != nil {
		return 0, err
	}
	stream, err := tx.Stream(mode, int(f.Bytes))
	if err != nil {
		return 0, cli.AsUsage(err)
	}
	bytes, err = io.Copy(stream, in)
	if err != nil {
		return bytes, err
	}
	return bytes, stream.Close()
}

// Transmitter returns one that leaves --gap between bursts.
func (f PacketFlags) Transmitter(sink modem.Sink, w modem.Waveform) (*modem.Transmitter, error) {
	tx, err := modem.NewTransmitter(sink, w)
	if err != nil {
		return nil, cli.AsUsage(err)
	}
	tx.Gap = int(f.Gap)
	return tx, nil
}

// Count returns how many packets a stream of so many bytes takes.
func (f PacketFlags) Count(bytes int64) int64 {
	size := int64(f.PacketBytes())
	return max((bytes+size-1)/size, 1)
}

type SinkFunc func(src [][]complex64) error

func (f SinkFunc) Write(src [][]complex64) error { return f(src) }
