package capture

import (
	"cmp"
	"context"
	"crypto/rand"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sort"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/internal/sigmf"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/outfile"
)

// sortWindow is how many annotations wait in case an earlier one follows. A signal that
// is found late comes after the bursts of all others in the meantime.
const sortWindow = 8192

// An Annotator writes new SigMF metadata for a source.
type Annotator struct {
	meta    *outfile.File
	text    *sigmf.Writer
	waiting []sigmf.Annotation // sorted
	samples int64              // written

	// A recording's metadata is valid at all times: an ending follows its first
	// sound bytes, and the next annotation overwrites that.
	recording bool
	sound     int64
	failed    bool

	// Viewers look for the samples under the metadata's own stem. They get
	// there as a hard link, which has a temporary name until Close, or a copy.
	dataPath, link string
	copy           *sink
}

// NewAnnotator starts the metadata at path for the samples that info describes.
// original is the file that they are read from unchanged, if there is one.
func NewAnnotator(ctx context.Context, path, original string, info iq.Info, o iq.Options) (_ *Annotator, err error) {
	a := new(Annotator)
	defer func() {
		if err != nil {
			a.Abort()
		}
	}()
	format, known := pcm.Parse(info.Format)
	if _, named := sigmf.Datatype(format); !known || !named {
		format, original = pcm.CF32, ""
	}
	dataPath, metaPath := sinkPair(path)
	if metaPath != "" {
		if err := CheckWritable(dataPath); err != nil {
			return nil, err
		}
	}
	a.meta, err = outfile.Create(ctx, cmp.Or(metaPath, path))
	if err != nil {
		return nil, err
	}
	a.recording = o.Recording && a.meta.Seekable()
	inherited, err := inherit(ctx, o)
	if err != nil {
		return nil, err
	}
	f := facts{format: format, channels: info.Channels}
	a.dataPath = dataPath
	if metaPath != "" && !a.share(original, info.Samples*int64(f.frame())) {
		o.Warnf("copying the samples to %s, where viewers look for them", dataPath)
		out := &output{facts: f}
		out.data, err = outfile.Create(ctx, dataPath)
		if err != nil {
			return nil, err
		}
		out.recording = a.recording && out.data.Seekable()
		a.copy = &sink{info: info, options: o, outputs: []*output{out}}
		_, _, packing := splitName(dataPath)
		if err := out.pack(packing); err != nil {
			return nil, err
		}
	}
	a.text, err = sigmf.NewWriter(a.meta, sigmf.Recording{Info: info, Format: format, MetadataOnly: metaPath == "", Inherited: inherited})
	if err != nil {
		return nil, err
	}
	return a, nil
}

// share tries to let original serve as the data file. It can if it holds size
// bytes, that is, nothing but the samples.
func (a *Annotator) share(original string, size int64) bool {
	original, err := filepath.EvalSymlinks(original)
	if err != nil {
		return false
	}
	have, err := os.Stat(original)
	if _, _, packing := splitName(a.dataPath); err != nil || !have.Mode().IsRegular() || have.Size() != size || packing != "" {
		return false
	}
	if there, err := os.Stat(a.dataPath); err == nil && os.SameFile(have, there) {
		return true
	}
	folder, _ := filepath.Split(a.dataPath)
	if link := folder + ".pilotless-" + rand.Text()[:10]; os.Link(original, link) == nil {
		a.link = link
	}
	return a.link != ""
}

// Write must be given every sample that is read from the source.
func (a *Annotator) Write(src [][]complex64) error {
	if len(src[0]) == 0 {
		return nil
	}
	if a.copy != nil {
		if err := a.copy.Write(src); err != nil {
			return err
		}
	}
	first := a.samples == 0
	a.samples += int64(len(src[0]))
	if first {
		return a.checkpoint()
	}
	return nil
}

// checkpoint leaves the metadata of a recording valid and in place.
func (a *Annotator) checkpoint() error {
	if !a.recording {
		return nil
	}
	ending, err := a.text.Flush(a.waiting)
	if err == nil {
		_, err = a.meta.WriteAt(ending, a.meta.Length())
	}
	if err != nil {
		return a.fallBack(err)
	}
	a.sound = a.meta.Length()
	a.meta.Publish()
	return nil
}

// fallBack ends a recording's metadata at its last checkpoint, after a failure.
func (a *Annotator) fallBack(err error) error {
	a.failed = true
	if a.sound > 0 && a.meta.Rewind(a.sound) == nil {
		io.WriteString(a.meta, sigmf.BareEnding)
	}
	return err
}

// Add records an annotation.
func (a *Annotator) Add(note sigmf.Annotation) error {
	at := sort.Search(len(a.waiting), func(i int) bool { return a.waiting[i].Start > note.Start })
	a.waiting = slices.Insert(a.waiting, at, note)
	if err := a.release(len(a.waiting) - sortWindow); err != nil {
		return a.fallBack(err)
	}
	return a.checkpoint()
}

func (a *Annotator) release(n int) error {
	for ; n > 0; n-- {
		if err := a.text.Add(a.waiting[0]); err != nil {
			return err
		}
		a.waiting = a.waiting[1:]
	}
	return nil
}

// Close puts the files in place.
func (a *Annotator) Close() error {
	defer a.Abort()
	if a.failed || a.recording && a.samples == 0 {
		return nil
	}
	for i, note := range a.waiting { // a burst may be cut short
		a.waiting[i].Count = max(min(note.Count, a.samples-note.Start), 0)
	}
	err := cmp.Or(a.release(len(a.waiting)), a.text.Close())
	if err != nil {
		return a.fallBack(err)
	}
	if a.recording {
		err = a.meta.Rewind(a.meta.Length()) // the last ending may have been longer
	}
	if err == nil && a.copy != nil {
		err = a.copy.Close()
	}
	if err == nil && a.link != "" {
		err = os.Rename(a.link, a.dataPath)
	}
	if err != nil {
		return err
	}
	return a.meta.Close()
}

// Abort discards whatever Close has not put in place.
func (a *Annotator) Abort() {
	if a.meta != nil {
		a.meta.Abort()
	}
	if a.copy != nil {
		a.copy.Abort()
	}
	if a.link != "" {
		os.Remove(a.link)
	}
}
