package kiss

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func readAll(r io.Reader, limit int) (frames []Frame, text string) {
	for reader := NewReader(r, limit); ; {
		switch f, err := reader.Read(); err {
		case io.EOF:
			return frames, strings.TrimSpace(text)
		case nil:
			frames, text = append(frames, f), text+fmt.Sprintf("%x:%x ", f.Type, f.Data)
		default:
			text += map[error]string{ErrTooLong: "long ", ErrEscape: "escape "}[err]
		}
	}
}

var streams = map[string]string{
	"\xc0\x00ab\xc0":                            "0:6162",
	"\xc0\x01\x1e\xc0":                          "1:1e",
	"\xc0\xc0\xc0\x00a\xc0\x00b\xc0\xc0":        "0:61 0:62",
	"\xc0\x00\xdb\xdc\xdb\xdd\xdc\xdd\xc0":      "0:c0dbdcdd",
	"\xc0\xdb\xdca\xc0\xff\xc0":                 "c0:61 ff:",
	"\x00GET /\xc0\x00a\xc0\x00unended":         "0:61",
	"\xc0\x00abcde\xc0\x00abcd\xc0":             "long 0:61626364",
	"\xc0\x00\xdba\xc0\x00\xdb\xc0\x00b\xc0":    "escape escape 0:62",
	"\xc0\x00\xdb\xdb\xdc\xc0\x00abcde\xdb\xc0": "escape long",
}

func TestRead(t *testing.T) {
	for stream, want := range streams {
		if _, got := readAll(iotest.OneByteReader(strings.NewReader(stream)), 4); got != want {
			t.Errorf("%q: got %q, want %q", stream, got, want)
		}
	}
}

func FuzzKISS(f *testing.F) {
	for stream := range streams {
		f.Add([]byte(stream), uint8(4))
	}
	f.Fuzz(func(t *testing.T, stream []byte, limit uint8) {
		frames, _ := readAll(bytes.NewReader(stream), int(limit))
		for _, f := range frames {
			if len(f.Data) > int(limit) || !bytes.Contains(stream, f.Append(nil)) {
				t.Errorf("frame %x is too long, or not in the stream", f)
			}
		}
		// Whatever came before, the next frame is read.
		frames, _ = readAll(bytes.NewReader(Frame{limit, stream}.Append(bytes.Clone(stream))), len(stream))
		if last := frames[len(frames)-1]; last.Type != limit || !bytes.Equal(last.Data, stream) {
			t.Errorf("sent %x, got %x", stream, last)
		}
	})
}
