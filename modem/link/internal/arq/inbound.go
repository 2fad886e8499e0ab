package arq

import (
	"bytes"
	"hash"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// A destination takes the packets of a transfer in order.
type destination interface {
	// full reports whether the next packet must wait.
	full() bool

	// start comes first, with the bytes that the sender counts on from an earlier
	// transfer. It returns their hash.
	start(kept int64) (hash.Hash, error)

	write(data []byte) error

	// finish comes last, and only if everything matches the sender's hash.
	finish() error
}

// An inbound is the half of a station that receives bytes.
type inbound struct {
	*Settings
	to      destination
	id      transferID
	surveys bool // the peer reads survey frames

	inbox inbox
	hash  hash.Hash // nil before the first packet

	turn   uint16 // last answered; a stranger's tag may have put it ahead
	polled uint16 // the turn of the last poll that decoded
	report *frame // for that turn; every copy of it is the same
	survey survey
	answer []air.Burst // to the last poll, until it is sent

	began, lastNews time.Duration // the latter of a new packet or a new turn

	outcome outcome
	err     error
	stats   Stats
	snr     mean
}

// hear takes a burst with its frame, if that has this transfer's id, and reports
// whether it was a poll that now has an answer.
func (in *inbound) hear(now time.Duration, h air.Heard, f frame, ok bool) (polled bool) {
	switch {
	case !ok:
		return h.Evidence != nil && in.salvage(now, h)
	case f.isPacket():
		in.survey.add(h, in.snrOf(h))
		in.store(now, f, h.Mode)
	case f.kind == pollFrame && int16(f.turn-in.polled) >= 0:
		in.polled = f.turn
		in.inbox.limit(f.seq)
		in.reportOn(now, f.turn, h)
		return true
	}
	return false
}

// salvage uses a burst that gave no frame, going by its tag.
func (in *inbound) salvage(now time.Duration, h air.Heard) (polled bool) {
	tag := in.id.plain(h.Tag)
	if h.Kind == modem.LinkRepair {
		in.retry(now, in.inbox.repair(tag-repairTag(in.turn, 0), h))
		return false
	}
	if tag < pollTags {
		in.survey.add(h, in.snrOf(h))
		if !in.WholePackets {
			in.inbox.keep(tag, h)
		}
	}
	for _, turn := range []uint16{in.turn + 1, in.turn} {
		if tag >= pollTag(turn, 1) && tag <= pollTag(turn, maxCopies) {
			in.reportOn(now, turn, h)
			return true
		}
	}
	return false
}

// retry decodes packets that have gained pieces.
func (in *inbound) retry(now time.Duration, packets []*damaged) {
	for _, p := range packets {
		if f, ok := in.inbox.decode(p); ok && f.id == in.id {
			in.store(now, f, p.mode)
		}
	}
}

// store takes a packet, and delivers all that is now in order.
func (in *inbound) store(now time.Duration, f frame, mode *modem.Mode) {
	if in.outcome != underWay || !in.inbox.put(f) {
		return
	}
	if f.kind == dataFrame || in.stats.Mode == nil {
		in.stats.Mode = mode
	}
	if in.stats.Turns == 0 {
		in.stats.SNR = in.survey.meanDB()
	}
	in.lastNews, in.stats.Elapsed, in.stats.Carried = now, now-in.began, in.stats.Carried+f.dataBytes()
	in.deliver()
	in.Progress(in.stats)
}

func (in *inbound) deliver() {
	for in.outcome == underWay && in.inbox.next() != nil && !in.to.full() {
		if in.outcome, in.err = in.write(*in.inbox.next()); in.err == nil {
			in.inbox.pop()
		}
	}
}

func (in *inbound) write(f frame) (outcome, error) {
	if in.hash == nil {
		var err error
		if in.hash, err = in.to.start(f.size); err != nil { // only a start frame has a size
			return fileFailed, err
		}
		in.stats.Resumed, in.stats.Bytes, in.stats.Carried = f.size, f.size, in.stats.Carried+f.size
	}
	switch f.kind {
	case dataFrame:
		if err := in.to.write(f.body); err != nil {
			return fileFailed, err
		}
		in.hash.Write(f.body)
		in.stats.Packets, in.stats.Bytes = in.stats.Packets+1, in.stats.Bytes+f.dataBytes()
	case endFrame:
		if !bytes.Equal(f.body, in.hash.Sum(nil)) {
			return wrongHash, ErrHash
		}
		if err := in.to.finish(); err != nil {
			return fileFailed, err
		}
		return verified, nil
	}
	return underWay, nil
}

// reportOn answers the poll of a turn, in the voice that it asks for.
func (in *inbound) reportOn(now time.Duration, turn uint16, poll air.Heard) {
	if in.report != nil && turn == in.turn {
		in.stats.Retries++
	} else {
		in.retry(now, in.inbox.untried())
		in.survey.add(poll, in.snrOf(poll))
		report := in.describe()
		report.id, report.turn, report.outcome = in.id, turn, in.outcome
		in.snr.add(float64(report.snr) / 2)
		in.turn, in.report, in.survey, in.lastNews = turn, &report, nil, now
		in.stats.SNR, in.stats.Turns, in.stats.Reports = in.snr.value(), in.stats.Turns+1, in.stats.Reports+1
	}
	in.answer = in.reply(*in.report, voice{mode: poll.Mode, copies: in.id.plain(poll.Tag)%maxCopies + 1}, reportTag(turn))
}

// describe makes a report on the window and the channel. Once the outcome is
// known it asks for nothing.
func (in *inbound) describe() frame {
	report := frame{kind: reportFrame, seq: in.inbox.base}
	if in.outcome == underWay {
		var lost int
		report, lost = in.inbox.report()
		in.stats.Repairs, in.stats.Repeats = in.stats.Repairs+int64(len(report.requests)), in.stats.Repeats+int64(lost)
	}
	if report.snr = halfDecibels(in.survey.meanDB()); in.surveys {
		report.kind = surveyFrame
		report.snr, report.fading = in.survey.latest(in.inbox.lastUnheard()).conditions().pack()
	}
	return report
}
