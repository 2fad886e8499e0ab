// Package textfile reads text files however an editor has saved them.
package textfile

import (
	"bufio"
	"bytes"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Read returns all of r, at most limit bytes, as UTF-8 without a byte-order
// mark. The text must begin with an ASCII character: the zeros around that one
// tell UTF-16 and UTF-32 where there is no mark.
func Read(r io.Reader, limit int) ([]byte, error) {
	text, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if err != nil {
		return nil, err
	}
	if len(text) > limit {
		return nil, fmt.Errorf("it is longer than the limit of %d MiB", limit>>20)
	}
	if e := wideEncoding(text); e != nil {
		if text, err = e.NewDecoder().Bytes(text); err != nil {
			return nil, err
		}
	}
	// Ctrl-Z ends a DOS file; zeros pad one that was written in place.
	return bytes.TrimRight(bytes.TrimLeft(text, "\uFEFF"), "\x00\x1a"), nil
}

// NewReader decodes a stream as Read does, but leaves a byte-order mark in.
func NewReader(r io.Reader) io.Reader {
	ahead := bufio.NewReader(r)
	head, _ := ahead.Peek(4)
	if e := wideEncoding(head); e != nil {
		return e.NewDecoder().Reader(ahead)
	}
	return ahead
}

func wideEncoding(text []byte) encoding.Encoding {
	switch {
	case len(text) < 4:
		return nil
	case text[0] == 0 && text[1] == 0:
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case text[2] == 0 && text[3] == 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case text[0] == 0 || text[0] == 0xFE && text[1] == 0xFF:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case text[1] == 0 || text[0] == 0xFF && text[1] == 0xFE:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return nil
}
