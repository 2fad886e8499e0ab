// Package codes holds the command code.
package codes

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/catalog"
)

func NewCommand(con *cli.Console) *cobra.Command {
	var word string
	var codebook, asJSON bool
	c := &cobra.Command{
		Use:   "code [SPEC | MODE]",
		Short: "Show an inner code's properties, design tables and words",
		Long: `Show the properties and design tables of an inner code, named by its SPEC or by a
MODE that uses it. With neither, list the families.

A word's index is its bits read as a binary number. A word prints as one line for
each transmit antenna, without guards: + and - if the code is binary, and complex
numbers if not.`,
		Example: `  pilotless code
  pilotless code robust
  pilotless code so:n=22,k=11 --word 1024
  pilotless code hadamard:k=5,blocks=4 --codebook > words.csv`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(c *cobra.Command, args []string) error {
			oneWord := c.Flags().Changed("word")
			switch {
			case oneWord && codebook:
				return cli.AsUsage(errors.New("give --word or --codebook, not both"))
			case len(args) == 0 && (oneWord || codebook):
				return cli.AsUsage(errors.New("name a code, such as so:n=22,k=11"))
			case len(args) == 0:
				return printTables(con, []code.Table{familyTable()}, asJSON)
			}
			mode, _ := modem.ModeNamed(args[0])
			if mode.IsBrief() {
				return cli.AsUsage(fmt.Errorf("mode %s has no inner code: a whole burst is one codeword", mode.Name()))
			}
			inner, err := catalog.Parse(specOf(args[0]))
			switch {
			case err != nil:
				return cli.AsUsage(err)
			case oneWord:
				return printWord(con, inner, word, asJSON)
			case codebook:
				return printCodebook(c.Context(), con, inner, asJSON)
			}
			tables := []code.Table{propertyTable(inner)}
			if d, ok := inner.(code.Describer); ok {
				tables = append(tables, d.Describe()...)
			}
			return printTables(con, tables, asJSON)
		},
	}
	c.Flags().StringVar(&word, "word", "", "print the word with this `INDEX`, counted from 0")
	c.Flags().BoolVar(&codebook, "codebook", false, "print every word, as CSV unless --json is given")
	c.Flags().BoolVar(&asJSON, "json", false, "print one JSON object per table or word")
	return c
}

func familyTable() code.Table {
	table := code.Table{Title: "Code families", Columns: []string{"family", "example", "what it is"}}
	for _, f := range catalog.Families() {
		table.Rows = append(table.Rows, []string{f.Name, f.Example, f.Summary})
	}
	return table
}

func propertyTable(c code.Code) code.Table {
	s := c.Shape()
	length, steady := strconv.Itoa(s.Parts*s.Symbols), fmt.Sprintf("%d symbols", s.Coherence)
	if s.Parts > 1 {
		length += fmt.Sprintf(", in %d parts of %d", s.Parts, s.Symbols)
	}
	if s.Differential {
		steady = fmt.Sprintf("two blocks of %d symbols (differential)", s.Coherence)
	}
	return code.Table{Title: "Properties", Rows: [][]string{
		{"code", c.Spec()},
		{"bits", strconv.Itoa(s.Bits)},
		{"symbols", length},
		{"guard symbols", strconv.Itoa(s.Parts * (s.Taps - 1))},
		{"rate", fmt.Sprintf("%.4g bit/symbol, guard included", s.Rate())},
		{"transmit antennas", strconv.Itoa(s.Antennas)},
		{"channel taps", strconv.Itoa(s.Taps)},
		{"channel steady for", steady},
		{"decoders", strings.Join(c.Decoders(), ", ")},
	}}
}

func printTables(con *cli.Console, tables []code.Table, asJSON bool) error {
	out := bufio.NewWriter(con.Out)
	for i, table := range tables {
		if asJSON {
			if err := json.NewEncoder(out).Encode(table); err != nil {
				return err
			}
			continue
		}
		if i > 0 {
			fmt.Fprintln(out)
		}
		writeCodeTable(out, table)
	}
	return out.Flush()
}

func writeCodeTable(out io.Writer, table code.Table) {
	fmt.Fprintln(out, table.Title)
	grid := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, row := range append([][]string{table.Columns}, table.Rows...) {
		if len(row) > 0 {
			fmt.Fprintf(grid, "  %s\n", strings.Join(row, "\t"))
		}
	}
	grid.Flush()
}

// specOf returns the code of a mode, or else the argument. A family's name comes first.
func specOf(arg string) string {
	isFamily := slices.ContainsFunc(catalog.Families(), func(f catalog.Family) bool { return f.Name == arg })
	if mode, err := modem.ModeNamed(arg); err == nil && !isFamily {
		return mode.Code()
	}
	return arg
}
