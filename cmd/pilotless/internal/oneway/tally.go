package oneway

import (
	"errors"
	"fmt"

	"github.com/pilotless-sdr/pilotless/internal/assembly"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// A tally counts bursts, and says how far the receiver got if none decoded.
type tally struct {
	stats modem.Stats

	Packets, failed, linkFrames int
	probes                      int
	snr, failedSNR              float64 // sums, in dB
	unreadable                  error   // why a burst could not even be tried
	sender                      string  // by the latest call sign
	truncated                   bool
	inseparable                 int // of the failed bursts: two streams that arrive alike
}

func (t *tally) add(b modem.Burst) {
	if link.IsIdentification(b) {
		t.sender, _ = link.SenderOf(b)
		return
	}
	if b.Mode != nil && b.Kind == modem.Probe {
		t.probes++
		return
	}
	if b.Mode != nil && !assembly.Kind(b.Kind).OneWay() {
		t.linkFrames++
		return
	}
	if b.Err == nil {
		t.Packets++
		t.snr += b.SNR
		return
	}
	t.failed++
	t.failedSNR += b.SNR
	if b.Mode.Streams() > 1 && b.Separation < modem.LeastSeparation {
		t.inseparable++
	}
	t.truncated = t.truncated || errors.Is(b.Err, modem.ErrTruncated)
	if b.Mode == nil {
		t.unreadable = b.Err
	}
}

func (t *tally) addStats(s modem.Stats) {
	t.stats.Samples += s.Samples
	t.stats.BadSamples += s.BadSamples
	t.stats.SyncOnly += s.SyncOnly
}

func (t *tally) nothingDecoded() error { return fmt.Errorf("nothing decoded: %s", t.failedStage()) }

// failedStage names the last stage of the receiver that was reached.
func (t *tally) failedStage() string {
	switch {
	case t.unreadable != nil:
		return t.whyUnreadable()
	case t.truncated && t.failed == 1:
		return "a header was read, but the samples end before the payload does"
	case 2*t.inseparable > t.failed:
		return "the bursts hold two streams, which need two receive antennas that hear them differently: send one stream"
	case t.failed > 0:
		return fmt.Sprintf("%s read at an SNR of %.1f dB, but no payload passed its CRC", text.Plural(t.failed, "header"), t.failedSNR/float64(t.failed))
	case t.probes > 0:
		return "the bursts belong to a probe: see 'pilotless measure'"
	case t.linkFrames > 0:
		return "the bursts belong to a two-way link: see 'pilotless monitor'"
	case t.sender != "":
		return "only the call sign " + t.sender + " was heard"
	case t.stats.SyncOnly > 0:
		return fmt.Sprintf("sync found in %s, but no header could be read", text.Plural(t.stats.SyncOnly, "place"))
	}
	return fmt.Sprintf("no sync found in %s", text.Plural(t.stats.Samples, "sample"))
}

func (t *tally) whyUnreadable() string {
	if errors.Is(t.unreadable, modem.ErrCustom) {
		return t.unreadable.Error() + ": give the sender's --code"
	}
	return t.unreadable.Error()
}
