package capture

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/internal/sigmf"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// maxHeldBack bounds core:trailing_bytes where the length is not known ahead.
const maxHeldBack = 1 << 20

// A pair is a SigMF recording in two files.
type pair struct {
	meta               *sigmf.Metadata
	metaPath, dataPath string // dataPath is "" if there is no such file
}

// findPair returns the recording that path is either file of, or the zero pair.
func findPair(path string) (p pair, err error) {
	stem, ext, _ := splitName(path)
	p.metaPath = path
	if ext != sigmf.MetaExt {
		p.metaPath, p.dataPath = sibling(stem, packed(sigmf.MetaExt)...), path
	}
	if p.metaPath == "" {
		return pair{}, nil
	}
	p.meta, err = readMetadata(p.metaPath)
	switch {
	case ext == sigmf.DataExt && err != nil:
		return p, fmt.Errorf("%s: %w", p.metaPath, err)
	case ext == sigmf.DataExt:
	case ext != sigmf.MetaExt:
		// Any other file belongs to the metadata only if that names it.
		if err != nil || p.meta.Global.Dataset != filepath.Base(path) {
			return pair{}, nil
		}
	case err == nil && p.meta.Global.Dataset != "":
		p.dataPath = filepath.Dir(path) + string(filepath.Separator) + p.meta.Global.Dataset
	default:
		p.dataPath = sibling(stem, packed(sigmf.DataExt)...)
	}
	return p, err
}

func openMetadata(path string) (*input, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("SigMF metadata must be a regular file")
	}
	return openInput(context.Background(), path)
}

func readMetadata(path string) (*sigmf.Metadata, error) {
	in, err := openMetadata(path)
	if err != nil {
		return nil, err
	}
	defer in.close()
	return sigmf.Read(in)
}

func (s *source) openPair(p pair) (err error) {
	if stem, _, _ := splitName(p.metaPath); p.dataPath == "" && p.meta.Global.MetadataOnly {
		return errors.New("it is metadata only: there are no samples")
	} else if p.dataPath == "" {
		return fmt.Errorf("its samples, %s, are missing", stem+sigmf.DataExt)
	}
	if err := s.settle(sigmfFacts(p.meta)); err != nil {
		return err
	}
	s.in, err = openInput(s.ctx, p.dataPath)
	if err != nil && p.dataPath != s.path {
		return fmt.Errorf("%s: %w", p.dataPath, err)
	} else if err != nil {
		return err
	}
	samples, length, err := s.dataset(p.meta, s.in, s.in.size())
	if err != nil {
		return err
	}
	return s.start(samples, length)
}

func sigmfFacts(m *sigmf.Metadata) facts {
	g := m.Global
	f := facts{
		from: "SigMF metadata", rate: float64(g.Rate), channels: int(min(max(g.Channels, 1), 1<<29)),
		symbolRate: float64(g.SymbolRate), bandwidth: float64(g.Bandwidth), offset: float64(g.Offset),
	}
	if len(m.Captures) > 0 {
		f.freq = float64(m.Captures[0].Freq)
	}
	var ok bool
	f.format, ok = pcm.Parse(g.Datatype)
	if !ok && g.Datatype != "" {
		f.noFormat = fmt.Sprintf("core:datatype %.20q is no known type of samples: give --format", g.Datatype)
	}
	return f
}

// dataset strips a data file of size bytes of its headers and trailing bytes.
// It returns the samples and their length in bytes. Either size may be −1.
func (s *source) dataset(m *sigmf.Metadata, r io.Reader, size int64) (io.Reader, int64, error) {
	switch trailing := int64(m.Global.TrailingBytes); {
	case size >= 0:
		size = max(size-trailing, 0)
		r = io.LimitReader(r, size)
	case trailing > maxHeldBack:
		return nil, 0, errors.New("core:trailing_bytes is above 1 MiB, the limit for compressed data: unpack it")
	case trailing > 0:
		r = holdBack(r, int(trailing))
	}
	if slices.ContainsFunc(m.Captures, func(c sigmf.Capture) bool { return c.Freq != 0 && c.Freq != m.Captures[0].Freq }) {
		s.options.Warnf("the centre frequency changes within the recording: --offset counts from the centre at each moment")
	}
	for _, c := range m.Captures {
		if taken, ok := c.Time(); ok {
			s.options.Clock.Set(iq.Mark{Sample: int64(c.Start), Time: taken})
		}
	}
	s.options.Clock = nil // a later recording of an archive counts its samples anew

	captures := slices.DeleteFunc(slices.Clone(m.Captures), func(c sigmf.Capture) bool { return c.HeaderBytes == 0 })
	slices.SortStableFunc(captures, func(a, b sigmf.Capture) int { return cmp.Compare(a.Start, b.Start) })
	d := &headed{r: r}
	for _, c := range captures {
		h := header{at: int64(c.Start) * int64(s.facts.frame()), length: int64(c.HeaderBytes)}
		d.headers = append(d.headers, h)
		if size > h.at {
			size = max(size-h.length, h.at)
		}
	}
	return d, size, nil
}

// A header is length bytes that follow the first at bytes of samples.
type header struct{ at, length int64 }

// headed reads the samples between headers.
type headed struct {
	r       io.Reader
	headers []header // still ahead
	read    int64
}

func (d *headed) Read(p []byte) (int, error) {
	for ; len(d.headers) > 0 && d.headers[0].at <= d.read; d.headers = d.headers[1:] {
		if _, err := io.CopyN(io.Discard, d.r, d.headers[0].length); err != nil {
			return 0, err
		}
	}
	if len(d.headers) > 0 {
		p = p[:min(int64(len(p)), d.headers[0].at-d.read)]
	}
	n, err := d.r.Read(p)
	d.read += int64(n)
	return n, err
}

// holdBack yields all of r but its last n bytes.
func holdBack(r io.Reader, n int) io.Reader {
	ahead := bufio.NewReaderSize(r, 2*n+blockBytes)
	return readerFunc(func(p []byte) (int, error) {
		if _, err := ahead.Peek(n + 1); err != nil {
			return 0, err
		}
		return ahead.Read(p[:min(len(p), ahead.Buffered()-n)])
	})
}
