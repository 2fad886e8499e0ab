package capture

import (
	"strings"
	"unicode/utf8"
)

const fromMATLAB = `load it, and convert its samples x with ` +
	`f = fopen('x.cf32', 'w'); fwrite(f, [real(x(:)) imag(x(:))].', 'single'); fclose(f);`

const fromMP3 = "MP3 audio: convert it with ffmpeg -i IN.mp3 OUT.wav"

// signatures are the first bytes of files that get mistaken for captures.
var signatures = []struct{ magic, kind string }{
	{"\x89PNG", "a PNG picture, not a capture"},
	{"\xff\xd8\xff\xe0\x00\x10JFIF", "a JPEG picture, not a capture"},
	{"%PDF-", "a PDF document, not a capture"},
	{"\x7fELF", "a program, not a capture"},
	{"OggS", "Ogg audio: convert it with sox IN.ogg OUT.wav"},
	{"ID3\x03\x00", fromMP3},
	{"ID3\x04\x00", fromMP3},
	{"RIFX", "a big-endian WAV file: convert it with sox IN.wav -L OUT.wav"},
	{"ZIQ2", "SatDump's ZIQ2, which is not read: record as ZIQ, cs16 or cf32"},
	{"MATLAB ", "a MATLAB file: " + fromMATLAB},
	{"# Created by Octave", "an Octave file: " + fromMATLAB},
	{"\x89HDF", "an HDF5 file: save the samples with numpy.save"},
	{zipMagic, "a zip archive: unpack it"},
	{"7z\xbc\xaf", "a 7z archive: unpack it"},
	{"BZh91AY", "compressed with bzip2: pipe it through bzip2 -dc"},
	{"version https://git-lfs", "a Git LFS pointer: run git lfs pull"},
}

// foreignKind names the kind of file that begins with head, with what to do about
// it, or returns "" if it may be raw samples.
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
