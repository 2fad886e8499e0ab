package frontend

import "strings"

// Misspelt returns the name of a radio or socket that a path was probably meant to
// be, such as "hackrf:" for "hackrf" and "udp://h:1" for "udp:h:1", or else "".
func Misspelt(name string) string {
	if !isCapture(name) {
		return ""
	}
	word, address, _ := strings.Cut(name, ":")
	word = strings.NewReplacer("_", "", "-", "").Replace(strings.ToLower(word))
	for _, s := range schemes {
		if scheme, _, ok := strings.Cut(s.prefix, ":"); ok && scheme == word {
			return s.prefix + strings.TrimLeft(address, "/")
		}
	}
	return ""
}
