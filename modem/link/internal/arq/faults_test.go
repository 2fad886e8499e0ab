package arq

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
)

var transfers = flag.Int("transfers", 1000, "seeded transfers in TestFaults")

// TestFaults runs transfers, resumed transfers and two-way streams in which up to 30% of bursts are lost each way, and
// more are damaged, repeated, late or left over from the transfer before. In a
// quarter of them another pair shares the channel, and in half an end is killed
// and started again.
func TestFaults(t *testing.T) {
	var leftovers []air.Burst
	counts := map[string]int{}
	var longest time.Duration
	for seed := range uint64(*transfers) {
		e := newEther(seed)
		e.faults = faults{min(0.4*e.rand.Float64(), 0.3), 0.4 * e.rand.Float64(), 0.2 * e.rand.Float64(), 0.1 * e.rand.Float64()}
		for i, b := range leftovers {
			if i < 2 || e.rand.IntN(len(leftovers)) < 20 {
				e.at(time.Duration(e.rand.Int64N(int64(3*time.Second))), func() { e.spread(b, nil) })
			}
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s, size := e.faultySettings()
			if seed%4 == seed/4%4 {
				other := e.settings()
				other.Pair = "neighbours"
				defer e.pair(other, 10_000, time.Duration(e.rand.Int64N(int64(time.Second)))).mustSucceed(t)
			}
			run := []func(*testing.T, *ether, Settings, int, uint64) string{faultyTransfer, faultyResumption, faultyStream}[seed%3]
			counts[run(t, e, s, size, seed)]++
		})
		for _, n := range e.nodes {
			longest = max(longest, n.endedAt)
		}
		leftovers = e.log
	}
	t.Logf("%v; the last station ended after %v", counts, longest.Round(time.Second))
}

// limit is the time after which a station hangs.
const limit = 5 * time.Minute

// faultySettings draws settings, and a size that takes a few turns.
func (e *ether) faultySettings() (s Settings, size int) {
	s = e.settings()
	table := modem.Modes()
	s.Mode = []*modem.Mode{nil, nil, robust, fast, weak, table[len(table)-1-e.rand.IntN(4)]}[e.rand.IntN(6)]
	s.Antennas = s.Mode.Shape().Antennas
	s.Packet = []int{0, 16, 64, 200}[e.rand.IntN(4)]
	s.Window = []int{4, 32, MaxWindow}[e.rand.IntN(3)]
	packets := e.rand.IntN(2 * s.Window)
	if s.Mode == weak {
		packets /= 8
	}
	return s, packets*cmp.Or(s.Packet, 200) + e.rand.IntN(2)*7
}

// faultyResumption stops a transfer, by killing or interrupting an end, and then
// starts both ends again. In a quarter of the runs the file has changed by then.
func faultyResumption(t *testing.T, e *ether, s Settings, size int, seed uint64) string {
	first := e.resumingPair(s, e.file(size), nil, 0)
	e.at(time.Duration(e.rand.Int64N(int64(4*time.Second))), func() {
		if n := []*node{first.tx, first.rx}[e.rand.IntN(2)]; seed%2 == 0 {
			n.killed = true
		} else {
			n.Interrupt(e.now, errKilled)
			e.step(n)
		}
	})
	e.run(t, limit)
	file, held := first.file, first.out.Bytes()
	if !bytes.HasPrefix(file, held) {
		t.Fatal("a wrong byte was written")
	}
	kept := len(held)
	if seed%4 == 1 && kept > 0 {
		file = slices.Clone(file)
		file[e.rand.IntN(kept)]++
		kept = 0
	}
	second := e.resumingPair(s, file, held, e.now)
	e.run(t, e.now+limit)
	second.mustSucceed(t)
	if sent, received := second.sender.stats.Resumed, second.receiver.stats.Resumed; sent != int64(kept) || received != sent {
		t.Fatalf("the sender skipped %d bytes and the receiver kept %d, want %d", sent, received, kept)
	}
	return map[bool]string{true: "resumed", false: "began again"}[kept > 0]
}

func faultyStream(t *testing.T, e *ether, s Settings, size int, seed uint64) string {
	a, b := e.call(s, size, e.rand.IntN(size+1))
	a.linger, b.linger = s.Timeout, s.Timeout
	if seed%4 < 2 {
		e.run(t, limit)
		mustHaveConversed(t, a, b)
		return "conversed"
	}
	victim := []*talker{a, b}[seed%2]
	e.at(time.Duration(e.rand.Int64N(int64(3*time.Second))), func() { victim.node.killed = true })
	e.at(2*time.Minute, func() { b.node.killed = b.node.killed || b.stream == nil }) // it would listen for ever
	e.run(t, limit)
	for _, ends := range [][2]*talker{{a, b}, {b, a}} {
		from, to := ends[0], ends[1]
		switch {
		case !bytes.HasPrefix(from.says, to.heard):
			t.Fatal("a wrong byte was read")
		case to.readErr == io.EOF && len(to.heard) < len(from.says):
			t.Fatal("a stream that was cut ends as if it were whole")
		case from.stream != nil && from.stream.done && from.stream.err == nil && to.stream.in.stats.Carried < int64(len(from.says)):
			t.Fatal("an end claims success, and the other lacks its bytes")
		}
	}
	return "cut off"
}

func faultyTransfer(t *testing.T, e *ether, s Settings, size int, seed uint64) (result string) {
	p := e.pair(s, size, 0)
	if seed%4 < 2 {
		e.run(t, limit)
		p.mustSucceed(t)
		return "arrived"
	}

	// The end that comes back knows nothing of the transfer, and a sender that
	// comes back has another file.
	second := &pair{file: p.file, sender: p.sender, receiver: p.receiver, out: p.out}
	death := time.Duration(e.rand.Int64N(int64(3 * time.Second)))
	rebirth := death + time.Duration(e.rand.Int64N(int64(2*time.Second)))
	if seed%4 == 2 {
		second.file = e.file(len(p.file) + 1)
		second.sender = NewSender(s, inputOf(second.file), -1)
		e.at(death, func() { p.tx.killed = true })
		e.join(second.sender, rebirth)
	} else {
		second.out = new(output)
		second.receiver = NewReceiver(s, second.out)
		e.at(death, func() { p.rx.killed = true })
		e.join(second.receiver, rebirth)
	}
	e.run(t, limit)

	result = "failed at both ends"
	for _, r := range []*pair{p, second} {
		got := r.out.Bytes()
		_, err := r.errors()
		whole := bytes.Equal(got, p.file) || bytes.Equal(got, second.file)
		switch {
		case !bytes.HasPrefix(p.file, got) && !bytes.HasPrefix(second.file, got):
			t.Fatal("a wrong byte was written")
		case err == nil && (!whole || r.out.closed != 1), err != nil && r.out.closed > 0:
			t.Fatalf("the receiver says %v, with %d bytes closed %d times", err, len(got), r.out.closed)
		case err == nil:
			result = "arrived in spite of a restart"
		case err != errKilled && !errors.Is(err, ErrTimeout) && !errors.Is(err, ErrPeer):
			t.Fatalf("the receiver says %v", err)
		}
		holds := func(o *output) bool { return o.closed == 1 && bytes.Equal(o.Bytes(), r.file) }
		if err, _ := r.errors(); err == nil && !holds(p.out) && !holds(second.out) {
			t.Fatal("a sender claims success, and no receiver has its file")
		}
	}
	return result
}
