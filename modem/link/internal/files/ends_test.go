package files

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ethertest"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

var errKilled = errors.New("killed")

func settingsOf(e *ethertest.Ether) arq.Settings {
	return arq.Settings{
		Packet: 200, Window: wire.MaxWindow, Queue: 1 << 18, Waveform: modem.Waveform{SampleRate: 4 * e.SymbolRate, SymbolRate: e.SymbolRate},
		Turnaround: 50 * time.Millisecond, AckTimeout: 500 * time.Millisecond, Timeout: 30 * time.Second, Wait: 90 * time.Second,
		Rand: e.Rand, Entropy: rand.NewChaCha8([32]byte{byte(e.Rand.Uint32())}),
	}
}

// An output is a file in memory that remembers whether it was closed.
type output struct {
	data       []byte
	place      int
	closed     int
	closeError error
	room       int // of the disk; 0 for no limit
}

var errFull = errors.New("the disk is full")

func (o *output) Write(p []byte) (int, error) {
	if o.room > 0 && o.place+len(p) > o.room {
		return 0, errFull
	}
	o.data = append(o.data, make([]byte, max(o.place+len(p)-len(o.data), 0))...)
	o.place += copy(o.data[o.place:], p)
	return len(p), nil
}

func (o *output) Read(p []byte) (int, error) {
	n, err := bytes.NewReader(o.data[o.place:]).Read(p)
	o.place += n
	return n, err
}

func (o *output) Seek(_ int64, whence int) (int64, error) {
	o.place = 0
	if whence == io.SeekEnd {
		o.place = len(o.data)
	}
	return int64(o.place), nil
}

func (o *output) Truncate(size int64) error {
	o.data = o.data[:size]
	return nil
}

func (o *output) Close() error {
	o.closed++
	return o.closeError
}

// An end is a program in an ether. Its error is errKilled until it returns.
type end struct {
	*ethertest.Node
	err error
}

func start(t testing.TB, e *ethertest.Ether, s arq.Settings, at time.Duration, program func(Station) error) *end {
	n := &end{err: errKilled}
	script := NewScript(arq.NewPort(s), func(station Station) { n.err = program(station) })
	t.Cleanup(func() { script.Stop(errKilled) })
	n.Node = e.Join(script, at)
	return n
}

func inputOf(file []byte) Input { return Input{Size: int64(len(file)), Reader: bytes.NewReader(file)} }

// pipeOf returns an input that cannot seek.
func pipeOf(file []byte) Input { return Input{Size: -1, Reader: bytes.NewBuffer(file)} }

func senderOf(inputs ...Input) *Sender { return &Sender{Inputs: inputs} }

// A transfer is the two ends for one file.
type transfer struct {
	file     []byte
	sender   *Sender
	receiver *Receiver
	out      *output
	tx, rx   *end
}

func (p *transfer) startSender(t testing.TB, e *ethertest.Ether, s arq.Settings, at time.Duration) {
	p.sender = senderOf(inputOf(p.file))
	p.tx = start(t, e, s, at, p.sender.Run)
}

func (p *transfer) startReceiver(t testing.TB, e *ethertest.Ether, s arq.Settings, at time.Duration) {
	receiver, out := &Receiver{MaxSize: 1 << 30, Wait: s.Wait}, p.out
	p.receiver = receiver
	p.rx = start(t, e, s, at, func(station Station) error { return receiver.ReceiveOne(station, Output{out, out}) })
}

// startTransfer sends a file to a receiver that may hold something.
func startTransfer(t testing.TB, e *ethertest.Ether, s arq.Settings, file, held []byte, at time.Duration) *transfer {
	p := &transfer{file: file, out: &output{data: slices.Clone(held)}}
	p.startSender(t, e, s, at)
	p.startReceiver(t, e, s, at)
	return p
}

func (p *transfer) mustSucceed(t testing.TB) {
	t.Helper()
	if p.tx.err != nil || p.rx.err != nil || p.out.closed != 1 || !bytes.Equal(p.out.data, p.file) {
		t.Fatalf("sender: %v; receiver: %v; %d of %d bytes, closed %d times", p.tx.err, p.rx.err, len(p.out.data), len(p.file), p.out.closed)
	}
}

// bytesOnAir counts the stream's bytes in all packets that have been sent.
func bytesOnAir(e *ethertest.Ether) (n int) {
	for _, b := range e.Log {
		f, ok := wire.Parse(b.Data)
		if ok && f.Type.IsPacket() {
			n += len(f.StreamBytes())
		}
	}
	return n
}
