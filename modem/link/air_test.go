package link_test

import (
	"bytes"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"sync"
	"testing"
	"testing/cryptotest"
	"testing/synctest"
	"time"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

const samplesPerSymbol = 2

func waveform(symbolRate float64) modem.ReceiverConfig {
	return modem.ReceiverConfig{Waveform: modem.Waveform{SampleRate: samplesPerSymbol * symbolRate, SymbolRate: symbolRate}}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// noisy returns a channel that only adds noise, at an Es/N0 in dB.
func noisy(snr float64) channel.Config {
	const amplitude = 0.55
	return channel.Config{Noise: amplitude * amplitude * samplesPerSymbol / math.Pow(10, snr/10)}
}

// twoPaths adds two equal paths a symbol apart that fade at fd·Ts = 1e-3.
func twoPaths(snr float64) channel.Config {
	c := noisy(snr)
	c.Paths, c.Doppler = []channel.Path{{Power: 1}, {Delay: samplesPerSymbol, Power: 1}}, 1e-3/samplesPerSymbol
	return c
}

func randomFile(size int) []byte {
	file := make([]byte, size)
	rand.NewChaCha8([32]byte{byte(size)}).Read(file)
	return file
}

// An output remembers whether it was closed.
type output struct {
	bytes.Buffer
	closed bool
}

func (o *output) Close() error {
	o.closed = true
	return nil
}

// onVirtualClock runs a test with seeded nonces, and with a clock that moves only
// when every goroutine waits. The test fails if it leaves one behind.
func onVirtualClock(t *testing.T, test func(t *testing.T)) {
	cryptotest.SetGlobalRandom(t, 1)
	synctest.Test(t, test)
}

// A radio is one of a half-duplex pair, whose samples move in step with the clock.
type radio struct {
	incoming chan []complex64
	closed   chan struct{}
	close    func()
	unread   []complex64

	mu       sync.Mutex
	outgoing modem.Buffer
	left     chan struct{} // closed when outgoing has run empty; nil while listening
}

const tickSymbols = 512

// radioPair returns two radios that hear each other through channels like c.
func radioPair(t *testing.T, symbolRate float64, c channel.Config) (pair [2]link.Radio) {
	var radios [2]*radio
	var channels [2]*channel.Channel
	for i := range radios {
		r := &radio{incoming: make(chan []complex64, 64), closed: make(chan struct{})}
		r.close = sync.OnceFunc(func() { close(r.closed) })
		c.Seed++
		radios[i], channels[i], pair[i] = r, must(channel.New(c)), link.Radio{Source: r, Sink: r, Config: waveform(symbolRate)}
	}
	stop := make(chan struct{})
	t.Cleanup(func() { close(stop) })
	go func() {
		for tick := time.Tick(time.Duration(tickSymbols / symbolRate * float64(time.Second))); ; {
			select {
			case <-stop:
				return
			case <-tick:
			}
			var sent [2][][]complex64
			var deaf [2]bool
			for i, r := range radios {
				sent[i], deaf[i] = r.emit()
			}
			for i, r := range radios {
				if !deaf[i] {
					select {
					case r.incoming <- channels[i].Append(nil, sent[1-i])[0]:
					default: // nobody reads
					}
				}
			}
		}
	}()
	return pair
}

func (r *radio) emit() (block [][]complex64, sending bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	block = [][]complex64{make([]complex64, tickSymbols*samplesPerSymbol)}
	if r.left == nil {
		return block, false
	}
	if _, err := r.outgoing.Read(block); err == io.EOF {
		close(r.left)
		r.outgoing, r.left = modem.Buffer{}, nil
	}
	return block, true
}

func (r *radio) Write(src [][]complex64) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.outgoing.Write(src)
}

func (r *radio) Flush() error {
	left := make(chan struct{})
	r.mu.Lock()
	r.left = left
	r.mu.Unlock()
	<-left
	return nil
}

func (r *radio) Read(dst [][]complex64) (int, error) {
	if len(r.unread) == 0 {
		select {
		case r.unread = <-r.incoming:
		case <-r.closed:
			return 0, net.ErrClosed
		}
	}
	n := copy(dst[0], r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

func (r *radio) Close() error {
	r.close()
	return nil
}
