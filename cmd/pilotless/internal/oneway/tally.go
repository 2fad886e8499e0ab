package oneway

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A tally assembles the bursts of a run, and says at the end how it went.
type tally struct {
	assembler *modem.Assembler
	filing    *filing // with --dir, which then decides what is missing
	stats     modem.Stats

	Packets, failed, linkFrames int
	bytes                       int64
	snr, failedSNR              float64 // sums, in dB
	unreadable                  error   // why a burst could not even be tried
	truncated                   bool

	gaps     []modem.Gap // the first maxGapsNamed
	gapCount int
}

const maxGapsNamed = 1000

func newTally(payloads io.Writer) *tally {
	t := &tally{assembler: modem.NewAssembler(payloads)}
	t.assembler.OnGap = func(g modem.Gap) {
		if t.gapCount++; t.gapCount <= maxGapsNamed {
			t.gaps = append(t.gaps, g)
		}
	}
	return t
}

func (t *tally) add(b modem.Burst) error {
	switch {
	case b.Mode == nil:
		t.failed, t.failedSNR, t.unreadable = t.failed+1, t.failedSNR+b.SNR, b.Err
	case b.Kind != modem.Stream && b.Kind != modem.Datagram:
		t.linkFrames++
	case b.Err != nil:
		t.failed, t.failedSNR = t.failed+1, t.failedSNR+b.SNR
		t.truncated = t.truncated || errors.Is(b.Err, modem.ErrTruncated)
	default:
		t.Packets, t.bytes, t.snr = t.Packets+1, t.bytes+int64(len(b.Data)), t.snr+b.SNR
	}
	if t.filing != nil {
		if err := t.filing.add(b); err != nil {
			return err
		}
	}
	return t.assembler.Add(b)
}

func (t *tally) AddStats(s modem.Stats) {
	t.stats.Samples += s.Samples
	t.stats.BadSamples += s.BadSamples
	t.stats.SyncOnly += s.SyncOnly
}

// Summary says in one line what arrived.
func (t *tally) Summary() string {
	line := fmt.Sprintf("received %s in %s", cli.Plural(t.bytes, "byte"), cli.Plural(t.Packets, "packet"))
	if t.Packets > 0 {
		line += fmt.Sprintf(", SNR %.1f dB", t.snr/float64(t.Packets))
	}
	if t.failed > 0 {
		line += "; " + cli.Plural(t.failed, "burst") + " failed"
	}
	if t.linkFrames > 0 {
		line += "; " + cli.Plural(t.linkFrames, "burst") + " of a two-way link left out"
	}
	return line
}

// Verdict ends the run, and returns an error unless everything arrived.
func (t *tally) Verdict() error {
	err := t.assembler.Close()
	switch {
	case t.Packets == 0:
		return fmt.Errorf("nothing decoded: %s", t.failedStage())
	case t.filing != nil:
		err = t.filing.verdict()
	case t.gapCount > 0:
		err = fmt.Errorf("missing %s", nameGaps(t.gaps, t.gapCount))
	}
	if t.unreadable != nil {
		err = fmt.Errorf("%w; %s", cmp.Or(err, errors.New("not everything was decoded")), t.whyUnreadable())
	}
	return err
}

// failedStage names the last stage of the receiver that was reached.
func (t *tally) failedStage() string {
	switch {
	case t.unreadable != nil:
		return t.whyUnreadable()
	case t.truncated && t.failed == 1:
		return "a header was read, but the samples end before the payload does"
	case t.failed > 0:
		return fmt.Sprintf("%s read at an SNR of %.1f dB, but no payload passed its CRC", cli.Plural(t.failed, "header"), t.failedSNR/float64(t.failed))
	case t.linkFrames > 0:
		return "the bursts belong to a two-way link: see 'pilotless recv', or their frames with --report"
	case t.stats.SyncOnly > 0:
		return fmt.Sprintf("sync found in %s, but no header could be read", cli.Plural(t.stats.SyncOnly, "place"))
	}
	return fmt.Sprintf("no sync found in %s", cli.Plural(t.stats.Samples, "sample"))
}

func (t *tally) whyUnreadable() string {
	if errors.Is(t.unreadable, modem.ErrCustom) {
		return t.unreadable.Error() + ": give the sender's --code"
	}
	return t.unreadable.Error()
}

// nameGaps lists the first of count gaps.
func nameGaps(gaps []modem.Gap, count int) string {
	names := make([]string, len(gaps))
	for i, g := range gaps {
		if names[i] = g.String(); gaps[len(gaps)-1].Stream > 0 {
			names[i] += fmt.Sprintf(" of transmission %d", g.Stream+1)
		}
	}
	if more := count - len(gaps); more > 0 {
		names = append(names, "and "+cli.Plural(more, "more range"))
	}
	return strings.Join(names, ", ")
}
