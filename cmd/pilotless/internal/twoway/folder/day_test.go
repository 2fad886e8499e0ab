package folder

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/cryptotest"
	"testing/synctest"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

var day = flag.Duration("day", 10*time.Minute, "simulated time of TestDay")

const inboxName, leastFiles = "N0BOX", 3

// TestDay keeps an inbox for three callers under a key, through the whole modem. The signal
// changes and sometimes dies, and callers and the inbox lose their power and start again.
func TestDay(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		log := newStationLog(t)
		d := &simulatedDay{t: t, band: newBand(t, log.overhear), path: t.TempDir(), key: link.NewKey()}
		var stations sync.WaitGroup
		stations.Go(func() { d.keepInbox(ctx) })
		stations.Go(func() { d.changeSignal(ctx) })
		for i := range 3 {
			stations.Go(func() { d.keepCalling(ctx, fmt.Sprintf("N%dAAA", i+1), uint64(i)) })
		}
		const looks = 24
		var heap []uint64
		for range looks {
			time.Sleep(*day / looks)
			heap = append(heap, liveHeap())
		}
		// The stations race each other, so a short day goes on until it has enough files to judge.
		for deadline := time.Now().Add(time.Hour); d.confirmations() < leastFiles && time.Now().Before(deadline); {
			time.Sleep(time.Minute)
		}
		cancel()
		stations.Wait()

		d.checkInbox()
		log.check()
		early, late := slices.Min(heap[looks/4:looks/2]), slices.Min(heap[3*looks/4:])
		t.Logf("the least live heap is %.1f MB in the second quarter, and %.1f MB in the last", float64(early)/1e6, float64(late)/1e6)
		if *day >= 8*time.Hour && late > early+16e6 { // before that, the tables for each mode and length are still being made
			t.Errorf("the heap has grown: %v", heap)
		}
	})
}

func liveHeap() uint64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return m.HeapAlloc
}

type simulatedDay struct {
	t    *testing.T
	band *band
	path string
	key  *link.Key

	mu                          sync.Mutex
	confirmed                   []dayFile
	failures, resumed, restarts int
}

func (d *simulatedDay) confirmations() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return len(d.confirmed)
}

// A dayFile is random bytes that follow from its number.
type dayFile struct {
	from         string
	number, size int
}

func (f dayFile) name() string { return fmt.Sprintf("file-%d.bin", f.number) }

func (f dayFile) data() []byte {
	data := make([]byte, f.size)
	rand.NewChaCha8([32]byte{f.from[1], byte(f.number), byte(f.number >> 8)}).Read(data)
	return data
}

func exponential(r *rand.Rand, mean time.Duration) time.Duration {
	return time.Duration(r.ExpFloat64() * float64(mean))
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

func (d *simulatedDay) config(call string) link.Config {
	return link.Config{Call: call, To: inboxName, Key: d.key, Turnaround: 2 * tick, AckTimeout: 4 * tick, Wait: 10 * time.Minute}
}

// mortalRadio returns a radio that loses its power after about so long.
func (d *simulatedDay) mortalRadio(name string, r *rand.Rand, life time.Duration) link.Radio {
	radio := d.band.join(name)
	time.AfterFunc(exponential(r, life), func() { radio.Source.Close() })
	return radio
}

func (d *simulatedDay) keepInbox(ctx context.Context) {
	r := rand.New(rand.NewPCG(7, 7))
	for ctx.Err() == nil {
		inbox := &Folder{Path: d.path, Space: 1e9, Report: func(string, link.Stats, error) {}}
		link.ServeInbox(ctx, d.mortalRadio(inboxName, r, min(*day/2, time.Hour)), inbox, d.config(inboxName))
		d.mu.Lock()
		d.restarts++
		d.mu.Unlock()
		pause(ctx, exponential(r, 30*time.Second))
	}
}

func (d *simulatedDay) changeSignal(ctx context.Context) {
	r := rand.New(rand.NewPCG(8, 8))
	for ctx.Err() == nil {
		d.band.setSNR(5 + 20*r.Float64())
		pause(ctx, exponential(r, 10*time.Minute))
		if r.IntN(3) == 0 {
			d.band.setSNR(-40)
			pause(ctx, exponential(r, 3*time.Minute))
		}
	}
}

// keepCalling sends a few files now and then, and those that were not confirmed again.
func (d *simulatedDay) keepCalling(ctx context.Context, call string, seed uint64) {
	r := rand.New(rand.NewPCG(9, seed))
	var queue []dayFile
	for number := 0; ctx.Err() == nil; {
		pause(ctx, exponential(r, min(*day/10, 30*time.Minute)))
		for range 1 + r.IntN(3) - len(queue) {
			number++
			size := r.IntN(3000)
			if number%8 == 0 { // over ten minutes
				size = 100_000
			}
			queue = append(queue, dayFile{call, number, size})
		}
		var files []link.File
		for _, f := range queue {
			files = append(files, link.File{Name: f.name(), Size: int64(f.size), Reader: bytes.NewReader(f.data())})
		}
		stats, err := link.SendFiles(ctx, d.mortalRadio(call, r, 40*time.Minute), files, d.config(call))
		d.mu.Lock()
		d.confirmed = append(d.confirmed, queue[:stats.Files]...)
		if err != nil {
			d.failures++
		}
		if stats.Resumed > 0 {
			d.resumed++
		}
		d.mu.Unlock()
		queue = queue[stats.Files:]
	}
}

func (d *simulatedDay) checkInbox() {
	total := 0
	for _, f := range d.confirmed {
		got, err := os.ReadFile(filepath.Join(d.path, f.from, f.name()))
		if !bytes.Equal(got, f.data()) || err != nil {
			d.t.Errorf("%+v was confirmed, and the inbox has %d bytes: %v", f, len(got), err)
		}
		total += f.size
	}
	twice, _ := filepath.Glob(filepath.Join(d.path, "*", "file-*-*"))
	if len(twice) > 0 || len(d.confirmed) < leastFiles {
		d.t.Errorf("%d files were confirmed; stored twice: %v", len(d.confirmed), twice)
	}
	d.t.Logf("%d files with %d bytes were confirmed; %d transfers failed and %d resumed; the inbox ran %d times", len(d.confirmed), total, d.failures, d.resumed, d.restarts)
}

// A stationLog listens as a monitor without the key does, and knows besides who is transmitting.
type stationLog struct {
	t        *testing.T
	receiver *modem.Receiver
	unnamed  map[string]time.Time // since when a station has sent without its name being heard
	lastSent map[string]time.Time
	longest  time.Duration
}

func newStationLog(t *testing.T) *stationLog {
	receiver, err := modem.NewReceiver(slowRadio)
	if err != nil {
		t.Fatal(err)
	}
	return &stationLog{t: t, receiver: receiver, unnamed: map[string]time.Time{}, lastSent: map[string]time.Time{}}
}

func (l *stationLog) overhear(samples []complex64, senders []string) {
	const silence = 3 * time.Minute // longer than any turn: the sending has ended
	now := time.Now()
	for _, name := range senders {
		if l.unnamed[name].IsZero() || now.Sub(l.lastSent[name]) > silence {
			l.unnamed[name] = now
		}
		l.lastSent[name] = now
		l.longest = max(l.longest, now.Sub(l.unnamed[name]))
	}
	for _, b := range l.receiver.Append(nil, [][]complex64{samples}) {
		if name, ok := link.SenderOf(b); ok {
			delete(l.unnamed, name)
		}
	}
}

func (l *stationLog) check() {
	l.t.Logf("the longest sending without a call sign lasted %v", l.longest)
	if l.longest >= 10*time.Minute {
		l.t.Error("that is too long")
	}
}
