package arq

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

var transfers = flag.Int("transfers", 1000, "seeded transfers in TestFaults")

// TestFaults runs transfers in which up to 30% of bursts are lost each way, and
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
		t.Run(fmt.Sprint(seed), func(t *testing.T) { counts[faultyTransfer(t, e, seed)]++ })
		for _, n := range e.nodes {
			longest = max(longest, n.endedAt)
		}
		leftovers = e.log
	}
	t.Logf("%v; the last station ended after %v", counts, longest.Round(time.Second))
}

func faultyTransfer(t *testing.T, e *ether, seed uint64) (result string) {
	const limit = 5 * time.Minute
	s := e.settings()
	s.Mode = []*modem.Mode{nil, nil, robust, fast, weak}[e.rand.IntN(5)]
	s.Packet = []int{16, 64, 200}[e.rand.IntN(3)]
	s.Window = []int{4, 32, MaxWindow}[e.rand.IntN(3)]
	packets := e.rand.IntN(2 * s.Window)
	if s.Mode == weak {
		packets /= 8
	}
	p := e.pair(s, packets*s.Packet+e.rand.IntN(2)*7, 0)

	var neighbours *pair
	if seed%4 == seed/4%4 {
		other := e.settings()
		other.Pair = "neighbours"
		neighbours = e.pair(other, 10_000, time.Duration(e.rand.Int64N(int64(time.Second))))
		defer neighbours.mustSucceed(t)
	}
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
