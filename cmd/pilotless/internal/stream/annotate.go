package stream

import (
	"context"
	"errors"
	"slices"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/frontend"
)

// CreateAnnotator starts SigMF annotations at path for the source opened last.
// Defer Abort, and call Close to keep them.
func (f *Flags) CreateAnnotator(ctx context.Context, path string) (*frontend.Annotator, error) {
	o := f.OptionsFor(path)
	paths := frontend.SinkFiles(path, 1)
	if !slices.Contains(paths, path) {
		return nil, cli.AsUsage(errors.New("--annotate takes one file, such as bursts.sigmf-meta"))
	}
	if err := f.Con.PrepareOutputs(paths[len(paths)-1:], f.sources); err != nil {
		return nil, err
	}
	// An earlier run leaves the samples as a hard link to the source's. That
	// link may be replaced, but not the name that the source is read by.
	for _, source := range f.sources {
		for _, file := range frontend.SourceFiles(source) {
			if cli.CanonicalPath(file) == cli.CanonicalPath(paths[0]) {
				return nil, cli.OverwriteError(paths[0], file)
			}
		}
	}
	if err := f.Con.RefuseExisting("--annotate", paths...); err != nil {
		return nil, err
	}
	return frontend.Annotate(ctx, path, f.sources[len(f.sources)-1], o, f.Source)
}
