package oneway

import (
	"fmt"
	"io"

	"github.com/pilotless-sdr/pilotless/internal/assembly"
	"github.com/pilotless-sdr/pilotless/internal/outfile"
	"github.com/pilotless-sdr/pilotless/internal/text"
)

// payloads is the output of -o: a regular file, a pipe, a terminal or nothing.
type payloads struct {
	file   *outfile.File // nil if there is none
	writer io.Writer
	used   bool // a transmission has begun
}

func (p *payloads) regular() bool { return p.file != nil && p.file.Seekable() }

// begin shows a regular file as incomplete while it grows.
func (p *payloads) begin() {
	p.used = true
	if p.regular() {
		p.file.Show(assembly.IncompleteSuffix)
	}
}

func (p *payloads) Write(data []byte) (int, error) {
	p.begin()
	return p.writer.Write(data)
}

// Skip leaves a hole in a file, zeros in a pipe and a mark on a terminal.
func (p *payloads) Skip(g assembly.Gap) (err error) {
	p.begin()
	switch length := g.To - g.From; {
	case p.file == nil:
	case p.file.IsTerminal() && g.To < 0:
		_, err = io.WriteString(p.writer, "[the end is missing]\n")
	case p.file.IsTerminal():
		_, err = fmt.Fprintf(p.writer, "[%s missing]", text.Plural(length, "byte"))
	case g.To < 0:
	case p.regular():
		err = p.file.Skip(min(length, assembly.MaxBytes))
	default:
		err = assembly.WriteZeros(p.file, g)
	}
	return err
}

// close gives a regular file its own name only if it is whole. Otherwise it returns
// where the bytes are, if any came.
func (p *payloads) close(whole bool) (incomplete string, err error) {
	switch {
	case p.file == nil:
		return "", nil
	case whole || !p.regular():
		return "", p.file.Close()
	case p.used:
		return p.file.CloseAs(assembly.IncompleteSuffix)
	}
	p.file.Abort()
	return "", nil
}
