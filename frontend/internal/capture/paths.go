package capture

import (
	"cmp"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/internal/limits"
	"github.com/pilotless-sdr/pilotless/frontend/internal/sigmf"
)

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// sibling returns stem with the first of these extensions, in either case, that
// names a file, or "".
func sibling(stem string, extensions ...string) string {
	for _, ext := range extensions {
		for _, path := range []string{stem + ext, stem + strings.ToUpper(ext)} {
			if info, err := os.Stat(path); err == nil && !info.IsDir() {
				return path
			}
		}
	}
	return ""
}

// packed lists an extension as it is and compressed in each way.
func packed(ext string) []string {
	extensions := []string{ext}
	for _, packing := range packings {
		extensions = append(extensions, ext+packing)
	}
	return extensions
}

// complete turns the stem of a SigMF recording, or as much of its name as a
// shell completes, into the name of a file. Other paths stay as they are.
func complete(path string) string {
	if info, err := os.Stat(path); path == "-" || err == nil && !info.IsDir() {
		return path
	}
	stem := strings.TrimSuffix(strings.TrimSuffix(path, ".sigmf-"), ".")
	return cmp.Or(sibling(stem, slices.Concat(packed(sigmf.MetaExt), packed(sigmf.ArchiveExt), packed(sigmf.DataExt), []string{zipArchiveExt, sigmf.CollectionExt})...), path)
}

func numbered(pattern string, channel int) string {
	return strings.ReplaceAll(pattern, "%d", strconv.Itoa(channel))
}

// sourcePaths returns the recordings that a name stands for. A pattern with %d
// stands for that many channels or, given 0, for as many as there are.
func sourcePaths(name string, channels int) ([]string, error) {
	if path := complete(name); isCollection(path) {
		return collectionPaths(path)
	} else if exists(path) {
		return []string{path}, nil
	}
	paths := strings.Split(name, ",")
	if strings.Contains(name, "%d") {
		paths = []string{numbered(name, 0)}
		for i := 1; i < channels || channels == 0 && i <= limits.MaxChannels && exists(complete(numbered(name, i))); i++ {
			paths = append(paths, numbered(name, i))
		}
	}
	for i := range paths {
		paths[i] = complete(paths[i])
	}
	return paths, nil
}

// SourceFiles lists the paths that Open may read, each recording's samples first.
func SourceFiles(name string) []string {
	var files []string
	paths, _ := sourcePaths(name, 0)
	for _, path := range paths {
		if pair, _ := findPair(path); pair.metaPath != "" {
			files = append(files, pair.dataPath, pair.metaPath)
		} else {
			files = append(files, path, sidecarPath(path))
		}
	}
	if path := complete(name); isCollection(path) {
		files = append(files, path)
	}
	return slices.DeleteFunc(files, func(path string) bool { return path == "" })
}

// sinkPaths returns the recordings that a name stands for. A comma separates
// two only if both have the same extension.
func sinkPaths(name string, channels int) []string {
	if strings.Contains(name, "%d") {
		paths := make([]string, max(channels, 1))
		for i := range paths {
			paths[i] = numbered(name, i)
		}
		return paths
	}
	paths := strings.Split(name, ",")
	_, last, _ := splitName(name)
	for _, path := range paths {
		if _, ext, _ := splitName(path); ext != last || ext == "" && channels <= 1 {
			return []string{name}
		}
	}
	return paths
}

// sinkPair returns the files of the recording at path; meta is "" unless it is
// a SigMF pair.
func sinkPair(path string) (data, meta string) {
	switch stem, ext, packing := splitName(path); ext {
	case sigmf.DataExt:
		return path, stem + sigmf.MetaExt
	case sigmf.MetaExt:
		if packing != "" {
			path = stem + sigmf.MetaExt
		}
		return stem + sigmf.DataExt + packing, path
	}
	return path, ""
}

// SinkFiles lists the paths that Create writes.
func SinkFiles(name string, channels int) []string {
	var files []string
	for _, path := range sinkPaths(name, channels) {
		data, meta := sinkPair(path)
		files = append(files, data)
		if meta != "" {
			files = append(files, meta)
		}
	}
	return files
}
