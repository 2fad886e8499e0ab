package survey

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/internal/probe"
)

// tableLines returns the heading and a line for each result. The mode stands to the
// left of its column, and numbers to the right of theirs.
func tableLines(results []probe.Result) (lines []string) {
	rows := [][]string{probe.Columns}
	for _, r := range results {
		rows = append(rows, r.Cells())
	}
	widths := make([]int, len(probe.Columns))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], len(cell))
		}
	}
	for _, row := range rows {
		line := fmt.Sprintf("%-*s", widths[0], row[0])
		for i, cell := range row[1:] {
			line += fmt.Sprintf("  %*s", widths[i+1], cell)
		}
		lines = append(lines, line)
	}
	return lines
}

// showResults puts the steps that have begun on the live page.
func showResults(con *cli.Console, results []probe.Result) {
	var rows [][]string
	for _, r := range results {
		if r.Sent > 0 {
			rows = append(rows, r.Cells())
		}
	}
	if rows != nil {
		con.Page.Table(probe.Columns, rows)
	}
}

// A liveTable keeps the results up to date on the live page, and on a terminal above its last line.
type liveTable struct {
	con   *cli.Console
	lines int // on the screen
	drawn time.Time
}

func (t *liveTable) draw(meter *probe.Meter) {
	const every, mostRows = 100 * time.Millisecond, 16
	width := t.con.Width()
	if width < 2 && t.con.Page == nil || time.Since(t.drawn) < every {
		return
	}
	results := meter.Results()
	t.drawn = time.Now()
	showResults(t.con, results)
	if width < 2 || len(results) == 0 {
		return
	}
	unsent := slices.IndexFunc(results, func(r probe.Result) bool { return r.Sent == 0 })
	if unsent < 0 {
		unsent = len(results)
	}
	results = results[max(unsent-mostRows, 0):]
	screen := t.clearing()
	lines := tableLines(results[:min(len(results), mostRows)])
	for _, line := range lines {
		screen += line[:min(len(line), width-1)] + "\n" // a line that wraps cannot be redrawn
	}
	fmt.Fprint(t.con.Status(), screen)
	t.lines = len(lines)
}

// clearing returns what moves the cursor to the table's start, and clears all from there.
func (t *liveTable) clearing() string { return "\r" + strings.Repeat("\x1b[A", t.lines) + "\x1b[J" }

func (t *liveTable) erase() {
	if t.lines > 0 {
		fmt.Fprint(t.con.Status(), t.clearing())
	}
	t.lines = 0
}
