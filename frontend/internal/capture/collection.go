package capture

import (
	"fmt"
	"path/filepath"

	"github.com/pilotless-sdr/pilotless/frontend/internal/sigmf"
)

func isCollection(path string) bool {
	_, ext, _ := splitName(path)
	return ext == sigmf.CollectionExt
}

// collectionPaths returns the recordings of a SigMF collection. They are the
// streams of one capture, so each is an antenna.
func collectionPaths(path string) ([]string, error) {
	in, err := openMetadata(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	defer in.close()
	paths, err := sigmf.ReadCollection(in)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for i, name := range paths {
		paths[i] = filepath.Join(filepath.Dir(path), name) + sigmf.MetaExt
	}
	return paths, nil
}
