package simulate

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/internal/curves"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem/sim"
)

// resultLines prints results as JSON.
type resultLines struct{ out io.Writer }

func (l resultLines) announce(sim.Result) error { return nil }

func (l resultLines) print(r sim.Result) error { return json.NewEncoder(l.out).Encode(r) }

// A resultTable prints a table for each curve. All but the rows start with #.
type resultTable struct {
	out      io.Writer
	setup    sim.Setup
	headings string
}

func (t *resultTable) announce(r sim.Result) error {
	cells := cellsOf(r)
	headings := "#" + joinCells(cells, func(c cell) string { return c.heading })[1:]
	if r.Setup == t.setup && headings == t.headings {
		return nil
	}
	if t.headings != "" {
		fmt.Fprintln(t.out)
	}
	t.setup, t.headings = r.Setup, headings
	rule := "#" + strings.ReplaceAll(joinCells(cells, func(cell) string { return "" })[1:], " ", "-") + "-"
	title := curves.Title(r.Setup)
	_, err := fmt.Fprintf(t.out, "# %s\n%s\n%s\n%s\n", strings.ReplaceAll(text.Printable(title), "\n", " "), rule, text.Printable(headings), rule)
	return err
}

func (t *resultTable) print(r sim.Result) error {
	if err := t.announce(r); err != nil {
		return err
	}
	row := resultRow(r)
	if r.WordCounts != nil && r.Abandoned > 0 {
		row += fmt.Sprintf("  # %d searches ran out of budget", r.Abandoned)
	}
	if r.Interrupted {
		row += "  # interrupted"
	}
	_, err := fmt.Fprintln(t.out, row)
	return err
}

// A cell is one value of a row. A cell that opens a group has a double bar.
type cell struct {
	heading, text string
	width         int
	opens         bool
}

func joinCells(cells []cell, show func(cell) string) string {
	var b strings.Builder
	for i, c := range cells {
		switch {
		case c.opens:
			b.WriteString(" ||")
		case i > 0:
			b.WriteString(" |")
		}
		fmt.Fprintf(&b, " %*s", max(c.width, len(c.heading)), show(c))
	}
	return b.String()
}

func resultRow(r sim.Result) string {
	return joinCells(cellsOf(r), func(c cell) string { return c.text })
}

func cellsOf(r sim.Result) []cell {
	fixed := func(heading string, width, decimals int, v float64) cell {
		return cell{heading: heading, width: width, text: strconv.FormatFloat(v, 'f', decimals, 64)}
	}
	whole := func(heading string, width int, n int64) cell { return fixed(heading, width, 0, float64(n)) }
	rate := func(heading string, v float64) cell {
		return cell{heading: heading, width: 8, text: fmt.Sprintf("%.2e", v)}
	}
	// Where no error was seen, the rate is only known to be below a bound.
	estimate := func(heading string, v, low, high float64) []cell {
		cells := []cell{rate(heading, v), {heading: "95% interval", width: 16, text: fmt.Sprintf("%.1e..%.1e", low, high)}}
		if v == 0 {
			cells[0].text, cells[1].text = fmt.Sprintf("<%.1e", high), fmt.Sprintf("0..%.1e", high)
		}
		return cells
	}
	cells := []cell{fixed("SNR", 6, 2, r.SNR), fixed("Eb/N0", 6, 2, r.EbN0)}
	group := func(more ...cell) {
		more[0].opens = true
		cells = append(cells, more...)
	}
	if r.PacketCounts != nil {
		group(whole("packets", 7, r.Packets), whole("lost", 5, r.PacketErrors))
		cells = append(cells, estimate("PER", r.PER, r.PERLow, r.PERHigh)...)
		group(whole("sync", 4, r.LostSync), whole("header", 0, r.LostHeader), whole("payload", 0, r.LostPayload), whole("wrong", 0, r.WrongPayloads))
		group(fixed("packets/s", 0, 1, r.PacketsPerSec))
		return cells
	}
	group(whole("words", 9, r.Words), whole("errors", 6, r.WordErrors))
	cells = append(cells, estimate("WER", r.WER, r.WERLow, r.WERHigh)...)
	cells = append(cells, rate("BER", r.BER))
	if r.BitErrors == 0 {
		cells[len(cells)-1].text = "-"
	}
	for i, b := range r.Bounds {
		cells = append(cells, rate(boundName(b.Name, b.PerBit), b.Value))
		cells[len(cells)-1].opens = i == 0
	}
	if r.Selective != "" {
		group(fixed("blocks", 0, 3, r.MeanBlocks), fixed("energy", 0, 3, r.Energy), fixed("bit/symbol", 0, 4, r.Throughput))
	}
	group(fixed("words/s", 8, 0, r.WordsPerSec))
	if r.Evals > 0 {
		cells = append(cells, fixed("evals/bit", 0, 1, r.EvalsPerBit))
	}
	return cells
}

func boundName(name string, perBit bool) string {
	if perBit {
		return name + " BER"
	}
	return name
}

// A liveRow shows the point being run, if standard error is a terminal.
type liveRow struct {
	con     *cli.Console
	printer resultPrinter
	shown   bool
}

// start returns the progress function of a new point.
func (l *liveRow) start() func(sim.Result, float64) {
	if !cli.IsTerminal(l.con.Err) {
		return nil
	}
	began := time.Now()
	return func(r sim.Result, done float64) {
		if done == 0 || l.printer.announce(r) != nil {
			return
		}
		left := time.Duration(min(time.Since(began).Seconds()*(1-done)/done, 1e9)) * time.Second
		row, tail := resultRow(r), fmt.Sprintf("  %2.0f%%, %v left", 100*done, left)
		if width := l.con.Width(); width > len(tail) && len(row)+len(tail) >= width {
			row = row[:max(strings.LastIndex(row[:width-len(tail)], " |"), 0)] // a line that wraps cannot be redrawn
		}
		fmt.Fprint(l.con.Err, "\r", row, tail, "\x1b[K")
		l.shown = true
	}
}

func (l *liveRow) erase() {
	if l.shown {
		fmt.Fprint(l.con.Err, "\r\x1b[K")
		l.shown = false
	}
}
