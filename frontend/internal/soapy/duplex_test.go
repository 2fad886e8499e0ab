package soapy

import (
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/internal/standin"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// A radioModel is a full-duplex radio on synctest's clock, because the margins under
// test are a few ms and a real computer stalls for longer. It takes a sample each µs.
// It hears its own signal as 1, and an answer as −1 after the link's turnaround.
type radioModel struct {
	block   time.Duration // of the samples that arrive together
	network time.Duration // delay of what it receives
	stop    time.Duration // that stopping the transmit stream takes
	stamps  bool

	epoch time.Time
	heard int64 // samples read

	mu             sync.Mutex
	written        int64 // where the next sample goes; 0 between bursts
	ownFrom, ownTo int64
}

const modelLatency, modelTurnaround, modelAnswer = 3000, 50_000, 1000 // µs

func (m *radioModel) now() int64 { return time.Since(m.epoch).Microseconds() }

func (m *radioModel) write(_ handle, _ streamHandle, buffers **complex64, n int, _ *int32, _, _ int64) int32 {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.written == 0 {
		m.written = m.now() + modelLatency
		m.ownFrom = m.written
	}
	for _, v := range unsafe.Slice(*buffers, n) {
		m.written++
		if v != 0 {
			m.ownTo = m.written
		}
	}
	return int32(n)
}

func (m *radioModel) deactivate(handle, streamHandle, int32, int64) int32 {
	m.mu.Lock()
	m.written = 0
	m.mu.Unlock()
	time.Sleep(m.stop)
	return 0
}

func (m *radioModel) read(_ handle, _ streamHandle, buffers **complex64, room int, flags *int32, timeNs *int64, _ int64) int32 {
	block := m.block.Microseconds()
	blockEnd := (m.heard/block + 1) * block
	time.Sleep(time.Duration(blockEnd-m.now())*time.Microsecond + m.network)
	if m.stamps {
		*flags, *timeNs = hasTime, m.heard*1000
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	x := unsafe.Slice(*buffers, min(int64(room), blockEnd-m.heard))
	for i := range x {
		sinceEnd := m.heard - m.ownTo
		switch {
		case m.heard >= m.ownFrom && sinceEnd < 0:
			x[i] = 1
		case m.ownTo > 0 && sinceEnd >= modelTurnaround && sinceEnd < modelTurnaround+modelAnswer:
			x[i] = -1
		default:
			x[i] = 0
		}
		m.heard++
	}
	return int32(len(x))
}

func (m *radioModel) open(t *testing.T) iq.Duplex {
	m.epoch = time.Now()
	l := &library{
		read: m.read, write: m.write, deactivate: m.deactivate,
		hasTime:     func(handle, string) bool { return m.stamps },
		time:        func(handle, string) int64 { return m.now() * 1000 },
		activate:    func(handle, streamHandle, int32, int64, int) int32 { return 0 },
		readStatus:  func(handle, streamHandle, *int, *int32, *int64, int64) int32 { return notSupported },
		closeStream: func(handle, streamHandle) int32 { return 0 },
		unmake:      func(handle) int32 { return 0 },
	}
	d := &driver{device: &device{lib: l}, info: iq.Info{Rate: 1e6, Channels: 1, Live: true}, fullDuplex: true, mute: mute{epoch: m.epoch}}
	d.queue = live.NewQueue(pcm.CF32, d.info, iq.Options{})
	d.in = &stream{device: d.device, direction: rx, samples: [][]complex64{make([]complex64, minChunk)}}
	d.out = &stream{device: d.device, direction: tx, samples: [][]complex64{make([]complex64, minChunk)}}
	duplex, err := live.Start(t.Context(), d, d.queue, pcm.CF32, d.info, live.Directions{Receive: true, Transmit: true})
	check(t, err)
	return duplex
}

func TestFullDuplexHearsTheAnswerAndNotItself(t *testing.T) {
	for like, m := range map[string]*radioModel{
		"pluto": {block: 33 * time.Millisecond},
		"lime":  {block: time.Millisecond, stop: 100 * time.Millisecond, stamps: true},
		"usrp":  {block: time.Millisecond, network: 40 * time.Millisecond, stamps: true},
	} {
		synctest.Test(t, func(t *testing.T) {
			d := m.open(t)
			for turn := range 5 {
				check(t, d.Sink.Write([][]complex64{slices.Repeat([]complex64{1}, 50_000+7001*turn)}))
				check(t, d.Sink.Flush())
				heard, err := standin.Read(d.Source, 300_000)
				check(t, err)
				var own, answer int
				for _, v := range heard[0] {
					own += int(max(real(v), 0))
					answer += int(max(-real(v), 0))
				}
				if own != 0 || answer != modelAnswer {
					t.Errorf("%s, turn %d: heard %d samples of its own and %d of the answer", like, turn, own, answer)
				}
			}
			check(t, d.Sink.Close())
		})
	}
}
