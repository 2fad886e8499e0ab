package link_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"flag"
	"io"
	"math/rand/v2"
	"net"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/kiss"
)

// A server is a running TNC, and its listener, whose connections are pipes.
type server struct {
	net.Listener // for Addr, which is never called
	dialled      chan net.Conn
	closed       chan struct{}
	close        func()

	stop func() (link.TNCStats, string) // the totals and the log
}

func (s *server) Accept() (net.Conn, error) {
	select {
	case conn := <-s.dialled:
		return conn, nil
	case <-s.closed:
		return nil, net.ErrClosed
	}
}

func (s *server) Close() error {
	s.close()
	return nil
}

func (s *server) dial() net.Conn {
	near, far := net.Pipe()
	s.dialled <- far
	synctest.Wait()
	return near
}

func serve(t *testing.T, radio link.Radio, c link.TNCConfig) *server {
	s := &server{dialled: make(chan net.Conn), closed: make(chan struct{})}
	s.close = sync.OnceFunc(func() { close(s.closed) })
	ctx, cancel := context.WithCancel(t.Context())
	var log strings.Builder
	c.Log = func(line string) { log.WriteString(line + "\n") }
	ended := make(chan link.TNCStats, 1)
	go func() {
		stats, err := link.ServeKISS(ctx, radio, s, c)
		if err != context.Canceled {
			t.Errorf("the TNC ended with %v", err)
		}
		ended <- stats
	}()
	synctest.Wait()
	s.stop = func() (link.TNCStats, string) {
		cancel()
		stats := <-ended
		return stats, log.String()
	}
	return s
}

func expect(t *testing.T, conn net.Conn, want string) {
	t.Helper()
	got := make([]byte, len(want))
	conn.SetReadDeadline(time.Now().Add(20 * time.Second))
	if _, err := io.ReadFull(conn, got); string(got) != want {
		t.Errorf("got %.40q, %v; want %.40q", got, err, want)
	}
}

func TestTNCDropsBadFramesAndServesEveryClient(t *testing.T) {
	onVirtualClock(t, func(t *testing.T) {
		radios := radioPair(t, 50e3, noisy(15))
		here := serve(t, radios[0], link.TNCConfig{Mode: must(modem.ModeNamed("fast"))})
		there := serve(t, radios[1], link.TNCConfig{})
		var clients []net.Conn
		for range 16 {
			clients = append(clients, there.dial())
		}
		if _, err := there.dial().Read(make([]byte, 1)); err != io.EOF {
			t.Errorf("the 17th client got %v", err)
		}
		good := "\xc0\x00a\xdb\xdc\xdb\xddb\xc0" + "\xc0\x00" + strings.Repeat("12345678", 1024) + "\xc0" // as long as Reticulum's
		bad := "\xc0\x00" + strings.Repeat("x", kiss.MaxFrame+1) + "\xc0\x00\xdbx\xc0\x10port 1\xc0"
		const ignored = "\xc0\x01\x1e\xc0\xff\xc0\x00\xc0"
		io.WriteString(here.dial(), bad+ignored+good)
		for _, c := range clients[1:] { // the first never reads
			expect(t, c, good)
		}
		sent, log := here.stop()
		received, _ := there.stop()
		if sent != (link.TNCStats{Sent: 2, Dropped: 3}) || received != (link.TNCStats{Received: 2}) || strings.Count(log, "lost a frame") != 1 {
			t.Errorf("here: %+v; there: %+v; log:\n%s", sent, received, log)
		}
	})
}

// Half-duplex radios that overlap lose both frames.
func TestTNCWaitsForAClearChannel(t *testing.T) {
	const alwaysPersist, fullDuplex = "\xc0\x02\xff\xc0", "\xc0\x05\x01\xc0"
	for command, want := range map[string]int64{alwaysPersist: 1, fullDuplex: 0} {
		onVirtualClock(t, func(t *testing.T) {
			radios := radioPair(t, 10e3, noisy(10))
			here, there := serve(t, radios[0], link.TNCConfig{}), serve(t, radios[1], link.TNCConfig{})
			io.WriteString(here.dial(), alwaysPersist+"\xc0\x00"+strings.Repeat("long", 200)+"\xc0") // for 2.8 s
			time.Sleep(1500 * time.Millisecond)
			io.WriteString(there.dial(), command+"\xc0\x00short\xc0")
			time.Sleep(5 * time.Second)
			a, _ := here.stop()
			if b, _ := there.stop(); a.Received != want || b.Sent != 1 {
				t.Errorf("after %q: here: %+v; there: %+v", command, a, b)
			}
		})
	}
}

func TestTNCMakesAFloodingClientWait(t *testing.T) {
	onVirtualClock(t, func(t *testing.T) {
		tnc := serve(t, radioPair(t, 10e3, noisy(10))[0], link.TNCConfig{})
		client := tnc.dial()
		client.SetWriteDeadline(time.Now().Add(100 * time.Millisecond))
		frame := "\xc0\x00" + strings.Repeat("x", 1000) + "\xc0"
		n, _ := io.WriteString(client, strings.Repeat(frame, 1000))
		stats, log := tnc.stop()
		if taken := int64(n / len(frame)); taken < 64 || taken > 80 || stats.Sent > 6 || stats.Sent+stats.Dropped != taken || !strings.Contains(log, "not sent") {
			t.Errorf("it took %d frames: %+v; log:\n%s", taken, stats, log)
		}
	})
}

func TestTNCReturnsTagsAndTransmitsNoWebRequest(t *testing.T) {
	onVirtualClock(t, func(t *testing.T) {
		radios := radioPair(t, 10e3, noisy(10))
		here, there := serve(t, radios[0], link.TNCConfig{}), serve(t, radios[1], link.TNCConfig{})
		far, near := there.dial(), here.dial()
		for _, request := range []string{"POST /" + strings.Repeat("x", 1000) + " HTTP/1.1\r\n\r\n", "\x16\x03\x01"} {
			io.WriteString(here.dial(), request+"\xc0\x00from a web page\xc0")
		}
		io.WriteString(near, "KISS ON\rRESTART\r\xc0\x0c\x07\xdb\xdctagged\xc0")
		expect(t, near, "\xc0\x0c\x07\xdb\xdc\xc0")
		expect(t, far, "\xc0\x00tagged\xc0")
		there.stop()
		if stats, _ := here.stop(); stats != (link.TNCStats{Sent: 1}) {
			t.Errorf("%+v", stats)
		}
	})
}

// AX.25 asks again after a few seconds. The radios here lack a sound card's lead-in
// and tail, which add 1.3 s at most.
func TestTNCAnswersInTimeAtAudioRates(t *testing.T) {
	onVirtualClock(t, func(t *testing.T) {
		radios, config := radioPair(t, 1800, noisy(15)), link.TNCConfig{Turnaround: 500 * time.Millisecond}
		here, there := serve(t, radios[0], config), serve(t, radios[1], config)
		near, far := here.dial(), there.dial()
		const frame = "\xc0\x00fifteen letters\xc0"
		for range 8 {
			time.Sleep(3 * time.Second)
			start := time.Now()
			io.WriteString(near, frame)
			expect(t, far, frame)
			io.WriteString(far, frame)
			expect(t, near, frame)
			if took := time.Since(start); took > 4600*time.Millisecond {
				t.Errorf("the round trip took %v", took)
			}
		}
		here.stop()
		there.stop()
	})
}

var (
	soak     = flag.Duration("soak", 4*time.Minute, "simulated time in TestSoak")
	soakRate = flag.Float64("soak-rate", 2400, "symbols/s in TestSoak")
)

// soakFrame returns the n-th frame from one side.
func soakFrame(side int, n uint32) []byte {
	random := rand.New(rand.NewPCG(uint64(side), uint64(n)))
	frame := binary.BigEndian.AppendUint32(nil, n)
	for range random.IntN(250) {
		frame = append(frame, byte(random.Uint32()))
	}
	return frame
}

// TestSoak runs two TNCs on a fading channel that their traffic keeps about half
// full. Each frame comes from a new client, and each TNC has one that never reads.
func TestSoak(t *testing.T) {
	onVirtualClock(t, func(t *testing.T) {
		radios := radioPair(t, *soakRate, twoPaths(3))
		talking, hush := context.WithTimeout(t.Context(), *soak)
		defer hush()
		var tncs [2]*server
		var listeners [2]net.Conn
		for side, mode := range []string{"robust", "fast"} {
			tncs[side] = serve(t, radios[side], link.TNCConfig{Mode: must(modem.ModeNamed(mode))})
			listeners[side] = tncs[side].dial()
			tncs[side].dial()
		}
		var talkers, readers sync.WaitGroup
		var offered, arrived [2]int64
		meanPause := time.Duration(20_000 / *soakRate * float64(time.Second))
		for side, tnc := range tncs {
			talkers.Go(func() { offered[side] = talk(talking, tnc, side, meanPause) })
			readers.Go(func() { arrived[side] = listen(t, listeners[1-side], side) })
		}
		var heap, goroutines []int
		for range 8 {
			time.Sleep(*soak / 8)
			synctest.Wait()
			heap, goroutines = append(heap, liveHeap()>>10), append(goroutines, runtime.NumGoroutine())
		}
		talkers.Wait()
		time.Sleep(3 * meanPause)
		stats := [2]link.TNCStats{}
		for side, tnc := range tncs {
			stats[side], _ = tnc.stop()
		}
		readers.Wait()

		t.Logf("frames offered %v, arrived %v; heap %v KiB; goroutines %v", offered, arrived, heap, goroutines)
		for side, s := range stats {
			if s.Sent != offered[side] || stats[1-side].Received != arrived[side] || arrived[side] < offered[side]/2 {
				t.Errorf("side %d offered %d frames and %d arrived: %+v", side, offered[side], arrived[side], stats)
			}
		}
		// Buffers grow to fit the longest burst, and a turn may be under way.
		const slackKiB = 2048
		if slices.Min(heap[4:]) > slices.Max(heap[:4])+slackKiB || slices.Min(goroutines[4:]) > slices.Max(goroutines[:4]) {
			t.Error("memory or goroutines grow")
		}
	})
}

func liveHeap() int {
	var m runtime.MemStats
	runtime.GC()
	runtime.GC() // empties the pools
	runtime.ReadMemStats(&m)
	return int(m.HeapAlloc)
}

// talk offers frames at random times until ctx ends, and returns how many.
func talk(ctx context.Context, tnc *server, side int, meanPause time.Duration) (n int64) {
	for random := rand.New(rand.NewPCG(uint64(side), 0)); ; n++ {
		select {
		case <-ctx.Done():
			return n
		case <-time.After(time.Duration(random.ExpFloat64() * float64(meanPause))):
		}
		near, far := net.Pipe()
		tnc.dialled <- far
		near.Write(kiss.Frame{Data: soakFrame(side, uint32(n))}.Append(nil))
		near.Close()
	}
}

// listen checks the frames from one side, and returns how many there were.
func listen(t *testing.T, conn net.Conn, side int) (count int64) {
	for frames, next := kiss.NewReader(conn, modem.MaxPacket), uint32(0); ; count++ {
		f, err := frames.Read()
		if err != nil {
			return count
		}
		n := binary.BigEndian.Uint32(f.Data)
		if n < next || !bytes.Equal(f.Data, soakFrame(side, n)) {
			t.Errorf("frame %d from side %d is wrong, repeated or out of order", n, side)
		}
		next = n + 1
	}
}

// A keyedSink is a sink with the settings of a sound card.
type keyedSink struct {
	iq.Keyer // for the methods that are never called
	*radio
	leadIn, tail time.Duration
}

func (k *keyedSink) LeadIn() time.Duration     { return k.leadIn }
func (k *keyedSink) Tail() time.Duration       { return k.tail }
func (k *keyedSink) Turnaround() time.Duration { return 10 * time.Millisecond }
func (k *keyedSink) Limit() time.Duration      { return 600 * time.Millisecond }
func (k *keyedSink) SetLeadIn(d time.Duration) { k.leadIn = d }
func (k *keyedSink) SetTail(d time.Duration)   { k.tail = d }

func TestTNCKeysARadioAndSendsOnTheLadder(t *testing.T) {
	onVirtualClock(t, func(t *testing.T) {
		radios := radioPair(t, 50e3, noisy(25))
		sink := &keyedSink{radio: radios[0].Sink.(*radio)}
		radios[0].Sink = sink
		here, there := serve(t, radios[0], link.TNCConfig{Mode: must(modem.ModeNamed("qam64-3.3"))}), serve(t, radios[1], link.TNCConfig{})
		client := there.dial()
		frame := func(bytes int) string { return "\xc0\x00" + strings.Repeat("x", bytes) + "\xc0" }
		io.WriteString(here.dial(), "\xc0\x01\x1e\xc0\x04\x05\xc0"+frame(2000)+frame(1)+frame(800)) // 2500 symbols are allowed
		expect(t, client, frame(2000)+frame(1)+frame(800))
		there.stop()
		if stats, _ := here.stop(); stats.Dropped != 0 || sink.leadIn != 300*time.Millisecond || sink.tail != 50*time.Millisecond {
			t.Errorf("%+v, with a lead-in of %v and a tail of %v", stats, sink.leadIn, sink.tail)
		}
	})
}

func TestTNCSplitsAFrameThatIsTooLongForABriefMode(t *testing.T) {
	onVirtualClock(t, func(t *testing.T) {
		radios := radioPair(t, 2400, noisy(15))
		here := serve(t, radios[0], link.TNCConfig{Mode: modem.Brief})
		there := serve(t, radios[1], link.TNCConfig{})
		client := there.dial()
		frame := "\xc0\x00" + strings.Repeat("x", modem.MaxBriefPacket+1) + "\xc0"
		io.WriteString(here.dial(), frame)
		expect(t, client, frame)
		here.stop()
		there.stop()
	})
}
