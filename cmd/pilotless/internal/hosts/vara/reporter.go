package vara

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// leaveTime is how long a host may take to leave once it has read DISCONNECTED.
// Pat leaves without unkeying, so it is told of no transmission in that time.
const leaveTime = 2 * time.Second

// snrEvery is the least time between reports of a connection's SNR.
const snrEvery = time.Second

// A reporter passes the state of the radio to the host of the moment. Only
// endCall waits, so the station may call the other methods.
type reporter struct {
	mu      sync.Mutex
	unkeyed sync.Cond
	host    *host

	answered []string // the call signs that the host listens for
	wantsCQ  bool
	pending  bool // it has been told PENDING, and not yet what came of it
	lastSNR  time.Time

	busy      bool // a signal is on the channel
	connected bool // so the signal is taken for the peer's
	toldBusy  bool

	keyed     bool // the host has been told PTT ON
	muteUntil time.Time
}

func newReporter() *reporter {
	r := &reporter{}
	r.unkeyed.L = &r.mu
	return r
}

// attach makes h, which may be nil, the host of the moment.
func (r *reporter) attach(h *host) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.host = h
	r.toldBusy, r.keyed, r.pending = false, false, false
	r.unkeyed.Broadcast()
	r.tellBusy()
}

// listen notes what the host wants to hear of.
func (r *reporter) listen(calls []string, cq bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.answered, r.wantsCQ = calls, cq
}

// setPending tells of a call before it is answered, so that a scanning host stays on the frequency.
func (r *reporter) setPending(from, to string, on bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.host == nil || on == r.pending:
	case !on:
		r.pending = false
		r.host.report("CANCELPENDING")
	case IsCallSign(strings.ToUpper(from)) && slices.Contains(r.answered, strings.ToUpper(to)):
		r.pending, r.muteUntil = true, time.Time{}
		r.host.report("PENDING")
	}
}

// observe reports a CQ, and the SNR of that or of a connection's bursts.
func (r *reporter) observe(b modem.Burst) {
	from, _ := link.SenderOf(b)
	from = strings.ToUpper(from)
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.host == nil || b.Err != nil:
	case r.wantsCQ && link.IsCQ(b) && IsCallSign(from):
		r.host.report(fmt.Sprintf("SN %.1f", b.SNR))
		r.host.report(fmt.Sprintf("CQFRAME %s %v", from, nameOfWidth(b.Waveform)))
	case r.connected && b.Kind == modem.Link && time.Since(r.lastSNR) >= snrEvery:
		r.lastSNR = time.Now()
		r.host.report(fmt.Sprintf("SN %.1f", b.SNR))
	}
}

func (r *reporter) setBusy(on bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.busy = on
	r.tellBusy()
}

// tellBusy needs mu. Hosts hold their data while BUSY is on, so it is off
// throughout a connection.
func (r *reporter) tellBusy() {
	busy := r.busy && !r.connected
	if r.host != nil && busy != r.toldBusy {
		r.toldBusy = busy
		r.host.report(onOff("BUSY", busy))
	}
}

func (r *reporter) setKeyed(on bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.host == nil || on == r.keyed || on && time.Now().Before(r.muteUntil) {
		return
	}
	r.keyed = on
	r.host.report(onOff("PTT", on))
	r.unkeyed.Broadcast()
}

// expectKeying notes that the host awaits a transmission, and so is not leaving.
func (r *reporter) expectKeying() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.muteUntil = time.Time{}
}

func (r *reporter) setConnected() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.connected, r.pending = true, false
	r.tellBusy()
}

// endCall returns once the host has been told to unkey. It may then be told
// DISCONNECTED.
func (r *reporter) endCall() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.keyed {
		r.unkeyed.Wait()
	}
	r.muteUntil = time.Now().Add(leaveTime)
	r.connected = false
	r.tellBusy()
}

func onOff(name string, on bool) string {
	if on {
		return name + " ON"
	}
	return name + " OFF"
}

// bitRates are the modes of each direction of a connection that its host has been told.
type bitRates struct{ sent, received *modem.Mode }

// report tells of each mode that has changed: its place in the table, and the bit/s of its usual packet.
func (told *bitRates) report(h *host, conn *link.Conn) {
	const usualPacket = 2048
	tell := func(told **modem.Mode, mode *modem.Mode, direction string) {
		if mode != nil && mode != *told {
			*told = mode
			bits := conn.Waveform().BitRate(mode, mode.PacketBytes(usualPacket))
			h.report(fmt.Sprintf("BITRATE (%d) %.0f bps %s", slices.Index(modem.Modes(), mode)+1, bits, direction))
		}
	}
	sent, received := conn.Stats()
	tell(&told.sent, sent.Mode, "TX")
	tell(&told.received, received.Mode, "RX")
}
