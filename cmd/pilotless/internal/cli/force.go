package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/frontend"
)

// RegisterForce adds --force, which lets outputs replace what cannot be made again.
func (con *Console) RegisterForce(flags *pflag.FlagSet) {
	flags.BoolVar(&con.force, "force", false, "replace a capture, a recording or a live report that exists")
}

// RefuseExisting refuses the files of a flag whose output cannot be made again.
func (con *Console) RefuseExisting(flag string, paths ...string) error {
	if i := slices.IndexFunc(paths, isRegular); i >= 0 && !con.force {
		return AsUsage(fmt.Errorf("%s would replace %s: choose another name, or give --force", flag, paths[i]))
	}
	return nil
}

func isRegular(path string) bool {
	info, err := os.Stat(path)
	if stdout, stdoutErr := os.Stdout.Stat(); path == "-" || err != nil || stdoutErr == nil && os.SameFile(info, stdout) {
		return false
	}
	return info.Mode().IsRegular()
}

// refuseCapture keeps an output that is not samples off a capture. The usual cause
// is a pattern after -o, whose first match the shell makes the output.
func (con *Console) refuseCapture(path string, inputs []string) error {
	if con.force {
		return nil
	}
	numbered := func(input string) bool { return isNumberedLike(path, input) }
	switch halves := frontend.SinkFiles(path, 1); {
	case isRegular(path) && (frontend.IsCaptureName(path) || slices.ContainsFunc(inputs, numbered)):
		return AsUsage(fmt.Errorf("the output %s would replace a capture: choose another name, or remove it first", path))
	case len(halves) == 2 && slices.Contains(halves, path) && slices.ContainsFunc(halves, isRegular):
		return AsUsage(fmt.Errorf("the output %s would become half of a SigMF recording: choose another name", path))
	}
	return nil
}

var digits = regexp.MustCompile(`\d+`)

// isNumberedLike reports whether two paths differ only in their numbers.
func isNumberedLike(a, b string) bool {
	return digits.ReplaceAllString(filepath.Clean(a), "0") == digits.ReplaceAllString(filepath.Clean(b), "0")
}
