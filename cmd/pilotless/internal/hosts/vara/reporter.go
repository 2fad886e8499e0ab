package vara

import (
	"sync"
	"time"
)

// leaveTime is how long a host may take to leave once it has read DISCONNECTED.
// Pat leaves without unkeying, so it is told of no transmission in that time.
const leaveTime = 2 * time.Second

// A reporter passes the state of the radio to the host of the moment. Only
// endCall waits, so the station may call the other methods.
type reporter struct {
	mu      sync.Mutex
	unkeyed sync.Cond
	host    *host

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
	r.toldBusy, r.keyed = false, false
	r.unkeyed.Broadcast()
	r.tellBusy()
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
	r.connected = true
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
