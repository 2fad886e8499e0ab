package frontend

import "github.com/pilotless-sdr/pilotless/frontend/internal/capture"

func isCapture(name string) bool {
	s, _ := lookup(name)
	return s.prefix == ""
}

// SourceFiles lists the paths that OpenSource may read for a name: samples,
// metadata and sidecars. A pipe is "-"; a radio has none.
func SourceFiles(name string) []string {
	if !isCapture(name) {
		return nil
	}
	return capture.SourceFiles(name)
}

// SinkFiles lists the paths that CreateSink writes for a name.
func SinkFiles(name string, channels int) []string {
	if !isCapture(name) {
		return nil
	}
	return capture.SinkFiles(name, channels)
}

// FormatOf returns the sample type that a path's extension stands for, or "".
func FormatOf(path string) string { return capture.FormatOf(path) }

// IsCaptureName reports whether a path's extension is that of a capture.
func IsCaptureName(path string) bool { return capture.IsCaptureName(path) }

// CheckSinkName refuses a path whose extension promises a format that is not written.
func CheckSinkName(path string) error { return capture.CheckWritable(path) }
