package capture

import (
	"bytes"
	"slices"
	"time"
)

// updateTimes writes the marks of the options' clock into each pair's metadata, at most
// once a second unless it is the last time. The file stays valid throughout.
func (s *sink) updateTimes(last bool) error {
	if s.options.Clock == nil || !last && time.Since(s.timed) < time.Second {
		return nil
	}
	s.timed = time.Now()
	marks := s.options.Clock.Marks()
	if slices.Equal(marks, s.marks) {
		return nil
	}
	s.marks = marks
	for _, out := range s.outputs {
		if out.meta == nil || !out.meta.Seekable() {
			continue
		}
		text, err := out.metadata()
		if err != nil {
			return err
		}
		text = append(text, bytes.Repeat([]byte{' '}, max(out.metaLength-len(text), 0))...)
		out.metaLength = len(text)
		if _, err := out.meta.WriteAt(text, 0); err != nil {
			return err
		}
	}
	return nil
}
