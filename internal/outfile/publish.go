package outfile

import "os"

// Publish puts the output in place at once, so that others can read it as it
// grows. Abort then no longer discards it. Where an open file cannot be renamed,
// it appears at Close as usual.
func (f *File) Publish() {
	if f.target != "" && f.err == nil && !f.done && os.Rename(f.at, f.target) == nil {
		f.target = ""
	}
}
