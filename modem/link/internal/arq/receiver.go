package arq

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"hash"
	"io"
	"slices"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// maxOffers are remembered while none has been taken up.
const maxOffers = 8

type offer struct {
	id   transferID
	size int64
	at   time.Duration
}

// A Receiver is the station that receives a file.
//
// It accepts every offer, each under an id that it has made unique, and belongs
// to the first sender to use such an id. So an old offer cannot capture it.
// Until then it reads tags by the latest offer.
type Receiver struct {
	Settings
	output io.WriteCloser
	nonce  transferID
	offers []offer
	id     transferID
	bound  bool

	inbox inbox
	hash  hash.Hash

	turn    uint16 // last answered; a stranger's tag may have put it ahead
	polled  uint16 // the turn of the last poll that decoded
	report  *frame // for that turn; every copy of it is the same
	turnSNR mean
	reply   []air.Burst

	began, due, deadline time.Duration

	outcome outcome
	err     error
	done    bool
	stats   Stats
	snr     mean
}

// NewReceiver returns a receiver that closes output if, and only if, the whole
// file has arrived and matches its hash.
func NewReceiver(c Settings, output io.WriteCloser) *Receiver {
	return &Receiver{Settings: c, output: output, nonce: transferID(c.Rand.Uint32()), hash: sha256.New(), deadline: c.Wait, stats: Stats{Size: -1}}
}

// Done implements air.Station.
func (r *Receiver) Done() bool { return r.done }

// Result is like [Sender.Result].
func (r *Receiver) Result(cause error) (Stats, error) {
	if r.outcome == underWay {
		return r.stats, cause
	}
	return r.stats, r.err
}

// Step implements air.Station. With its outcome known, a receiver goes on
// answering until the sender closes or falls silent.
func (r *Receiver) Step(now time.Duration, _ bool) (turn []air.Burst, wake time.Duration) {
	switch {
	case r.done:
	case now >= r.deadline && r.bound:
		r.end(fmt.Errorf("%w: nothing new from the sender for %v", ErrTimeout, r.Timeout))
	case now >= r.deadline:
		r.end(fmt.Errorf("%w: no sender began a transfer in %v", ErrTimeout, r.Wait))
	case r.reply == nil:
		return nil, r.deadline
	case now >= r.due:
		turn, r.reply = r.reply, nil
	}
	return turn, r.due
}

// Sent implements air.Station.
func (r *Receiver) Sent(_ time.Duration, symbols int64) { r.stats.Symbols += symbols }

// end stops the receiver, with err unless its outcome is known.
func (r *Receiver) end(err error) {
	if r.done = true; r.outcome == underWay {
		r.outcome, r.err = gaveUp, err
	}
}

// Hear implements air.Station.
func (r *Receiver) Hear(now time.Duration, h air.Heard) {
	f, ok := frameOf(h)
	switch {
	case r.done:
	case !ok:
		if h.Evidence != nil && len(r.offers) > 0 {
			r.salvage(now, h)
		}
	case f.kind == offerFrame:
		r.accept(now, f, h)
	case !r.belongsTo(now, f.id):
	case f.kind == dataFrame || f.kind == endFrame:
		r.turnSNR.add(h.SNR)
		r.store(now, f, h.Mode)
	case f.kind == pollFrame && int16(f.turn-r.polled) >= 0:
		r.polled = f.turn
		r.inbox.limit(f.seq)
		r.answer(now, f.turn, h)
	case f.kind == closeFrame && f.outcome == fileFailed:
		r.end(fmt.Errorf("%w: the sender cannot read its input", ErrPeer))
	case f.kind == closeFrame:
		r.end(fmt.Errorf("%w: the sender gave up", ErrPeer))
	}
}

func (r *Receiver) accept(now time.Duration, f frame, h air.Heard) {
	if r.bound || f.pair != r.pair() {
		return
	}
	id := f.id ^ r.nonce
	r.offers = slices.DeleteFunc(r.offers, func(o offer) bool { return o.id == id })
	r.offers = append(r.offers[max(len(r.offers)-maxOffers+1, 0):], offer{id, max(f.size, -1), now})
	r.follow(id)
	r.say(now, frame{kind: acceptFrame, id: f.id, transfer: id, snr: halfDecibels(h.SNR)}, voice{h.Mode, 1}, otherTag)
}

// follow forgets what was kept under another id.
func (r *Receiver) follow(id transferID) {
	if id != r.id {
		r.id, r.inbox, r.turn, r.polled, r.report, r.turnSNR = id, inbox{}, 0, 0, nil, mean{}
	}
}

// belongsTo reports whether id is this receiver's transfer, which it may become.
func (r *Receiver) belongsTo(now time.Duration, id transferID) bool {
	if i := slices.IndexFunc(r.offers, func(o offer) bool { return o.id == id }); !r.bound && i >= 0 {
		r.follow(id)
		r.bound, r.began, r.deadline, r.stats.Size = true, r.offers[i].at, now+r.Timeout, r.offers[i].size
	}
	return r.bound && id == r.id
}

// salvage uses a burst that gave no frame, going by its tag.
func (r *Receiver) salvage(now time.Duration, h air.Heard) {
	tag := r.id.plain(h.Tag)
	if h.Kind == modem.LinkRepair {
		r.retry(now, r.inbox.repair(tag-repairTag(r.turn, 0), h))
		return
	}
	if tag < pollTags {
		r.turnSNR.add(h.SNR)
		if !r.WholePackets {
			r.inbox.keep(tag, h)
		}
	}
	for _, turn := range []uint16{r.turn + 1, r.turn} {
		if tag >= pollTag(turn, 1) && tag <= pollTag(turn, maxCopies) {
			r.answer(now, turn, h)
		}
	}
}

// retry decodes packets that have gained pieces.
func (r *Receiver) retry(now time.Duration, packets []*damaged) {
	for _, p := range packets {
		if f, ok := r.inbox.decode(p); ok && f.id == r.id && r.belongsTo(now, f.id) {
			r.store(now, f, p.mode)
		}
	}
}

// store takes a packet, and writes all that is now in order.
func (r *Receiver) store(now time.Duration, f frame, mode *modem.Mode) {
	if r.outcome != underWay || !r.inbox.put(f) {
		return
	}
	r.deadline, r.stats.Mode = now+r.Timeout, mode
	if r.stats.Turns == 0 {
		r.stats.SNR = r.turnSNR.value()
	}
	for r.outcome == underWay {
		f, ok := r.inbox.pop()
		if !ok {
			break
		}
		r.outcome, r.err = r.write(f)
	}
	r.stats.Elapsed = now - r.began
	r.Progress(r.stats)
}

func (r *Receiver) write(f frame) (outcome, error) {
	if f.kind == dataFrame {
		if _, err := r.output.Write(f.body); err != nil {
			return fileFailed, err
		}
		r.hash.Write(f.body)
		r.stats.Packets, r.stats.Bytes = r.stats.Packets+1, r.stats.Bytes+int64(len(f.body))
		return underWay, nil
	}
	if !bytes.Equal(f.body, r.hash.Sum(nil)) {
		return wrongHash, ErrHash
	}
	if err := r.output.Close(); err != nil {
		return fileFailed, err
	}
	return verified, nil
}

// answer reports on a turn, in the voice that its poll asks for.
func (r *Receiver) answer(now time.Duration, turn uint16, poll air.Heard) {
	if r.report != nil && turn == r.turn {
		r.stats.Retries++
	} else {
		r.retry(now, r.inbox.untried())
		r.turnSNR.add(poll.SNR)
		report, lost := r.inbox.report()
		report.id, report.turn, report.snr, report.outcome = r.id, turn, halfDecibels(r.turnSNR.value()), r.outcome
		r.snr.add(r.turnSNR.value())
		r.turn, r.report, r.turnSNR = turn, &report, mean{}
		r.stats.SNR = r.snr.value()
		r.stats.Turns++
		r.stats.Repairs += int64(len(report.requests))
		r.stats.Repeats += int64(lost)
		if r.bound {
			r.deadline = now + r.Timeout
		}
	}
	r.say(now, *r.report, voice{poll.Mode, r.id.plain(poll.Tag)%maxCopies + 1}, reportTag(turn))
}

func (r *Receiver) say(now time.Duration, f frame, v voice, tag int) {
	if !r.canSend(v.mode, len(f.marshal())) {
		v.mode = robust
	}
	r.reply, r.due = copiesOf(f, v.mode, tag, v.copies), now+r.Turnaround
}
