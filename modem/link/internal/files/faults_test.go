package files

import (
	"bytes"
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ethertest"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/secure"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

var transfers = flag.Int("transfers", 1000, "seeded transfers in TestFaults, with a key and again without")

// TestFaults runs transfers, resumed transfers and two-way streams in which up to 30% of
// bursts are lost each way, and more are damaged, repeated, late or left over from the
// transfer before. In a quarter of them another pair shares the channel, and in half
// an end is killed.
func TestFaults(t *testing.T) {
	for name, key := range map[string]*secure.Key{"open": nil, "keyed": {1}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			runFaults(t, key)
		})
	}
}

func runFaults(t *testing.T, key *secure.Key) {
	var leftovers []air.Burst
	counts := map[string]int{}
	for seed := range uint64(*transfers) {
		e := ethertest.New(seed)
		e.Faults = ethertest.Faults{Lost: min(0.4*e.Rand.Float64(), 0.3), Damaged: 0.4 * e.Rand.Float64(), Repeated: 0.2 * e.Rand.Float64(), Late: 0.1 * e.Rand.Float64()}
		for i, b := range leftovers {
			if i < 2 || e.Rand.IntN(len(leftovers)) < 20 {
				e.At(within(e, 3*time.Second), func() { e.Spread(b, nil) })
			}
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s, size := faultySettings(e)
			s.Key, s.AuthOnly = key, key != nil && seed%5 == 0
			if seed%4 == seed/4%4 {
				other := settingsOf(e)
				other.Pair = "neighbours"
				defer startTransfer(t, e, other, e.File(10_000), nil, within(e, time.Second)).mustSucceed(t)
			}
			run := []func(*testing.T, *ethertest.Ether, arq.Settings, int, uint64) string{faultyTransfer, faultyResumption, faultyStream}[seed%3]
			counts[run(t, e, s, size, seed)]++
		})
		leftovers = e.Log
	}
	t.Log(counts)
}

// limit is the time after which a station hangs.
const limit = 5 * time.Minute

func within(e *ethertest.Ether, most time.Duration) time.Duration {
	return time.Duration(e.Rand.Int64N(int64(most)))
}

// faultySettings draws settings, and a size that takes a few turns.
func faultySettings(e *ethertest.Ether) (s arq.Settings, size int) {
	s = settingsOf(e)
	name := []string{"", "", "robust", "fast", "weak", "qpsk-0.8-agile", "qam64-3.3"}[e.Rand.IntN(7)]
	s.Mode, _ = modem.ModeNamed(name)
	s.Packet = []int{0, 16, 64, 200}[e.Rand.IntN(4)]
	s.Window = []int{4, 32, wire.MaxWindow}[e.Rand.IntN(3)]
	packets := e.Rand.IntN(2 * s.Window)
	if name == "weak" {
		packets /= 8
	}
	return s, packets*cmp.Or(s.Packet, 200) + e.Rand.IntN(2)*7
}

// faultyResumption stops a transfer, by killing or interrupting an end, and then
// starts both ends again. In a quarter of the runs the file has changed by then.
func faultyResumption(t *testing.T, e *ethertest.Ether, s arq.Settings, size int, seed uint64) string {
	first := startTransfer(t, e, s, e.File(size), nil, 0)
	e.At(within(e, 4*time.Second), func() {
		n := []*end{first.tx, first.rx}[e.Rand.IntN(2)]
		if seed%2 == 0 {
			n.Killed = true
		} else {
			n.Interrupt(e.Now, errKilled)
			e.Step(n.Node)
		}
	})
	e.Run(t, limit)
	file, held := first.file, first.out.data
	if !bytes.HasPrefix(file, held) {
		t.Fatal("a wrong byte was written")
	}
	kept := len(held)
	if seed%4 == 1 && kept > 0 {
		file = slices.Clone(file)
		file[e.Rand.IntN(kept)]++
		kept = 0
	}
	second := startTransfer(t, e, s, file, held, e.Now)
	e.Run(t, e.Now+limit)
	second.mustSucceed(t)
	sent, received := second.sender.Stats().Resumed, second.receiver.Stats().Resumed
	if sent != int64(kept) || received != sent {
		t.Fatalf("the sender skipped %d bytes and the receiver kept %d, want %d", sent, received, kept)
	}
	return map[bool]string{true: "resumed", false: "began again"}[kept > 0]
}

// A talker writes all that it has to say, and reads to the end.
type talker struct {
	*end
	conn        *arq.Connection
	says, heard []byte
	readErr     error
}

func (k *talker) converse(station Station) error {
	sock := socket{station, k.conn}
	sock.Write(k.says)
	k.conn.CloseWrite()
	k.heard, k.readErr = io.ReadAll(sock)
	return sock.finish(nil)
}

func faultyStream(t *testing.T, e *ethertest.Ether, s arq.Settings, size int, seed uint64) string {
	a := &talker{says: e.File(size), readErr: errKilled}
	b := &talker{says: e.File(e.Rand.IntN(size + 1)), readErr: errKilled}
	a.end = start(t, e, s, 0, func(station Station) error {
		a.conn = station.Port.Dial("A", "B", wire.Stream, false)
		return a.converse(station)
	})
	b.end = start(t, e, s, 0, func(station Station) error {
		station.Port.Listen(arq.Listener{Names: []string{"B"}})
		sock, err := new(Receiver).accept(station, 2*time.Minute)
		if err != nil {
			return err
		}
		b.conn = sock.conn
		return b.converse(station)
	})
	cut := seed%4 >= 2
	if cut {
		e.At(within(e, 3*time.Second), func() { []*talker{a, b}[seed%2].Killed = true })
	}
	e.Run(t, limit)
	for _, ends := range [][2]*talker{{a, b}, {b, a}} {
		from, to := ends[0], ends[1]
		switch {
		case !cut && (from.err != nil || to.readErr != nil):
			t.Fatalf("one end says %v, and the other has read until %v", from.err, to.readErr)
		case !bytes.HasPrefix(from.says, to.heard):
			t.Fatal("a wrong byte was read")
		case to.readErr == nil && len(to.heard) < len(from.says):
			t.Fatal("a stream that was cut ends as if it were whole")
		case from.err == nil:
			_, received := to.conn.Stats()
			if received.Carried < int64(len(from.says)) {
				t.Fatal("an end claims success, and the other lacks its bytes")
			}
		}
	}
	return map[bool]string{true: "cut off", false: "conversed"}[cut]
}

func faultyTransfer(t *testing.T, e *ethertest.Ether, s arq.Settings, size int, seed uint64) (result string) {
	p := startTransfer(t, e, s, e.File(size), nil, 0)
	if seed%4 < 2 {
		e.Run(t, limit)
		p.mustSucceed(t)
		return "arrived"
	}

	// The end that comes back knows nothing of the transfer, and a sender that
	// comes back has another file.
	second := *p
	death := within(e, 3*time.Second)
	rebirth := death + within(e, 2*time.Second)
	if seed%4 == 2 {
		second.file = e.File(len(p.file) + 1)
		second.startSender(t, e, s, rebirth)
		e.At(death, func() { p.tx.Killed = true })
	} else {
		second.out = new(output)
		second.startReceiver(t, e, s, rebirth)
		e.At(death, func() { p.rx.Killed = true })
	}
	e.Run(t, limit)

	result = "failed at both ends"
	for _, r := range []*transfer{p, &second} {
		got, err := r.out.data, r.rx.err
		whole := bytes.Equal(got, p.file) || bytes.Equal(got, second.file)
		switch {
		case !bytes.HasPrefix(p.file, got) && !bytes.HasPrefix(second.file, got):
			t.Fatal("a wrong byte was written")
		case r.out.closed > 0 && !whole, err == nil && r.out.closed != 1, err != nil && err != errKilled && r.out.closed > 0:
			t.Fatalf("the receiver says %v, with %d bytes closed %d times", err, len(got), r.out.closed)
		case err == nil:
			result = "arrived in spite of a restart"
		case err != errKilled && !errors.Is(err, arq.ErrTimeout) && !errors.Is(err, arq.ErrPeer):
			t.Fatalf("the receiver says %v", err)
		}
		holds := func(o *output) bool { return o.closed == 1 && bytes.Equal(o.data, r.file) }
		if r.tx.err == nil && !holds(p.out) && !holds(second.out) {
			t.Fatal("a sender claims success, and no receiver has its file")
		}
	}
	return result
}
