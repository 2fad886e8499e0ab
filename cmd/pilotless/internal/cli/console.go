// Package cli holds what every command uses: its standard streams, files of the
// user's data, numbers as flags, and the errors that exit with 2.
package cli

import (
	"fmt"
	"io"
	"io/fs"
	"os"

	"golang.org/x/term"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/page"
	"github.com/pilotless-sdr/pilotless/internal/text"
)

// A Console is the standard streams of a command. Results go to Out and messages
// to Err. Samples named "-" do not pass through it: the front end reads and
// writes the process's own streams.
type Console struct {
	In       io.Reader
	Out, Err io.Writer

	Page *page.Page // nil without --web

	screen screen
	force  bool   // --force
	web    string // --web
}

// Sayf prints a line of message, which cannot steer a terminal whatever it quotes.
func (con *Console) Sayf(format string, args ...any) {
	con.FreshLine()
	fmt.Fprintln(con.Err, text.Printable(fmt.Sprintf(format, args...)))
}

// Warnf prints a warning as Sayf does.
func (con *Console) Warnf(format string, args ...any) { con.Sayf("warning: "+format, args...) }

// IsTerminal reports whether one of a console's streams is a terminal.
func IsTerminal[S any](stream S) bool {
	f, ok := any(stream).(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// Width returns the columns of the terminal that shows messages, or 0.
func (con *Console) Width() (columns int) {
	if f, ok := con.Err.(*os.File); ok {
		columns, _, _ = term.GetSize(int(f.Fd()))
	}
	return max(columns, 0)
}

// statStream describes a file, or for "-" a standard stream. One that is not a
// file is described as the null device.
func statStream[S any](path string, standard S) (fs.FileInfo, error) {
	if path != "-" {
		return os.Stat(path)
	}
	if f, ok := any(standard).(*os.File); ok {
		return f.Stat()
	}
	return os.Stat(os.DevNull)
}
