package diagnose

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem"
)

// What is kept in memory of a source that can be read only once.
const (
	keptSamples     = 32_000_000 // over all antennas
	keptLiveSeconds = 2
)

// repeatable reports whether a source gives the same samples when opened again.
func repeatable(f *stream.Flags, name string) bool {
	files := frontend.SourceFiles(name)
	for _, part := range f.Options.Join {
		files = append(files, frontend.SourceFiles(part)...)
	}
	return len(files) > 0 && !slices.ContainsFunc(files, func(path string) bool {
		stat, err := os.Stat(path)
		return path == "-" || err != nil || !stat.Mode().IsRegular()
	})
}

// openRepeatedly returns a function that reads a source from its start each time.
func openRepeatedly(ctx context.Context, f *stream.Flags, name string) (open func() (modem.Source, error), info iq.Info, err error) {
	con := f.Con
	source, err := f.OpenSource(ctx, name)
	if err != nil {
		return nil, info, err
	}
	defer source.Close()
	info = source.Info()
	if !repeatable(f, name) {
		kept, err := keep(con, name, source)
		return func() (modem.Source, error) { return &replay{blocks: kept, end: err}, nil }, info, ctx.Err()
	}

	options := f.OptionsFor(name)
	pass := 0
	return func() (modem.Source, error) {
		source, err := frontend.OpenSource(ctx, name, options)
		options.Warn = nil // later passes would say the same
		pass++
		return shownSource{source, con.NewProgress(fmt.Sprint("pass ", pass), info.Samples)}, err
	}, info, nil
}

// A shownSource moves a progress bar.
type shownSource struct {
	iq.Source
	bar *cli.Progress
}

func (s shownSource) Read(dst [][]complex64) (int, error) {
	n, err := s.Source.Read(dst)
	s.bar.Add(n)
	return n, err
}

func (s shownSource) Close() error {
	s.bar.Finish()
	return s.Source.Close()
}

// keep reads the start of a source into blocks. The error is never nil: it is
// io.EOF if all went well.
func keep(con *cli.Console, name string, source iq.Source) (blocks []modem.Buffer, err error) {
	const blockSamples = 1 << 16
	info := source.Info()
	limit := keptSamples / info.Channels
	if info.Live {
		limit = int(min(float64(limit), keptLiveSeconds*info.Rate))
	}
	read := make([][]complex64, info.Channels)
	for left := limit; left > 0; {
		for a := range read {
			read[a] = slices.Grow(read[a][:0], blockSamples)[:min(blockSamples, left)]
		}
		n, err := source.Read(read)
		if err != nil {
			return blocks, err
		}
		for a := range read {
			read[a] = read[a][:n]
		}
		if len(blocks) == 0 || len(blocks[len(blocks)-1].Samples[0]) >= blockSamples {
			blocks = append(blocks, modem.Buffer{})
		}
		blocks[len(blocks)-1].Write(read)
		left -= n
	}
	if !info.Live {
		fmt.Fprintf(con.Err, "warning: %s: inspecting the first %s samples only: name a file to inspect all\n", text.Printable(name), cli.Quantity(limit))
	}
	return blocks, io.EOF
}

// A replay reads kept blocks without using them up.
type replay struct {
	blocks []modem.Buffer
	at     int // within the first
	end    error
}

func (r *replay) Read(dst [][]complex64) (n int, err error) {
	if len(r.blocks) == 0 {
		return 0, r.end
	}
	block := r.blocks[0].Samples
	for a := range dst {
		n = copy(dst[a], block[a][r.at:])
	}
	r.at += n
	if r.at == len(block[0]) {
		r.blocks, r.at = r.blocks[1:], 0
	}
	return n, nil
}
