// Package textfile reads text files however an editor has saved them.
package textfile

import (
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// NewReader yields r as UTF-8, by its byte-order mark if it has one, and without the mark.
func NewReader(r io.Reader) io.Reader {
	return filling{transform.NewReader(r, unicode.BOMOverride(transform.Nop))}
}

// filling reads as much as is asked. A json.Decoder scans a run of spaces anew after each
// read, so short reads would take it quadratic time.
type filling struct{ io.Reader }

func (f filling) Read(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var more int
		more, err = f.Reader.Read(p[n:])
		n += more
	}
	return n, err
}

// Read returns all that NewReader yields, which may be at most limit bytes.
func Read(r io.Reader, limit int) ([]byte, error) {
	text, err := io.ReadAll(io.LimitReader(NewReader(r), int64(limit)+1))
	if len(text) > limit {
		return nil, fmt.Errorf("it is longer than the limit of %d MiB", limit>>20)
	}
	return text, err
}
