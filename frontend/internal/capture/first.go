// Package capture reads and writes recordings in files and pipes.
package capture

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/internal/blocking"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/frontend/outfile"
)

type metadata struct {
	Global struct {
		Datatype   string  `json:"core:datatype"`
		Version    string  `json:"core:version"`
		Rate       float64 `json:"core:sample_rate"`
		Channels   int     `json:"core:num_channels"`
		SymbolRate float64 `json:"pilotless:symbol_rate"`
		Offset     float64 `json:"pilotless:offset"`
	} `json:"global"`
	Captures    [0]int `json:"captures"`
	Annotations [0]int `json:"annotations"`
}

// FormatOf returns the sample type that a path's extension stands for, or "".
func FormatOf(path string) string {
	if f, ok := pcm.Parse(strings.TrimPrefix(filepath.Ext(path), ".")); ok {
		return f.String()
	}
	return ""
}

// SourceFiles lists the paths that Open may read.
func SourceFiles(name string) []string {
	if ext := filepath.Ext(name); strings.HasPrefix(ext, ".sigmf-") {
		stem := strings.TrimSuffix(name, ext)
		return []string{stem + ".sigmf-data", stem + ".sigmf-meta"}
	}
	return []string{name}
}

// SinkFiles lists the paths that Create writes.
func SinkFiles(name string, channels int) []string { return SourceFiles(name) }

type source struct {
	info   iq.Info
	format pcm.Format
	file   *os.File
	pipe   *blocking.Caller
	raw    []byte
	mixed  []complex64
}

// Open opens a capture.
func Open(ctx context.Context, name string, o iq.Options) (iq.Source, error) {
	paths := SourceFiles(name)
	var m metadata
	if len(paths) > 1 {
		text, err := os.ReadFile(paths[1])
		if err != nil {
			return nil, err
		}
		if err := json.Unmarshal(text, &m); err != nil {
			return nil, err
		}
	}
	g := m.Global
	format, ok := pcm.Parse(cmp.Or(o.Format, g.Datatype, FormatOf(name)))
	if !ok {
		return nil, iq.Usagef("%s: give --format %s", name, pcm.Names)
	}
	s := &source{format: format, file: os.Stdin, info: iq.Info{
		Rate: cmp.Or(o.Rate, g.Rate), Freq: o.Freq, Channels: cmp.Or(o.Channels, g.Channels, 1), Format: format.String(),
		Samples: -1, SymbolRate: cmp.Or(o.SymbolRate, g.SymbolRate), Offset: cmp.Or(o.Offset, g.Offset),
	}}
	if s.info.Rate == 0 {
		return nil, iq.Usagef("%s: give --rate", name)
	}
	if name != "-" {
		var err error
		if s.file, err = blocking.Open(ctx, paths[0], os.O_RDONLY); err != nil {
			return nil, err
		}
	}
	s.pipe = blocking.NewCaller(ctx, 0, s.file.Read)
	s.raw, s.mixed = make([]byte, 0, 1<<18), make([]complex64, 1<<17)
	return s, nil
}

func (s *source) Info() iq.Info { return s.info }

func (s *source) Close() error {
	s.pipe.Stop()
	return s.file.Close()
}

func (s *source) Read(dst [][]complex64) (int, error) {
	frame := s.format.Size() * len(dst)
	for len(s.raw) < frame {
		n, err := s.pipe.Call(s.raw[len(s.raw):min(cap(s.raw), frame*len(dst[0]))])
		if s.raw = s.raw[:len(s.raw)+n]; err != nil {
			return 0, err
		}
	}
	n := len(s.raw) / frame
	s.format.Decode(s.mixed[:n*len(dst)], s.raw)
	for i, v := range s.mixed[:n*len(dst)] {
		dst[i%len(dst)][i/len(dst)] = v
	}
	s.raw = s.raw[:copy(s.raw, s.raw[n*frame:])]
	return n, nil
}

type sink struct {
	info   iq.Info
	format pcm.Format
	files  []*outfile.File
}

// Create starts a capture.
func Create(ctx context.Context, name string, o iq.Options) (iq.Sink, error) {
	format, ok := pcm.Parse(cmp.Or(o.Format, FormatOf(name), "cf32"))
	if !ok {
		return nil, iq.Usagef("give --format %s", pcm.Names)
	}
	symbolRate := cmp.Or(o.SymbolRate, iq.DefaultSymbolRate)
	s := &sink{format: format, info: iq.Info{
		Rate: cmp.Or(o.Rate, 4*symbolRate), Freq: o.Freq, Channels: max(o.Channels, 1), Format: format.String(),
		Samples: -1, SymbolRate: symbolRate, Offset: o.Offset,
	}}
	for _, path := range SourceFiles(name) {
		f, err := outfile.Create(ctx, path)
		if err != nil {
			s.Abort()
			return nil, err
		}
		s.files = append(s.files, f)
	}
	if len(s.files) > 1 {
		var m metadata
		g := &m.Global
		g.Datatype, g.Version = fmt.Sprint(strings.Replace(format.String(), "s", "i", 1), "_le"), "1.2.5"
		g.Rate, g.Channels, g.SymbolRate, g.Offset = s.info.Rate, s.info.Channels, symbolRate, o.Offset
		json.NewEncoder(io.Writer(s.files[1])).Encode(m)
	}
	return s, nil
}

func (s *sink) Info() iq.Info { return s.info }
func (s *sink) Flush() error  { return nil }

func (s *sink) Write(src [][]complex64) error {
	mixed := make([]complex64, len(src)*len(src[0]))
	for i := range mixed {
		mixed[i] = src[i%len(src)][i/len(src)]
	}
	raw := make([]byte, len(mixed)*s.format.Size())
	s.format.Encode(raw, mixed)
	_, err := s.files[0].Write(raw)
	return err
}

func (s *sink) Close() error {
	defer s.Abort()
	for _, f := range s.files {
		if err := f.Close(); err != nil {
			return err
		}
	}
	return nil
}

func (s *sink) Abort() {
	for _, f := range s.files {
		f.Abort()
	}
}
