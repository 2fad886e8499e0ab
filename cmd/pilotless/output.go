package main

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/outfile"
)

// createOutput starts an ordinary output file, or standard output for "-".
// Defer Abort, and call Close to keep what was written. inputs names what the
// command reads (paths, "-" or sources), none of which may be overwritten.
func createOutput(ctx context.Context, path string, inputs ...string) (*outfile.File, error) {
	if err := prepareOutputs([]string{path}, inputs); err != nil {
		return nil, err
	}
	return outfile.Create(ctx, path)
}

// prepareOutputs refuses paths that belong to an input, and makes a closed pipe
// an error like any other, so that temporary files are still removed.
func prepareOutputs(paths, inputs []string) error {
	signal.Ignore(syscall.SIGPIPE)
	for _, path := range paths {
		out, err := statStream(path, os.Stdout)
		if err != nil || !out.Mode().IsRegular() {
			continue
		}
		for _, input := range inputs {
			for _, file := range append(frontend.SourceFiles(input), input) {
				if in, err := statStream(file, os.Stdin); err == nil && os.SameFile(in, out) {
					return overwriteError(path, file)
				}
			}
		}
	}
	return nil
}

func overwriteError(output, input string) error {
	return usageError{fmt.Errorf("the output %s would overwrite the input %s: choose another name", output, input)}
}

// distinctOutputs refuses two outputs of one command that are the same file or
// both standard output. Empty paths are outputs not asked for.
func distinctOutputs(paths ...string) error {
	seen := map[string]bool{}
	for _, path := range paths {
		if info, err := os.Stat(path); path == "" || err == nil && !info.Mode().IsRegular() {
			continue
		}
		key := canonicalPath(path)
		if seen[key] {
			return usageError{fmt.Errorf("two outputs go to %s: give each its own name", path)}
		}
		seen[key] = true
	}
	return nil
}

// canonicalPath resolves the links in a path whose last element may not exist.
func canonicalPath(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	if folder, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil {
		return filepath.Join(folder, filepath.Base(path))
	}
	return path
}

func statStream(path string, standard *os.File) (fs.FileInfo, error) {
	if path == "-" {
		return standard.Stat()
	}
	return os.Stat(path)
}
