// Package capture reads and writes recordings in files and pipes.
package capture

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/internal/sigmf"
	"github.com/pilotless-sdr/pilotless/frontend/internal/wav"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

var little = binary.LittleEndian

// Open opens a capture. An option beats the metadata, which beats the name.
func Open(ctx context.Context, name string, o iq.Options) (iq.Source, error) {
	if len(o.Join) > 0 {
		return openSequence(ctx, append([]string{name}, o.Join...), o)
	}
	return openChannels(ctx, name, o)
}

// openChannels opens the files that a name stands for, side by side.
func openChannels(ctx context.Context, name string, o iq.Options) (iq.Source, error) {
	if name == "" {
		return nil, iq.Usagef("the source's name is empty")
	}
	flags, err := flagFacts(o)
	if err != nil {
		return nil, err
	}
	paths, err := sourcePaths(name, o.Channels)
	if err != nil {
		return nil, err
	}
	if len(paths) > 1 {
		flags.channels = 0 // the option counts those of all files
	}
	var sources []iq.Source
	for _, path := range paths {
		s := &source{ctx: ctx, path: path, options: o, flags: flags}
		if err := s.open(); err != nil {
			s.Close()
			closeAll(sources)
			return nil, s.named(err)
		}
		sources = append(sources, s)
	}
	if len(sources) == 1 {
		return sources[0], nil
	}
	otherCentre := func(s iq.Source) bool { return s.Info().Freq != sources[0].Info().Freq }
	if isCollection(complete(name)) && slices.ContainsFunc(sources, otherCentre) {
		closeAll(sources)
		return nil, fmt.Errorf("%s: the collection's recordings differ in frequency, so they are not antennas: name each", name)
	}
	return join(sources, o)
}

// open finds out what kind of recording s.path is and prepares to read it.
func (s *source) open() error {
	pair, err := findPair(s.path)
	if err != nil {
		return err
	}
	if pair.metaPath != "" {
		return s.openPair(pair)
	}
	s.in, err = openInput(s.ctx, s.path)
	if err != nil {
		return err
	}
	telltale := tarBlock
	if s.options.Format != "" || asksForAudio(s.options) {
		telltale = 4 // this is likely raw, and may be a slow pipe
	}
	head := s.in.head(telltale)
	magic := head[:min(4, len(head))]
	switch _, ext, _ := splitName(s.path); {
	case wav.Is(magic):
		return s.openWAV()
	case magic == zipMagic && s.options.Format == "" || isZipName(s.path):
		return s.openArchive(newZipMembers)
	case isTar(head) || ext == sigmf.ArchiveExt:
		return s.openArchive(newTarMembers)
	case magic == flacMagic:
		return s.openFLAC()
	case id3Start.MatchString(head):
		return s.openTagged()
	case magic == ziqMagic:
		return s.openZIQ()
	case strings.HasPrefix(head, npyMagic):
		return s.openNPY()
	case segmentStart.MatchString(head):
		return s.openSegments()
	case ext == ".csv" || ext == ".tsv" || s.options.Format == "" && foreignKind(head) == "text":
		return s.openTable()
	case ext == ".sdriq" || hasSDRIQChecksum(head):
		return s.openSDRIQ()
	case isOtherAudio(head, ext) && s.options.Format == "":
		return errOtherAudio
	case ext == ".wav" && s.options.Format == "":
		return errors.New("it is not a WAV file: if it holds raw samples, give --format and --rate")
	}
	return s.openRaw(foreignKind(head))
}

// settle decides the facts, given what the metadata says.
func (s *source) settle(metadata ...facts) error {
	named := s.doubtReal(nameFacts(s.path), "the extension stands for")
	witnesses := slices.Concat([]facts{s.flags}, metadata, []facts{named})
	if asksForAudio(s.options) {
		for i, w := range witnesses {
			witnesses[i] = w.asAudio()
		}
		witnesses[0].channels = 0 // the option counts antennas
		defaults := audioDefaults
		if s.options.Track > 0 {
			defaults.channels = 2
		}
		witnesses = append(witnesses, defaults)
	}
	s.facts = merge(witnesses...)
	if s.facts.format.Real && s.options.Channels > 1 {
		return iq.Usagef("audio is one antenna, not %d: leave out --channels", s.options.Channels)
	} else if s.options.Track > s.facts.channels {
		return iq.Usagef("it has %d track(s), so there is no track %d", s.facts.channels, s.options.Track)
	}
	return s.facts.check()
}

// doubtReal withholds a real format unless audio was asked for, where the values
// may as well be I and Q in turn. says begins the explanation.
func (s *source) doubtReal(f facts, says string) facts {
	if f.format.Real && !asksForAudio(s.options) {
		f.noFormat = fmt.Sprintf("%s real samples: give --audio, or --format %s if they are I and Q in turn", says, f.format.Complex())
		f.format = pcm.Format{}
	}
	return f
}

// warnOfRest names the bytes that follow a container's samples, unless they are
// all zero. It returns io.EOF, or the error of reading them.
func (s *source) warnOfRest(rest io.Reader, after string) error {
	var total int64
	blank := true
	for block := make([]byte, 1<<15); ; {
		n, err := rest.Read(block)
		total, blank = total+int64(n), blank && bytes.Count(block[:n], []byte{0}) == n
		if err = cmp.Or(err, s.ctx.Err()); err == nil {
			continue
		} else if !blank {
			s.options.Warnf("%d bytes after %s are left out", total, after)
		}
		return err
	}
}

// openRaw is told what other kind of file this looks like, if any.
func (s *source) openRaw(kind string) error {
	if kind != "" && s.options.Format == "" {
		return fmt.Errorf("it is %s", kind)
	} else if kind != "" {
		s.options.Warnf("this seems to be %s", kind)
	}
	var sidecar facts
	if path := sidecarPath(s.path); path != "" {
		var err error
		sidecar, err = readSidecar(path)
		if err != nil && s.flags.rate != 0 {
			s.options.Warnf("ignoring %s: %v", path, err)
		} else if err != nil {
			sidecar.noRate = fmt.Sprintf("%s: %v", path, err)
		}
		sidecar.from = filepath.Base(path)
	}
	if err := s.settle(s.doubtReal(sidecar, "its header gives")); err != nil {
		if stem, ext, _ := splitName(s.path); ext == sigmf.DataExt {
			return fmt.Errorf("%s is missing, so %w", stem+sigmf.MetaExt, err)
		}
		return err
	}
	s.mayBeCut = len(s.options.Join) > 0
	return s.start(s.in, s.in.size())
}
