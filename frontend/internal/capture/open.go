// Package capture reads and writes recordings in files and pipes.
package capture

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/internal/sigmf"
	"github.com/pilotless-sdr/pilotless/frontend/internal/wav"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// Open opens a capture. An option beats the metadata, which beats the name.
func Open(ctx context.Context, name string, o iq.Options) (iq.Source, error) {
	if name == "" {
		return nil, iq.Usagef("the source's name is empty")
	}
	flags, err := flagFacts(o)
	if err != nil {
		return nil, err
	}
	paths := sourcePaths(name, o.Channels)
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
	if s.in, err = openInput(s.ctx, s.path); err != nil {
		return err
	}
	telltale := tarBlock
	if s.options.Format != "" || asksForAudio(s.options) {
		telltale = 4 // this is likely raw, and may be a slow pipe
	}
	head := s.in.head(telltale)
	switch _, ext, _ := splitName(s.path); {
	case wav.Is(head[:min(4, len(head))]):
		return s.openWAV()
	case isTar(head) || ext == sigmf.ArchiveExt:
		return s.openArchive()
	case ext == ".sdriq" || hasSDRIQChecksum(head):
		return s.openSDRIQ()
	case ext == ".wav" && s.options.Format == "":
		return errors.New("it is not a WAV file: if it holds raw samples, give --format and --rate")
	}
	return s.openRaw(foreignKind(head))
}

// settle decides the facts, given what the metadata says.
func (s *source) settle(metadata ...facts) error {
	named := nameFacts(s.path)
	if named.format.Real && !asksForAudio(s.options) { // some recorders name IQ so
		named.format, named.noFormat = pcm.Format{}, fmt.Sprintf("the extension .%s stands for real samples, which --audio reads", named.format)
	}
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
	if s.facts = merge(witnesses...); s.facts.format.Real && s.options.Channels > 1 {
		return iq.Usagef("audio is one antenna, not %d: leave out --channels", s.options.Channels)
	} else if s.options.Track > s.facts.channels {
		return iq.Usagef("it has %d track(s), so there is no track %d", s.facts.channels, s.options.Track)
	}
	return s.facts.check()
}

// openRaw is told what other kind of file this looks like, if any.
func (s *source) openRaw(kind string) error {
	if kind != "" && s.options.Format == "" {
		return fmt.Errorf("it is %s, not a capture", kind)
	} else if kind != "" {
		s.options.Warnf("this seems to be %s, not a capture", kind)
	}
	var sidecar facts
	if path := sidecarPath(s.path); path != "" {
		var err error
		if sidecar, err = readSidecar(path); err != nil && s.flags.rate != 0 {
			s.options.Warnf("ignoring %s: %v", path, err)
		} else if err != nil {
			sidecar.noRate = fmt.Sprintf("%s: %v", path, err)
		}
		sidecar.from = filepath.Base(path)
	}
	if err := s.settle(sidecar); err != nil {
		if stem, ext, _ := splitName(s.path); ext == sigmf.DataExt {
			return fmt.Errorf("%s is missing, so %w", stem+sigmf.MetaExt, err)
		}
		return err
	}
	return s.start(s.in, s.in.size())
}

func (s *source) openWAV() error {
	h, err := wav.ReadHeader(s.in)
	if err != nil {
		return err
	}
	if sdrppAudio.MatchString(strings.ToLower(filepath.Base(s.path))) && s.options.Format == "" {
		s.options.Real = true
	}
	header, _ := parseSettings(h.Notes)
	header.from, header.format, header.channels = "the WAV header", h.Format, h.Channels
	if math.Round(header.rate) != h.Rate { // the notes only add a fraction to it
		header.rate = h.Rate
	}
	// An auxi chunk cannot hold a centre above 4.29 GHz, so a name that has one is right.
	if header.freq == 0 && nameFacts(s.path).freq <= math.MaxUint32 {
		header.freq = h.Freq
	}
	s.flags.format.ExactZero = s.flags.format.Complex() == pcm.CU8
	if err := s.settle(header); err != nil {
		return err
	}
	if s.in.whole == nil {
		return s.start(h.Samples(s.in.Reader), -1)
	}
	length := h.TrueLength(s.in.whole, s.in.size())
	if length != h.Length && length > 0 {
		s.options.Warnf("the WAV header promises %d bytes of samples, but there are %d: reading those", h.Length, length)
	}
	return s.start(io.LimitReader(s.in, length), length)
}

// An SDRangel header: u32 rate, u64 centre, u64 time, u32 bits, u32 filler and
// the CRC-32 of all those. Early files end it after the bits.
const (
	sdriqHeader      = 32
	sdriqEarlyHeader = 24
)

func hasSDRIQChecksum(head string) bool {
	return len(head) >= sdriqHeader &&
		crc32.ChecksumIEEE([]byte(head[:28])) == binary.LittleEndian.Uint32([]byte(head[28:32]))
}

func (s *source) openSDRIQ() error {
	head, _ := s.in.Peek(sdriqHeader)
	if len(head) < sdriqHeader {
		return errors.New("the .sdriq header is cut short")
	}
	le := binary.LittleEndian
	header := facts{from: "the .sdriq header", rate: float64(le.Uint32(head)), freq: float64(le.Uint64(head[4:]))}
	switch bits := le.Uint32(head[20:]); bits {
	case 16:
		header.format = pcm.CS16
	case 24:
		header.format, s.gain = pcm.CS32, 1<<8
	default:
		return fmt.Errorf("the .sdriq header is damaged: it gives %d bits a sample, not 16 or 24", bits)
	}
	skip := sdriqHeader
	if !hasSDRIQChecksum(string(head)) {
		s.options.Warnf("the .sdriq header has no valid checksum: taking it for the early kind, of 24 bytes")
		skip = sdriqEarlyHeader
	}
	if err := s.settle(header); err != nil {
		return err
	}
	s.in.Discard(skip)
	return s.start(s.in, max(s.in.size()-int64(skip), -1))
}
