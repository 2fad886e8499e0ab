package cli

import (
	"io"
	"regexp"
	"strings"

	"github.com/pilotless-sdr/pilotless/internal/text"
)

// A terminalWriter keeps bytes from the air from steering a terminal.
type terminalWriter struct{ w io.Writer }

func (t terminalWriter) Write(p []byte) (int, error) {
	_, err := io.WriteString(t.w, Printable(string(p)))
	return len(p), err
}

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
