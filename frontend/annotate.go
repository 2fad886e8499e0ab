package frontend

import (
	"context"

	"github.com/pilotless-sdr/pilotless/frontend/internal/capture"
	"github.com/pilotless-sdr/pilotless/frontend/internal/sigmf"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// An Annotation marks a box in time and frequency, such as a burst.
type Annotation struct {
	Sample, Samples   int64   // its start and length in the source
	Offset, Bandwidth float64 // Hz from the source's centre to its middle, and its width
	Label, Comment    string
}

// An Annotator writes new SigMF metadata for a source. It keeps
// what the source's own says. It is not safe for concurrent use.
type Annotator struct {
	files *capture.Annotator
	freq  float64
}

// Annotate starts metadata at path for the source that was opened by that name
// with those options, and that info describes.
//
// If path ends in .sigmf-meta, the samples appear beside it as .sigmf-data,
// where viewers look for them: as a hard link if the source is a plain file of
// samples, otherwise as a copy. Any other path gets the metadata alone.
func Annotate(ctx context.Context, path, name string, o iq.Options, info iq.Info) (*Annotator, error) {
	original := ""
	if files := SourceFiles(name); len(files) > 0 && name != "-" && !o.SwapIQ && len(o.Join) == 0 {
		original = files[0]
	}
	o.MadeFrom = append([]string{name}, o.Join...)
	o.Recording = info.Samples < 0
	files, err := capture.NewAnnotator(ctx, path, original, info, o)
	if err != nil {
		return nil, err
	}
	return &Annotator{files, info.Freq}, nil
}

// Write must be given every sample that is read from the source.
func (a *Annotator) Write(src [][]complex64) error { return a.files.Write(src) }

// Add records an annotation. Their starts may be out of order by 8192 places.
func (a *Annotator) Add(note Annotation) error {
	middle, start := a.freq+note.Offset, max(note.Sample, 0)
	return a.files.Add(sigmf.Annotation{
		Start: start, Count: max(note.Sample+note.Samples-start, 0),
		Lower: middle - note.Bandwidth/2, Upper: middle + note.Bandwidth/2,
		Label: note.Label, Comment: note.Comment,
	})
}

// Close puts the files in place.
func (a *Annotator) Close() error { return a.files.Close() }

// Abort discards whatever Close has not put in place.
func (a *Annotator) Abort() { a.files.Abort() }
