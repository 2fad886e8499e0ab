package capture

import (
	"archive/tar"
	"bytes"
	"cmp"
	"context"
	"math"
	"path/filepath"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/internal/sigmf"
	"github.com/pilotless-sdr/pilotless/frontend/internal/wav"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/outfile"
)

// defaultOversampling is the samples per symbol, or per Hz of bandwidth, of a file
// without a given rate.
const defaultOversampling = 4

// Create starts a capture of the kind that its name says: SigMF, WAV or raw.
func Create(ctx context.Context, name string, o iq.Options) (iq.Sink, error) {
	flags, err := flagFacts(o)
	if err != nil {
		return nil, err
	}
	paths := sinkPaths(name, o.Channels)
	named := nameFacts(paths[0])
	symbolRate := cmp.Or(o.SymbolRate, iq.DefaultSymbolRate)
	defaults := facts{format: pcm.CF32, rate: defaultOversampling * cmp.Or(o.Bandwidth, symbolRate), symbolRate: symbolRate}
	if asksForAudio(o) {
		if o.Channels > 1 {
			return nil, iq.Usagef("audio is one antenna, not %d", o.Channels)
		}
		defaults.format, defaults.rate = audioDefaults.format, audioDefaults.rate
	} else if named.format.Real {
		named.format = pcm.Format{}
	}
	f := merge(flags, named, defaults)
	f.format.Real = asksForAudio(o)
	f.from, f.noFormat, f.noRate = "", "", ""
	if err := f.check(); err != nil {
		return nil, err
	}
	if len(paths) > 1 && len(paths) != f.channels {
		return nil, iq.Usagef("%s names %d files for %d channel(s)", name, len(paths), f.channels)
	}
	s := &sink{info: f.info(), options: o}
	f.channels /= len(paths)
	if o.Unlabelled {
		f.symbolRate, f.bandwidth = 0, 0
	}
	for _, path := range paths {
		out := &output{facts: f}
		s.outputs = append(s.outputs, out)
		if err := out.create(ctx, path, o); err != nil {
			s.Abort()
			return nil, err
		}
	}
	s.info.Format = s.outputs[0].facts.format.String()
	return s, nil
}

func (out *output) create(ctx context.Context, path string, o iq.Options) (err error) {
	dataPath, metaPath := sinkPair(path)
	stem, ext, packing := splitName(dataPath)
	if err := CheckWritable(path); err != nil {
		return err
	}
	var meta []byte
	switch ext {
	case ".wav":
		err = out.asWAV()
	case sigmf.DataExt, sigmf.ArchiveExt:
		out.metadata = func() ([]byte, error) { return metadataText(ctx, out.facts, o) }
		meta, err = out.metadata()
		out.metaLength = len(meta)
	default:
		said := merge(nameFacts(path), out.facts)
		if said.format != out.facts.format || said.rate != out.facts.rate {
			o.Warnf("the name misleads: read it with --format %s --rate %.10g", out.facts.format, out.facts.rate)
		}
	}
	if err != nil {
		return err
	}
	out.data, err = outfile.Create(ctx, dataPath)
	if err != nil {
		return err
	}
	out.recording = o.Recording && out.data.Seekable()
	if err := out.pack(packing); err != nil {
		return err
	}
	if ext == sigmf.ArchiveExt {
		if !out.seekable() {
			return iq.Usagef("a .sigmf archive must be a plain file: write %s instead", stem+sigmf.DataExt+packing)
		}
		out.asArchive(filepath.Base(stem), meta)
	}
	if metaPath != "" {
		out.meta, err = outfile.Create(ctx, metaPath)
		if err != nil {
			return err
		}
		if _, err := out.meta.Write(meta); err != nil {
			return err
		}
	}
	if out.header != nil {
		_, err = out.w.Write(out.header(-1))
	}
	return err
}

func (out *output) pack(packing string) (err error) {
	switch packing {
	case "":
		out.w = out.data
		return nil
	case ".gz":
		out.packer = gzip.NewWriter(out.data)
	default:
		out.packer, err = zstd.NewWriter(out.data, zstd.WithEncoderConcurrency(1))
	}
	out.w = out.packer
	return err
}

func metadataText(ctx context.Context, f facts, o iq.Options) ([]byte, error) {
	inherited, err := inherit(ctx, o)
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	w, err := sigmf.NewWriter(&text, sigmf.Recording{Info: f.info(), Format: f.format, Description: o.Description, Hardware: o.Hardware, Started: o.Started, Marks: o.Clock.Marks(), Inherited: inherited})
	if err != nil {
		return nil, err
	}
	err = w.Close()
	return text.Bytes(), err
}

func (out *output) asWAV() error {
	f := &out.facts
	if f.format.Bits == 8 {
		f.format.Kind, f.format.ExactZero = pcm.Unsigned, true
	}
	if !wav.Holds(f.format) {
		return iq.Usagef("WAV cannot hold %s: give --format cu8, cs16, cs24, cs32, cf32 or cf64", f.format)
	}
	if math.Round(f.rate) > math.MaxUint32 {
		return iq.Usagef("WAV cannot hold a --rate above 4.29G: write SigMF")
	}
	h := wav.Header{Format: f.format, Channels: f.channels, Rate: math.Round(f.rate), Freq: f.freq, Notes: formatSettings(*f)}
	out.header = func(length int64) []byte {
		h.Length = length
		return h.Bytes()
	}
	out.trailer = func(length int64) []byte { return make([]byte, length%2) } // chunks are padded to an even length
	return nil
}

// asArchive puts the metadata first, so that the archive can be read from a pipe.
func (out *output) asArchive(stem string, meta []byte) {
	if len(stem) > 40 || strings.ContainsFunc(stem, func(r rune) bool { return r > '~' || r == '\\' }) || strings.Trim(stem, ".") == "" {
		stem = "capture" // a plain tar header holds 100 ASCII characters
	}
	out.header = func(length int64) []byte {
		var b bytes.Buffer
		w := tar.NewWriter(&b)
		member := func(ext string, size int64) {
			h := &tar.Header{Name: stem + "/" + stem + ext, Size: size, Mode: 0o644, ModTime: time.Unix(0, 0), Format: tar.FormatUSTAR}
			if size >= 1<<33 {
				h.Format = tar.FormatGNU // the one way to a larger size within one block
			}
			w.WriteHeader(h)
		}
		member(sigmf.MetaExt, int64(len(meta)))
		w.Write(meta)
		member(sigmf.DataExt, max(length, 0))
		return b.Bytes()
	}
	out.trailer = func(length int64) []byte { return make([]byte, -length&(tarBlock-1)+2*tarBlock) }
}
