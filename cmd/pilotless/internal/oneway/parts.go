package oneway

import (
	"io"
	"slices"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

// parts reads a source as a row of streams. One ends, with io.EOF, wherever a member
// of an archive or a joined part has another waveform than the one before.
type parts struct {
	source  modem.Source
	latest  iq.Info  // of the last change
	changes []change // not yet reached
	sample  int64    // the next to be returned

	held    [][]complex64 // read, but beyond a change
	heldErr error
}

type change struct {
	sample int64
	info   iq.Info
}

// retune is the source's [iq.Options.Retune].
func (p *parts) retune(sample int64, info iq.Info) {
	was := p.latest
	if info.SymbolRate != was.SymbolRate || info.Bandwidth != was.Bandwidth || info.Offset != was.Offset || info.Assumed != was.Assumed {
		p.changes, p.latest = append(p.changes, change{sample, info}), info
	}
}

// next moves on to the following stream, if there is one.
func (p *parts) next() (info iq.Info, ok bool) {
	if !p.atChange() {
		return info, false
	}
	info, p.changes = p.changes[0].info, p.changes[1:]
	return info, true
}

func (p *parts) atChange() bool { return len(p.changes) > 0 && p.changes[0].sample <= p.sample }

func (p *parts) Read(dst [][]complex64) (int, error) {
	if p.atChange() {
		return 0, io.EOF
	}
	n, err := p.readAny(dst)
	if len(p.changes) > 0 && p.changes[0].sample < p.sample+int64(n) {
		before := int(p.changes[0].sample - p.sample)
		p.unread(dst, before, n, err)
		n, err = before, nil
	}
	p.sample += int64(n)
	if n == 0 && err == nil && p.atChange() {
		return 0, io.EOF
	}
	return n, err
}

func (p *parts) readAny(dst [][]complex64) (n int, err error) {
	if p.held == nil {
		return p.source.Read(dst)
	}
	for a := range dst {
		n = copy(dst[a], p.held[a])
		p.held[a] = p.held[a][n:]
	}
	if len(p.held[0]) == 0 {
		p.held, err = nil, p.heldErr
	}
	return n, err
}

// unread puts some samples of a block back, with the error that came after them.
func (p *parts) unread(block [][]complex64, from, to int, err error) {
	if p.held == nil {
		p.held, p.heldErr = make([][]complex64, len(block)), err
	}
	for a, x := range block {
		p.held[a] = slices.Concat(x[from:to], p.held[a])
	}
}
