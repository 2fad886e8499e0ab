package folder

import (
	"regexp"
	"strings"
	"unicode"
)

// maxName leaves room for a number and ".part" within the usual limit of 255 bytes.
const maxName = 200

// device matches the names that Windows takes for devices, whatever their extension.
var device = regexp.MustCompile(`(?i)^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)`)

// plainName makes one element of a path, on any system, out of text from the air.
// It is never hidden, and no shell command takes it for a flag.
func plainName(text string) string {
	text = text[strings.LastIndexAny(text, `/\`)+1:]
	text = strings.ToValidUTF8(text[:min(len(text), maxName)], "_")
	text = strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) || strings.ContainsRune(`<>:"|?*`, r) {
			return '_'
		}
		return r
	}, text)
	text = strings.TrimRight(text, ". ")
	switch {
	case text == "":
		return "unnamed"
	case strings.ContainsAny(text[:1], ".-~ ") || device.MatchString(text):
		return "_" + text
	}
	return text
}
