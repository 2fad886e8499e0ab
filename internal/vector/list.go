package vector

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

var halfOfPair = regexp.MustCompile(`(?i)\.sigmf-(meta|data)(\.\w+)?$`)

// List returns the names of which dir or a subfolder holds any file of a vector. For each
// other file that is not hidden it returns why that is no capture.
func List(ctx context.Context, dir string) (names []string, others []error, err error) {
	files, err := visibleFiles(dir)
	if err != nil {
		return nil, nil, err
	}
	serving := map[Vector]bool{} // files that are read as part of another's capture
	for _, file := range files {
		own := At(dir, file)
		for _, part := range frontend.SourceFiles(string(own)) {
			if Vector(part) != own {
				serving[Vector(part)] = true
			}
		}
	}
	for _, file := range files {
		switch {
		case strings.HasSuffix(file, expectedSuffix):
			names = append(names, strings.TrimSuffix(file, expectedSuffix))
		case halfOfPair.MatchString(file):
			names = append(names, halfOfPair.ReplaceAllString(file, ""))
		case serving[At(dir, file)]:
		case frontend.IsCaptureName(file):
			names = append(names, file)
		default:
			if err := At(dir, file).checkCapture(ctx); err != nil {
				others = append(others, err)
			} else {
				names = append(names, file)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names), others, nil
}

func visibleFiles(dir string) (files []string, err error) {
	if _, err := os.ReadDir(dir); err != nil {
		return nil, err
	}
	err = fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		hidden := name != "." && strings.HasPrefix(path.Base(name), ".")
		switch {
		case err != nil:
			return err
		case hidden && entry.IsDir():
			return fs.SkipDir
		case !hidden && !entry.IsDir():
			files = append(files, name)
		}
		return nil
	})
	return files, err
}

// checkCapture tells a capture by its content.
func (v Vector) checkCapture(ctx context.Context) error {
	if info, err := os.Stat(string(v)); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s: it is not a regular file", v)
	}
	source, _, err := v.open(ctx, iq.Options{}, nil)
	if err != nil {
		return err
	}
	return source.Close()
}
