package capture

import (
	"errors"
	"slices"
	"strings"
	"unicode/utf8"
)

const fromMATLAB = `load it, and convert its samples x with ` +
	`f = fopen('x.cf32', 'w'); fwrite(f, [real(x(:)) imag(x(:))].', 'single'); fclose(f);`

const otherAudio = "audio in a container that is not read: convert it with ffmpeg -i IN OUT.wav"

var errOtherAudio = errors.New("it is " + otherAudio)

// The extensions and first bytes of the audio containers that are not read.
var (
	audioExtensions = strings.Fields(`.mp2 .mp3 .mp4 .m4a .mov .3gp .aac .ac3 .ogg .oga .opus .webm .mka .mkv .wma
		.aif .aiff .aifc .caf .w64 .au .snd .amr .wv .ape`)
	audioMagics = []string{"OggS", "RIFX", "FORM", "caff", ".snd", "#!AMR", "wvpk", "riff\x2e\x91", "\x1a\x45\xdf\xa3", "\x30\x26\xb2\x75"}
)

func isOtherAudio(head, ext string) bool {
	begins := func(magic string) bool { return strings.HasPrefix(head, magic) }
	isMP4 := len(head) >= 8 && head[4:8] == "ftyp"
	return isMP4 || slices.ContainsFunc(audioMagics, begins) || slices.Contains(audioExtensions, ext)
}

// signatures are the first bytes of files that get mistaken for captures.
var signatures = []struct{ magic, kind string }{
	{"\x89PNG", "a PNG picture, not a capture"},
	{"\xff\xd8\xff\xe0\x00\x10JFIF", "a JPEG picture, not a capture"},
	{"%PDF-", "a PDF document, not a capture"},
	{"\x7fELF", "a program, not a capture"},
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
	if isOtherAudio(head, "") {
		return otherAudio
	}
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
