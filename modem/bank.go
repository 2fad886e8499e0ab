package modem

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/internal/schedule"
)

// A listener finds and decodes the bursts in a stream: a [tuned] or a [bank].
type listener interface {
	member
	Receive(ctx context.Context, src schedule.Source, live bool, handle func(Burst) error) error
}

// A member of a bank is a [tuned] or a [briefListener].
type member interface {
	Append(dst []Burst, src [][]complex64) []Burst
	Flush(dst []Burst) []Burst
	Busy() bool
	Stats() schedule.Stats
}

// A tuned listens for one waveform, and marks its bursts with it.
type tuned struct {
	*schedule.Scheduler[Burst]
	waveform Waveform
}

func (t tuned) mark(bursts []Burst, from int) []Burst {
	for i := from; i < len(bursts); i++ {
		bursts[i].Waveform = t.waveform
	}
	return bursts
}

func (t tuned) Append(dst []Burst, src [][]complex64) []Burst {
	return t.mark(t.Scheduler.Append(dst, src), len(dst))
}

func (t tuned) Flush(dst []Burst) []Burst { return t.mark(t.Scheduler.Flush(dst), len(dst)) }

func (t tuned) Receive(ctx context.Context, src schedule.Source, live bool, handle func(Burst) error) error {
	return t.Scheduler.Receive(ctx, src, live, func(b Burst) error {
		b.Waveform = t.waveform
		return handle(b)
	})
}

// A bank listens for several waveforms in one stream, and merges their bursts in order
// of time. Each member searches some hundred symbols at a time, so short bursts of different
// widths that end within that time may change places: to wait for all would delay every answer on
// a link. A bank runs on one core, which is ample for audio.
type bank struct {
	members []member
	held    [][]Burst // by member: complete, but perhaps later than one under way

	// The members take the stream in blocks of one size, so that the order of the
	// results does not depend on how the caller cuts it.
	block     [][]complex64 // by antenna
	blockSize int
}

func newBank(w Waveform, members []member) *bank {
	const blockSymbols = 64 // of w
	return &bank{
		members:   members,
		held:      make([][]Burst, len(members)),
		block:     make([][]complex64, w.Antennas),
		blockSize: min(int(blockSymbols*w.SampleRate/w.SymbolRate), blockSamples),
	}
}

func (b *bank) Append(dst []Burst, src [][]complex64) []Burst {
	for done := 0; done < len(src[0]); {
		n := min(len(src[0])-done, b.blockSize-len(b.block[0]))
		for a, x := range src {
			b.block[a] = append(b.block[a], x[done:done+n]...)
		}
		done += n
		if len(b.block[0]) < b.blockSize {
			break
		}
		b.passBlock()
		if !b.waiting() {
			dst = b.release(dst)
		}
	}
	return dst
}

// passBlock gives the samples collected to every member.
func (b *bank) passBlock() {
	for i, m := range b.members {
		b.held[i] = m.Append(b.held[i], b.block)
	}
	for a := range b.block {
		b.block[a] = b.block[a][:0]
	}
}

// waiting reports whether some member is within a burst that may precede those held.
func (b *bank) waiting() bool {
	for i, m := range b.members {
		if len(b.held[i]) == 0 && m.Busy() {
			return true
		}
	}
	return false
}

// release appends the held bursts to dst, in order of time.
func (b *bank) release(dst []Burst) []Burst {
	first := len(dst)
	for i := range b.held {
		dst = append(dst, b.held[i]...)
		b.held[i] = nil
	}
	slices.SortStableFunc(dst[first:], func(x, y Burst) int { return cmp.Compare(x.Sample, y.Sample) })
	return dst
}

func (b *bank) Flush(dst []Burst) []Burst {
	b.passBlock()
	for i, m := range b.members {
		b.held[i] = m.Flush(b.held[i])
	}
	return b.release(dst)
}

func (b *bank) Receive(ctx context.Context, src schedule.Source, _ bool, handle func(Burst) error) error {
	samples, read := make([][]complex64, len(b.block)), make([][]complex64, len(b.block))
	for a := range samples {
		samples[a] = make([]complex64, blockSamples)
	}
	for {
		n, err := 0, ctx.Err()
		if err == nil {
			n, err = src.Read(samples)
		}
		for a, x := range samples {
			read[a] = x[:n]
		}
		bursts := b.Append(nil, read)
		if err != nil {
			bursts = b.Flush(bursts)
		}
		for _, burst := range bursts {
			if err := handle(burst); err != nil {
				b.Flush(nil) // ready for a new stream
				return err
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
	}
}

func (b *bank) Busy() bool { return slices.ContainsFunc(b.members, member.Busy) }

// Stats adds up the bursts. A strong one may pass for sync words at a width near its own,
// so unread sync words count only at the width that read the most headers.
func (b *bank) Stats() schedule.Stats {
	var best schedule.Stats
	headers, packets := 0, 0
	for _, m := range b.members {
		s := m.Stats()
		headers += s.Headers
		packets += s.Packets
		if cmp.Or(cmp.Compare(s.Headers, best.Headers), cmp.Compare(s.SyncOnly, best.SyncOnly)) >= 0 {
			best = s
		}
	}
	best.Headers, best.Packets = headers, packets
	return best
}
