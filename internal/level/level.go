// Package level measures a signal while it is on the air, so that noise can be set
// against it.
package level

import (
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

const (
	previewSamples     = 2_000_000 // over all antennas
	livePreviewSeconds = 0.1
	blockSamples       = 1 << 14 // read at a time

	// A stretch is on the air if it has this share of the power of the bursts.
	stretchSymbols = 8
	onAirShare     = 0.01
)

// A Preview is a source of finite samples whose start can be measured
// before it is read.
type Preview struct {
	iq.Source
	Replaced int // samples that were not finite

	// What the preview took: a run of one value, then all after it.
	silence []complex64 // per antenna; not quite 0 in unsigned formats
	silent  int64
	held    [][]complex64
	ended   bool
}

func (p *Preview) Read(dst [][]complex64) (n int, err error) {
	switch {
	case p.silent > 0:
		n = int(min(p.silent, int64(len(dst[0]))))
		for a, v := range p.silence {
			for i := range n {
				dst[a][i] = v
			}
		}
		p.silent -= int64(n)
		return n, nil
	case len(p.held) > 0 && len(p.held[0]) > 0:
		for a, x := range p.held {
			n = copy(dst[a], x)
			p.held[a] = x[n:]
		}
		return n, nil
	}
	return p.readFresh(dst)
}

func (p *Preview) readFresh(dst [][]complex64) (int, error) {
	if p.ended {
		return 0, io.EOF
	}
	n, err := p.Source.Read(dst)
	p.ended = err == io.EOF
	for _, x := range dst {
		p.Replaced += dsp.Sanitize(x[:n])
	}
	return n, err
}

// preview reads past any leading silence and holds what follows.
func (p *Preview) preview(ctx context.Context) error {
	info := p.Info()
	want := previewSamples / info.Channels
	if info.Live {
		want = min(want, int(livePreviewSeconds*info.Rate)+1)
	}
	block := make([][]complex64, info.Channels)
	for a := range block {
		block[a] = make([]complex64, blockSamples)
	}
	p.held = make([][]complex64, info.Channels)
	for len(p.held[0]) < want && !p.ended {
		n, err := p.readFresh(block)
		if err = cmp.Or(ctx.Err(), err); err != nil && err != io.EOF {
			return err
		}
		skip := 0
		if len(p.held[0]) == 0 && n > 0 {
			skip = p.countSilent(block, n)
			p.silent += int64(skip)
		}
		for a, x := range block {
			p.held[a] = append(p.held[a], x[skip:n]...)
		}
	}
	return nil
}

// countSilent returns how many of n samples still equal the source's first.
func (p *Preview) countSilent(block [][]complex64, n int) int {
	for a, x := range block {
		if a == len(p.silence) {
			p.silence = append(p.silence, x[0])
		}
		if i := slices.IndexFunc(x[:n], func(v complex64) bool { return v != p.silence[a] }); i >= 0 {
			n = i
		}
	}
	return n
}

// PowerOnAir returns the mean power of the preview without its gaps, summed over
// the antennas. Call it once, before Read.
func (p *Preview) PowerOnAir(ctx context.Context) (float64, error) {
	if err := p.preview(ctx); err != nil {
		return 0, err
	}
	info, length := p.Info(), len(p.held[0])
	stretch := int(max(1, min(stretchSymbols*info.Rate/info.SymbolRate, float64(length))))
	var powers []float64
	var sum, squares float64
	for at := 0; at+stretch <= length; at += stretch {
		var power float64
		for _, x := range p.held {
			power += float64(kernel.Energy(x[at:at+stretch])) / float64(stretch)
		}
		powers, sum, squares = append(powers, power), sum+power, squares+power*power
	}
	if sum == 0 {
		return 0, nil
	}
	// Weighted by itself, the mean power is that of the bursts however long the gaps.
	threshold := onAirShare * squares / sum
	var energy, onAir float64
	for _, power := range powers {
		if power >= threshold {
			energy, onAir = energy+power, onAir+1
		}
	}
	return energy / onAir, nil
}

// AmplifiedShare returns the share of the preview's energy that leaves an amplifier
// which saturates at limit. Call it after PowerOnAir has found a signal.
func (p *Preview) AmplifiedShare(limit float64) float64 {
	var before, after float64
	for _, x := range p.held {
		before, after = before+AmplifiedEnergy(x, 0), after+AmplifiedEnergy(x, limit)
	}
	return after / before
}

// AmplifiedEnergy returns Σ|y|², where y is x after [channel.Saturate].
func AmplifiedEnergy(x []complex64, limit float64) (energy float64) {
	for y := range slices.Chunk(x, blockSamples) {
		if limit > 0 {
			y = slices.Clone(y)
			channel.Saturate(y, limit)
		}
		energy += float64(kernel.Energy(y))
	}
	return energy
}
