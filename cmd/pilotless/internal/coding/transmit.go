package coding

import (
	"io"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/modem"
)

// Transmit sends an input as one stream, and returns its length.
func (f PacketFlags) Transmit(sink modem.Sink, w modem.Waveform, mode *modem.Mode, in io.Reader) (bytes int64, err error) {
	tx, err := modem.NewTransmitter(sink, w)
	if err != nil {
		return 0, cli.AsUsage(err)
	}
	tx.Gap = int(f.Gap)
	stream, err := tx.Stream(mode, int(f.Bytes))
	if err != nil {
		return 0, cli.AsUsage(err)
	}
	for buffer := make([]byte, f.Bytes); ; {
		n, readErr := in.Read(buffer)
		if _, err := stream.Write(buffer[:n]); err != nil {
			return bytes, err
		}
		bytes += int64(n)
		if readErr == io.EOF {
			return bytes, stream.Close()
		}
		if readErr != nil {
			return bytes, readErr
		}
	}
}

// Count returns how many packets a stream of so many bytes takes.
func (f PacketFlags) Count(bytes int64) int64 {
	return max((bytes+int64(f.Bytes)-1)/int64(f.Bytes), 1)
}

type SinkFunc func(src [][]complex64) error

func (f SinkFunc) Write(src [][]complex64) error { return f(src) }
