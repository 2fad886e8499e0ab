package capture

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
)

// aliases are the extensions that are not a format's own name. Universal Radio
// Hacker's count the bits of I and Q together.
var aliases = map[string]string{
	".cfile": "cf32", ".c32": "cs32", ".c16": "cs16", ".c8": "cs8", ".data": "cu8",
	".complex": "cf32", ".complex16s": "cs8", ".complex16u": "cu8", ".complex32s": "cs16", ".complex32u": "cu16",
}

// These match names in lower case.
var (
	// Universal Radio Hacker writes _ for the decimal point.
	urhName = regexp.MustCompile(`-\d+(_\d+)?[kmg]?hz-\d+(_\d+)?[kmg]?sps`)
	// SatDump's .s16, .f32 and the like hold IQ.
	satDumpName = regexp.MustCompile(`_\d+sps_\d+hz\.`)
	sdrppAudio  = regexp.MustCompile(`^audio_\d+hz_`)
	nameWord    = regexp.MustCompile(`[a-z0-9]+`)
)

// recorders are those whose names hold numbers without units.
var recorders = []struct {
	name   *regexp.Regexp
	format pcm.Format
}{
	{regexp.MustCompile(`gqrx_\d{8}_\d{6}_(?P<freq>\d+)_(?P<rate>\d+)_fc`), pcm.CF32},
	{regexp.MustCompile(`sigdigger_(?:\d{8}_\d{6}z_)?(?P<rate>\d+)_(?P<freq>\d+)_float32_iq`), pcm.CF32},
	{regexp.MustCompile(`-f(?P<freq>[\d.]+(?:e\+\d+)?)-s(?P<rate>[\d.]+(?:e\+\d+)?)-t\d+`), pcm.CF32}, // osmocom_fft
	{regexp.MustCompile(`^\d{8}t\d{6}z_(?P<freq>\d+)_(?:.*_)?iq\.`), pcm.Format{}},                    // kiwirecorder
}

// splitName takes a path apart: "x.CS8.gz" is "x", ".cs8" and ".gz".
func splitName(path string) (stem, ext, packing string) {
	cut := func(path string) (string, string) {
		ext := filepath.Ext(path)
		return strings.TrimSuffix(path, ext), strings.ToLower(ext)
	}
	stem, ext = cut(path)
	if slices.Contains(packings, ext) {
		packing = ext
		stem, ext = cut(stem)
	}
	return stem, ext, packing
}

func extensionFormat(ext string) (pcm.Format, bool) {
	return pcm.Parse(cmp.Or(aliases[ext], strings.TrimPrefix(ext, ".")))
}

// FormatOf returns the type of IQ samples that a path's name stands for, or "".
func FormatOf(path string) string {
	if f := nameFacts(path).format; f != (pcm.Format{}) && !f.Real {
		return f.String()
	}
	return ""
}

// nameFacts reads a file's name by the conventions of the usual recorders.
func nameFacts(path string) facts {
	name := strings.ToLower(filepath.Base(path))
	f := facts{from: "the name"}
	_, ext, _ := splitName(name)
	f.format, _ = extensionFormat(ext)
	if satDumpName.MatchString(name) {
		f.format = f.format.Complex()
	}
	for _, word := range nameWord.FindAllString(name, -1) {
		if format, ok := pcm.Parse(word); ok && !format.Real {
			f.format = cmp.Or(f.format, format)
		}
	}
	for _, r := range recorders {
		if m := r.name.FindStringSubmatch(name); m != nil {
			f.format, f.freq = cmp.Or(f.format, r.format), parseScaled(m[r.name.SubexpIndex("freq")], "")
			if i := r.name.SubexpIndex("rate"); i > 0 {
				f.rate = parseScaled(m[i], "")
			}
			return f
		}
	}
	name = urhName.ReplaceAllStringFunc(name, func(s string) string { return strings.ReplaceAll(s, "_", ".") })
	found := quantities(name)

	// rtl_433 takes a bare M for the centre and a bare k for the rate.
	if freqs := withUnit(found, "hz", "m"); len(freqs) > 0 && !freqs[0].doubtful {
		f.freq = freqs[0].value // a second one is a bandwidth
	}
	for _, q := range withUnit(found, "sps", "k") {
		switch {
		case q.doubtful:
			f.noRate = fmt.Sprintf("%q in the name can be read in two ways", q.text)
		case f.rate != 0 && f.rate != q.value:
			f.noRate = "the name holds more than one sample rate"
		}
		f.rate = q.value
	}
	if f.noRate != "" {
		f.rate = 0
	}
	return f
}

// withUnit returns the quantities with a unit or, if there are none, those with
// nothing but a prefix.
func withUnit(all []quantity, unit, prefix string) []quantity {
	if !slices.ContainsFunc(all, func(q quantity) bool { return q.unit == unit }) {
		unit = ""
	}
	return slices.DeleteFunc(slices.Clone(all), func(q quantity) bool { return q.unit != unit || unit == "" && q.prefix != prefix })
}
