package main

import (
	"context"
	"errors"
	"slices"

	"github.com/pilotless-sdr/pilotless/frontend"
)

// createAnnotator starts SigMF annotations at path for the source opened last.
// Defer Abort, and call Close to keep them.
func (f *streamFlags) createAnnotator(ctx context.Context, path string) (*frontend.Annotator, error) {
	o, err := f.optionsFor(path)
	if err != nil {
		return nil, err
	}
	paths := frontend.SinkFiles(path, 1)
	if !slices.Contains(paths, path) {
		return nil, usageError{errors.New("--annotate takes one file, such as bursts.sigmf-meta")}
	}
	if err := prepareOutputs(paths[len(paths)-1:], f.sources); err != nil {
		return nil, err
	}
	// An earlier run leaves the samples as a hard link to the source's. That
	// link may be replaced, but not the name that the source is read by.
	for _, source := range f.sources {
		for _, file := range frontend.SourceFiles(source) {
			if canonicalPath(file) == canonicalPath(paths[0]) {
				return nil, overwriteError(paths[0], file)
			}
		}
	}
	return frontend.Annotate(ctx, path, f.sources[len(f.sources)-1], o, f.source)
}
