package oneway

import (
	"bytes"
	"context"
	"io"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

const (
	// stallTime is how long the input may be silent before what waits is sent.
	stallTime = 200 * time.Millisecond

	// pauseSymbols of silence carry a burst through the filters and the search of
	// a receiver that reads a pipe, where no samples come between bursts.
	pauseSymbols = 4096
)

// A feeder passes input to a sink as it comes.
type feeder struct {
	stream.Turns
	ctx    context.Context
	packet int  // bytes
	lines  bool // a newline ends a packet
	prompt bool // someone waits for the samples, and the input may stall

	identifier *link.Identifier // in front of the feeder

	paused int64 // the sample at which the last pause ended
}

// Write refuses samples once the context has ended.
func (f *feeder) Write(src [][]complex64) error {
	if err := f.ctx.Err(); err != nil {
		return err
	}
	return f.Turns.Write(src)
}

// feed sends an input as one stream, and returns its length.
func (f *feeder) feed(w *modem.StreamWriter, in io.Reader) (size int64, err error) {
	for buffer := make([]byte, f.packet); ; {
		n, readErr := f.read(w, in, buffer)
		if err := f.send(w, buffer[:n]); err != nil {
			return size, err
		}
		size += int64(n)
		if readErr == io.EOF {
			return size, w.Close()
		}
		if readErr != nil {
			return size, readErr
		}
	}
}

// read lets nothing that could leave wait behind an input that stalls.
func (f *feeder) read(w *modem.StreamWriter, in io.Reader, buffer []byte) (int, error) {
	if !f.prompt && !f.lines {
		return in.Read(buffer)
	}
	released, resumed := make(chan error, 1), make(chan struct{})
	stall := time.AfterFunc(stallTime, func() {
		var err error
		if w.Buffered() == f.packet {
			err = w.Flush()
		}
		if err == nil {
			err = f.pause()
		}
		if err == nil {
			err = f.idle(resumed)
		}
		released <- err
	})
	n, err := in.Read(buffer)
	close(resumed)
	if !stall.Stop() {
		if err := <-released; err != nil {
			return 0, err
		}
	}
	return n, err
}

// idle waits for the input to resume. If that takes long, a radio ends with its call sign meanwhile.
func (f *feeder) idle(resumed <-chan struct{}) error {
	if !f.Sink.Info().Live {
		return nil
	}
	select {
	case <-resumed:
		return nil
	case <-time.After(link.IdleTime):
	}
	if err := f.identifier.End(); err != nil {
		return err
	}
	return f.Flush()
}

func (f *feeder) send(w *modem.StreamWriter, data []byte) error {
	if end := bytes.LastIndexByte(data, '\n') + 1; f.lines && end > 0 {
		if _, err := w.Write(data[:end]); err != nil {
			return err
		}
		if err := w.Flush(); err != nil {
			return err
		}
		if end == len(data) && end < f.packet { // all that the input had
			return f.pause()
		}
		data = data[end:]
	}
	if _, err := w.Write(data); err != nil {
		return err
	}
	return f.endBurst()
}

// endBurst is called where a burst has ended.
func (f *feeder) endBurst() error {
	f.identifier.Between()
	return f.Between()
}

// pause gets every burst so far to its receiver.
func (f *feeder) pause() error {
	f.identifier.Between()
	if f.Samples == f.paused {
		return nil
	}
	if info := f.Sink.Info(); f.prompt && !info.Live {
		if err := f.silence(int64(pauseSymbols*info.Rate/info.SymbolRate), info.Channels); err != nil {
			return err
		}
	}
	f.paused = f.Samples
	return f.Flush()
}

func (f *feeder) silence(samples int64, channels int) error {
	zeros, block := make([]complex64, 1<<14), make([][]complex64, channels)
	for ; samples > 0; samples -= int64(len(block[0])) {
		for a := range block {
			block[a] = zeros[:min(samples, int64(len(zeros)))]
		}
		if err := f.Write(block); err != nil {
			return err
		}
	}
	return nil
}
