package capture

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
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
	gqrxName = regexp.MustCompile(`gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc`)
	// Universal Radio Hacker writes _ for the decimal point.
	urhName       = regexp.MustCompile(`-\d+(_\d+)?[kmg]?hz-\d+(_\d+)?[kmg]?sps`)
	sdrppAudio    = regexp.MustCompile(`^audio_\d+hz_`)
	nameWord      = regexp.MustCompile(`\d+(?:[.,]\d+)?[a-z0-9]*|[a-z][a-z0-9]*`)
	nameQuantity  = regexp.MustCompile(`^(\d+(?:[.,]\d+)?)([kmg]?)(hz|sps|)$`)
	powersOfUnits = map[string]string{"k": "e3", "m": "e6", "g": "e9"}
)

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
	if m := gqrxName.FindStringSubmatch(name); m != nil {
		f.format = cmp.Or(f.format, pcm.CF32)
		f.freq, f.rate = parseScaled(m[1], ""), parseScaled(m[2], "")
		return f
	}
	name = urhName.ReplaceAllStringFunc(name, func(s string) string { return strings.ReplaceAll(s, "_", ".") })

	var bareFreq float64 // rtl_433 takes a bare M for the centre and a bare k for the rate
	var rates, bareRates []float64
	for _, word := range nameWord.FindAllString(name, -1) {
		if format, ok := pcm.Parse(word); ok && !format.Real {
			f.format = cmp.Or(f.format, format)
		}
		m := nameQuantity.FindStringSubmatch(word)
		if m == nil {
			continue
		}
		switch value, prefix, unit := parseScaled(m[1], m[2]), m[2], m[3]; {
		case unit == "hz":
			f.freq = cmp.Or(f.freq, value) // a second one is a bandwidth
		case unit == "sps":
			rates = append(rates, value)
		case prefix == "m":
			bareFreq = cmp.Or(bareFreq, value)
		case prefix == "k":
			bareRates = append(bareRates, value)
		}
	}
	f.freq = cmp.Or(f.freq, bareFreq)
	if len(rates) == 0 {
		rates = bareRates
	}
	if rates = slices.Compact(rates); len(rates) == 1 {
		f.rate = rates[0]
	} else if len(rates) > 1 {
		f.noRate = "the name holds more than one sample rate"
	}
	return f
}

// parseScaled reads digits that a pattern has matched, times an SI prefix.
func parseScaled(digits, prefix string) float64 {
	v, _ := strconv.ParseFloat(strings.Replace(digits, ",", ".", 1)+powersOfUnits[prefix], 64)
	return v
}
