package cli

import (
	"regexp"
	"strings"

	"github.com/pilotless-sdr/pilotless/internal/text"
)

var plainWord = regexp.MustCompile(`^[\pL\pN_%+=:,./@-]+$`)

// ShellWord quotes text for a POSIX shell, if it needs that.
func ShellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// Plural is [text.Plural].
func Plural[N int | int64](n N, noun string) string { return text.Plural(n, noun) }

// Printable is [text.Printable].
func Printable(s string) string { return text.Printable(s) }

// ShellPath is ShellWord for a path, which must not read as a flag.
func ShellPath(path string) string {
	if path != "-" && strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	return ShellWord(path)
}
