package folder

import (
	"io"
	"math"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

const (
	symbolRate  = 400
	tick        = 500 * time.Millisecond
	tickSamples = 2 * symbolRate / 2
)

var slowRadio = modem.ReceiverConfig{Waveform: modem.Waveform{SampleRate: 2 * symbolRate, SymbolRate: symbolRate}}

// A band is one frequency with any number of half-duplex radios. Its samples move in step with the clock.
type band struct {
	mu     sync.Mutex
	radios []*radio
	snr    float64 // dB, between any two stations
	noise  []complex64

	// overhear is given each tick's signals without noise, and who sent them.
	overhear func(samples []complex64, senders []string)
}

func newBand(t *testing.T, overhear func([]complex64, []string)) *band {
	b := &band{snr: 20, noise: make([]complex64, 1<<16), overhear: overhear}
	r := rand.New(rand.NewPCG(1, 1))
	for i := range b.noise {
		const amplitude = 0.55 // of the signal, which at two samples a symbol gives 0 dB
		b.noise[i] = complex64(complex(amplitude*r.NormFloat64(), amplitude*r.NormFloat64()))
	}
	stop := make(chan struct{})
	t.Cleanup(func() { close(stop) })
	go func() {
		for ticks := time.Tick(tick); ; {
			select {
			case <-stop:
				return
			case <-ticks:
				b.advance(r)
			}
		}
	}()
	return b
}

func (b *band) setSNR(dB float64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.snr = dB
}

func (b *band) advance(random *rand.Rand) {
	b.mu.Lock()
	defer b.mu.Unlock()
	sum := make([]complex64, tickSamples)
	var senders []string
	var listeners []*radio
	for _, r := range b.radios {
		if r.left == nil {
			listeners = append(listeners, r)
			continue
		}
		senders = append(senders, r.name)
		r.emit(sum)
	}
	b.overhear(sum, senders)
	gain := complex(float32(math.Pow(10, (b.snr-20)/20)), 0)
	for _, r := range listeners {
		heard := make([]complex64, tickSamples)
		noise := b.noise[random.IntN(len(b.noise)-tickSamples):]
		for i := range heard {
			heard[i] = gain*sum[i] + 0.1*noise[i]
		}
		select {
		case r.incoming <- heard:
		default: // nobody reads
		}
	}
}

// A radio is a link.Radio's source and sink. Once it is closed it is off the air, as if unplugged.
type radio struct {
	band     *band
	name     string
	incoming chan []complex64
	closed   chan struct{}
	unread   []complex64

	// Under the band's lock.
	outgoing modem.Buffer
	left     chan struct{} // closed when outgoing has run empty; nil while listening
}

func (b *band) join(name string) link.Radio {
	r := &radio{band: b, name: name, incoming: make(chan []complex64, 64), closed: make(chan struct{})}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.radios = append(b.radios, r)
	return link.Radio{Source: r, Sink: r, Config: slowRadio}
}

func (r *radio) emit(sum []complex64) {
	block := make([]complex64, len(sum))
	_, err := r.outgoing.Read([][]complex64{block})
	for i, v := range block {
		sum[i] += v
	}
	if err == io.EOF {
		close(r.left)
		r.outgoing, r.left = modem.Buffer{}, nil
	}
}

func (r *radio) Write(src [][]complex64) error {
	r.band.mu.Lock()
	defer r.band.mu.Unlock()
	return r.outgoing.Write(src)
}

func (r *radio) Flush() error {
	left := make(chan struct{})
	r.band.mu.Lock()
	r.left = left
	r.band.mu.Unlock()
	select {
	case <-left:
		return nil
	case <-r.closed:
		return net.ErrClosed
	}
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
	r.band.mu.Lock()
	defer r.band.mu.Unlock()
	i := slices.Index(r.band.radios, r)
	if i >= 0 {
		r.band.radios = slices.Delete(r.band.radios, i, i+1)
		close(r.closed)
	}
	return nil
}
