package capture

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// A sequence reads the parts of a split recording one after another. It keeps one file
// open at a time, since each may hold a decompressor's window.
type sequence struct {
	ctx     context.Context
	options iq.Options
	parts   []part // not yet used up; the first is open
	info    iq.Info
	spare   int64 // bytes at the parts' ends that make no whole sample

	retune          func(sample int64, part iq.Info) // may be nil
	returned, first int64                            // samples so far, and before the present part
}

type part struct {
	name   string
	source iq.Source // nil until its turn, unless it cannot be opened twice
}

// openSequence looks at every part first, so that a bad one fails before any work.
func openSequence(ctx context.Context, names []string, o iq.Options) (iq.Source, error) {
	s := &sequence{ctx: ctx, options: o, retune: o.Retune}
	if s.retune != nil {
		s.options.Retune = func(sample int64, member iq.Info) { s.retune(s.first+sample, member) }
	}
	for _, name := range names {
		if err := s.survey(name); err != nil {
			s.Close()
			return nil, err
		}
		s.options.Clock = nil // the later parts follow the first at the sample rate
	}
	return s, nil
}

// survey adds a part.
func (s *sequence) survey(name string) error {
	o := s.options
	staysOpen := len(s.parts) == 0 || slices.ContainsFunc(SourceFiles(name), isPipe)
	if !staysOpen {
		o.Warn, o.Retune = nil, nil // they will be told in its turn
	}
	opened, err := openChannels(s.ctx, name, o)
	if err != nil {
		return err
	}
	s.parts = append(s.parts, part{name: name})
	if staysOpen {
		s.parts[len(s.parts)-1].source = opened
	} else {
		defer opened.Close()
	}
	if err := s.extend(opened); err != nil {
		return fmt.Errorf("%s does not continue %s: %w", name, s.parts[0].name, err)
	}
	return nil
}

func isPipe(path string) bool {
	info, err := os.Stat(path)
	return path == "-" || err == nil && !info.Mode().IsRegular()
}

// extend checks the latest part against the first, and counts its samples.
func (s *sequence) extend(opened iq.Source) error {
	info := opened.Info()
	if file := filesOf(opened)[0]; file.mayBeCut && info.Samples >= 0 {
		frame := int64(file.facts.frame())
		s.spare += file.in.size() % frame
		info.Samples += s.spare / frame
		s.spare %= frame
	}
	switch {
	case len(s.parts) == 1:
		s.info = info
	case info.Rate != s.info.Rate:
		return fmt.Errorf("its sample rate is %.10g, not %.10g", info.Rate, s.info.Rate)
	case info.Channels != s.info.Channels || info.Real != s.info.Real:
		return fmt.Errorf("it has %d channel(s) of %s, not %d of %s", info.Channels, info.Format, s.info.Channels, s.info.Format)
	case info.Freq != 0 && info.Freq != cmp.Or(s.info.Freq, info.Freq):
		return fmt.Errorf("its centre is %.10g Hz, not %.10g", info.Freq, s.info.Freq)
	case min(info.Samples, s.info.Samples) < 0:
		s.info.Samples = -1
	default:
		s.info.Samples += info.Samples
	}
	return nil
}

// filesOf returns the files behind what openChannels returned.
func filesOf(opened iq.Source) (files []*source) {
	sources := []iq.Source{opened}
	if j, ok := opened.(*joined); ok {
		sources = j.sources
	}
	for _, s := range sources {
		files = append(files, s.(*source))
	}
	return files
}

func (s *sequence) Info() iq.Info { return s.info }

func (s *sequence) Read(dst [][]complex64) (int, error) {
	for len(s.parts) > 0 {
		n, err := s.parts[0].source.Read(dst)
		s.returned += int64(n)
		if err != io.EOF {
			return n, err
		}
		if err := s.advance(); err != nil {
			s.Close()
			return 0, err
		}
	}
	return 0, io.EOF
}

// advance closes the present part and opens the next.
func (s *sequence) advance() (err error) {
	ended := filesOf(s.parts[0].source)
	s.parts[0].source.Close()
	s.parts[0].source = nil
	s.parts, s.first = s.parts[1:], s.returned
	if len(s.parts) == 0 {
		handOver(ended, nil)
		return nil
	}
	next := &s.parts[0]
	if next.source == nil {
		next.source, err = openChannels(s.ctx, next.name, s.options)
	}
	if err != nil {
		return err
	}
	handOver(ended, filesOf(next.source))
	// A part that says nothing of its signal continues that of the one before.
	if info := next.source.Info(); s.retune != nil && info.SymbolRate != 0 {
		s.retune(s.first, info)
	}
	return nil
}

// handOver gives the start of a sample that was cut in two to the file that holds its rest.
func handOver(ended, next []*source) {
	for i, file := range ended {
		if len(next) == len(ended) && next[i].mayBeCut && next[i].facts.format == file.facts.format {
			next[i].raw = append(next[i].raw, file.raw...)
		} else {
			file.dropCutSample()
		}
	}
}

func (s *sequence) Close() error {
	for _, p := range s.parts {
		if p.source != nil {
			p.source.Close()
		}
	}
	s.parts = nil
	return nil
}
