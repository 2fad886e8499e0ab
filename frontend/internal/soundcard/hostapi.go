package soundcard

import (
	"math/bits"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
)

// A hostAPI is a PaHostApiTypeId: the system's sound interface behind a device.
// These are the ones that need special care.
type hostAPI int32

const (
	directSound hostAPI = 1
	mme         hostAPI = 2
	coreAudio   hostAPI = 5
	wdmKS       hostAPI = 11
	pulseAudio  hostAPI = 16
)

const (
	// bufferTime is how much sound a card is asked to hold, and so how long this
	// process may be kept from running without tearing a burst.
	bufferTime = 250 * time.Millisecond

	// CoreAudio's ring holds two to four times what is asked for, and starts full of
	// silence. This makes it 171 ms at 48k samples/s, within the default lead-in.
	coreAudioOutputTime = 80 * time.Millisecond
)

// carriesSound reports whether blocking streams work. WDM-KS refuses them. Those of
// DirectSound report success and move nothing.
func (a hostAPI) carriesSound() bool { return a != directSound && a != wdmKS }

// restartsAfterAbort is false where only a stream that was stopped can start again.
func (a hostAPI) restartsAfterAbort() bool { return a != pulseAudio }

// latency returns how much buffer to ask for.
func (a hostAPI) latency(way direction) time.Duration {
	if a == coreAudio && way == output {
		return coreAudioOutputTime
	}
	return bufferTime
}

// preroll returns how much silence an output plays after each start, before the
// first sample written. reported is the latency that PortAudio gives for it.
func (a hostAPI) preroll(reported time.Duration, rate float64) time.Duration {
	switch a {
	case mme:
		return reported
	case coreAudio:
		wanted := frames(2*coreAudioOutputTime, rate)
		return live.Duration(1<<bits.Len(uint(wanted-1)), rate) // the next power of two
	}
	return 0
}
