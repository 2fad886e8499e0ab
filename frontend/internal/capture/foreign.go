package capture

import (
	"strings"
	"unicode/utf8"
)

// signatures are the first bytes of files that get mistaken for captures.
var signatures = []struct{ magic, kind string }{
	{"\x89PNG", "a PNG picture"},
	{"\xff\xd8\xff\xe0\x00\x10JFIF", "a JPEG picture"},
	{"%PDF-", "a PDF document"},
	{"\x7fELF", "a program"},
	{"fLaC", "FLAC audio (convert it to WAV)"},
	{"OggS", "Ogg audio"},
	{"RIFX", "a big-endian WAV file (convert it with sox -L)"},
	{"PK\x03\x04", "a zip archive (unpack it)"},
	{"7z\xbc\xaf", "a 7z archive (unpack it)"},
	{"\xfd7zXZ", "compressed with xz (pipe it through xz -dc)"},
	{"BZh91AY", "compressed with bzip2 (pipe it through bzip2 -dc)"},
	{"\x93NUMPY", "a NumPy array (save it with tofile)"},
	{"version https://git-lfs", "a Git LFS pointer (run git lfs pull)"},
}

// foreignKind names the kind of file that begins with head, or returns "" if it
// may be raw samples.
func foreignKind(head string) string {
	for _, s := range signatures {
		if strings.HasPrefix(head, s.magic) {
			return s.kind
		}
	}
	// Samples with a DC offset can all be printable, but then hold no line end.
	lines := head[:max(strings.LastIndexByte(head, '\n'), 0)]
	isControl := func(r rune) bool { return r < ' ' && r != '\t' && r != '\r' && r != '\n' || r == 0x7F }
	if strings.TrimSpace(lines) != "" && utf8.ValidString(lines) && !strings.ContainsFunc(head, isControl) {
		return "text"
	}
	return ""
}
