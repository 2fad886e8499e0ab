package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/internal/outfile"
)

// CreateOutput starts an ordinary output file, or standard output for "-".
// Defer Abort, and call Close to keep what was written. inputs names what the
// command reads (paths, "-" or sources), none of which may be overwritten.
func (con *Console) CreateOutput(ctx context.Context, path string, inputs ...string) (*outfile.File, error) {
	if err := con.PrepareOutputs([]string{path}, inputs); err != nil {
		return nil, err
	}
	if err := con.refuseCapture(path, inputs); err != nil {
		return nil, err
	}
	return outfile.Create(ctx, path)
}

// PrepareOutputs refuses paths that belong to an input, and makes a closed pipe
// an error like any other, so that temporary files are still removed.
func (con *Console) PrepareOutputs(paths, inputs []string) error {
	signal.Ignore(syscall.SIGPIPE)
	for _, path := range paths {
		out, err := statStream(path, con.Out)
		if err != nil || !out.Mode().IsRegular() {
			continue
		}
		for _, input := range inputs {
			for _, file := range append(frontend.SourceFiles(input), input) {
				if in, err := statStream(file, con.In); err == nil && os.SameFile(in, out) {
					return OverwriteError(path, file)
				}
			}
		}
	}
	return nil
}

func OverwriteError(output, input string) error {
	return AsUsage(fmt.Errorf("the output %s would overwrite the input %s: choose another name", output, input))
}

// DistinctOutputs refuses two outputs of one command that are the same file or
// both standard output. Empty paths are outputs not asked for.
func DistinctOutputs(paths ...string) error {
	seen := map[string]bool{}
	for _, path := range paths {
		if info, err := os.Stat(path); path == "" || err == nil && !info.Mode().IsRegular() {
			continue
		}
		key := CanonicalPath(path)
		if seen[key] {
			return AsUsage(fmt.Errorf("two outputs go to %s: give each its own name", path))
		}
		seen[key] = true
	}
	return nil
}

// CanonicalPath resolves the links in a path whose last element may not exist.
func CanonicalPath(path string) string {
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

// Guarded returns an output through which the air cannot steer a terminal.
func (con *Console) Guarded(out *outfile.File) io.WriteCloser {
	if !out.IsTerminal() {
		return out
	}
	return writeCloser{con.payloads(out), out}
}

type writeCloser struct {
	io.Writer
	io.Closer
}
