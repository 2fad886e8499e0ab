package codes

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"math/big"
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

const maxCodebookBits = 20

// A wordPrinter prints the words of one code.
type wordPrinter struct {
	code    code.Code
	binary  bool // every symbol is real, and of one magnitude
	index   *big.Int
	bits    []byte
	symbols [][]complex64
}

func newWordPrinter(c code.Code) *wordPrinter {
	s := c.Shape()
	p := &wordPrinter{code: c, binary: true, bits: make([]byte, s.Bits)}
	for range s.Antennas {
		p.symbols = append(p.symbols, make([]complex64, s.Parts*s.Symbols))
	}
	// Word 0 of a complex code may be real, but some bit then turns its phase.
	level := math.Sqrt(1 / float64(s.Antennas))
	for bit := range s.Bits {
		p.encode(new(big.Int).SetBit(new(big.Int), bit, 1))
		for _, x := range slices.Concat(p.symbols...) {
			p.binary = p.binary && math.Abs(math.Abs(float64(real(x)))-level)+math.Abs(float64(imag(x))) < 1e-6
		}
	}
	return p
}

func (p *wordPrinter) encode(index *big.Int) {
	p.index = index
	for j := range p.bits {
		p.bits[j] = byte(index.Bit(len(p.bits) - 1 - j))
	}
	p.code.Encode(p.symbols, p.bits)
}

func (p *wordPrinter) bitString() string { return fmt.Sprintf("%0*b", len(p.bits), p.index) }

// lines returns the word as text, one line for each antenna.
func (p *wordPrinter) lines() []string {
	var lines []string
	for _, row := range p.symbols {
		var line strings.Builder
		for _, x := range row {
			switch {
			case !p.binary:
				fmt.Fprintf(&line, "%+.4f%+.4fi ", tidy(real(x), 1e4), tidy(imag(x), 1e4))
			case real(x) < 0:
				line.WriteByte('-')
			default:
				line.WriteByte('+')
			}
		}
		lines = append(lines, strings.TrimSpace(line.String()))
	}
	return lines
}

// tidy rounds to a multiple of 1/scale that is never −0.
func tidy(x float32, scale float64) float64 { return math.Round(float64(x)*scale)/scale + 0 }

func (p *wordPrinter) writeJSON(out io.Writer) error {
	word := struct {
		Index   *big.Int       `json:"index"`
		Bits    string         `json:"bits"`
		Signs   []string       `json:"signs,omitempty"`
		Symbols [][][2]float64 `json:"symbols"` // by antenna and time: real, imaginary
	}{Index: p.index, Bits: p.bitString(), Symbols: make([][][2]float64, len(p.symbols))}
	if p.binary {
		word.Signs = p.lines()
	}
	for m, row := range p.symbols {
		for _, x := range row {
			word.Symbols[m] = append(word.Symbols[m], [2]float64{tidy(real(x), 1e6), tidy(imag(x), 1e6)})
		}
	}
	return json.NewEncoder(out).Encode(word)
}

func (p *wordPrinter) writeCSVHeader(out io.Writer) {
	fmt.Fprint(out, "index,bits,antenna")
	for n := range p.symbols[0] {
		if p.binary {
			fmt.Fprintf(out, ",x%d", n)
		} else {
			fmt.Fprintf(out, ",re%d,im%d", n, n)
		}
	}
	fmt.Fprintln(out)
}

func (p *wordPrinter) writeCSV(out io.Writer) error {
	var text []byte
	for m, row := range p.symbols {
		text = fmt.Appendf(text, "%v,%s,%d", p.index, p.bitString(), m)
		for _, x := range row {
			text = fmt.Appendf(text, ",%g", tidy(real(x), 1e6))
			if !p.binary {
				text = fmt.Appendf(text, ",%g", tidy(imag(x), 1e6))
			}
		}
		text = append(text, '\n')
	}
	_, err := out.Write(text)
	return err
}

func printWord(con *cli.Console, c code.Code, text string, asJSON bool) error {
	index, ok := new(big.Int).SetString(text, 10)
	if n := cli.Count(0); !ok && n.Set(text) == nil {
		index, ok = big.NewInt(int64(n)), true
	}
	words := new(big.Int).Lsh(big.NewInt(1), uint(c.Shape().Bits))
	if !ok || index.Sign() < 0 || index.Cmp(words) >= 0 {
		return cli.AsUsage(fmt.Errorf("--word takes an index from 0 to %v for %s, not %q", words.Sub(words, big.NewInt(1)), c.Spec(), text))
	}
	p := newWordPrinter(c)
	p.encode(index)
	if asJSON {
		return p.writeJSON(con.Out)
	}
	_, err := fmt.Fprintln(con.Out, strings.Join(p.lines(), "\n"))
	return err
}

func printCodebook(ctx context.Context, con *cli.Console, c code.Code, asJSON bool) error {
	bits := c.Shape().Bits
	if bits > maxCodebookBits {
		return cli.AsUsage(fmt.Errorf("%s has 2^%d words, and --codebook prints at most 2^%d: pick words with --word", c.Spec(), bits, maxCodebookBits))
	}
	out, p := bufio.NewWriter(con.Out), newWordPrinter(c)
	write := p.writeJSON
	if !asJSON {
		p.writeCSVHeader(out)
		write = p.writeCSV
	}
	for i := int64(0); i < 1<<bits && ctx.Err() == nil; i++ {
		p.encode(big.NewInt(i))
		if err := write(out); err != nil {
			return err
		}
	}
	return cmp.Or(out.Flush(), ctx.Err())
}
