// Papers reruns the simulations of docs/papers.md, and rewrites its tables and
// plots. It prints each command that it runs. From the top of the project:
//
//	go run ./internal/figures/papers [BLOCK...]
package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/sim"
)

const pagePath = "docs/papers.md"

// Each block of the page lies between <!-- NAME --> and <!-- end -->.
var blocks = map[string]func(*block){
	"reference":        referenceRates,
	"wu-f1":            func(b *block) { wuEffort(b, "f1", "500") },
	"wu-f2":            func(b *block) { wuEffort(b, "f2", "4k") },
	"wu-diversity":     wuDiversity,
	"wu-fast-fading":   wuFastFading,
	"wu-flat":          wuFlat,
	"trained":          trainedBaseline,
	"chang":            chang,
	"spyrou-codes":     spyrouCodes,
	"spyrou-selective": spyrouSelective,
	"sun-partition":    sunPartition,
	"sun-multiple":     sunMultiple,
	"sun-differential": sunDifferential,
}

func main() {
	log.SetFlags(0)
	names := os.Args[1:]
	if len(names) == 0 {
		names = slices.Sorted(maps.Keys(blocks))
	}
	if err := regenerate(names); err != nil {
		log.Fatal(err)
	}
}

func regenerate(names []string) error {
	if _, err := os.Stat(pagePath); err != nil {
		return fmt.Errorf("run this from the top of the project: %w", err)
	}
	for _, name := range names {
		if blocks[name] == nil {
			return fmt.Errorf("there is no block %q; choose from %v", name, slices.Sorted(maps.Keys(blocks)))
		}
	}
	folder, err := os.MkdirTemp("", "pilotless")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	program := filepath.Join(folder, "pilotless.exe")
	if out, err := exec.Command("go", "build", "-o", program, "./cmd/pilotless").CombinedOutput(); err != nil {
		return fmt.Errorf("building pilotless: %w\n%s", err, out)
	}
	for _, name := range names {
		b := &block{program: program}
		blocks[name](b)
		if err := b.replace(name); err != nil {
			return err
		}
		log.Printf("%s: %.0f s of processor time", name, b.spent.Seconds())
	}
	return nil
}

// A block collects the Markdown of one part of the page.
type block struct {
	program string
	text    strings.Builder
	spent   time.Duration
}

// replace puts b in the page, between the markers of the given name.
func (b *block) replace(name string) error {
	page, err := os.ReadFile(pagePath)
	if err != nil {
		return err
	}
	before, rest, _ := strings.Cut(string(page), "<!-- "+name+" -->")
	_, after, found := strings.Cut(rest, "<!-- end -->")
	if !found {
		return fmt.Errorf("%s has no markers for the block %q", pagePath, name)
	}
	page = fmt.Appendf(nil, "%s<!-- %s -->\n%s<!-- end -->%s", before, name, &b.text, after)
	return os.WriteFile(pagePath, page, 0o666)
}

// sim runs "pilotless sim" on the codes and returns its curves in order. It ends
// the program if that fails.
func (b *block) sim(flags string, codes ...string) (curves []curve) {
	args := "sim --code " + strings.Join(codes, " --code ") + " " + flags
	fmt.Println("pilotless", args)
	c := exec.Command(b.program, append(strings.Fields(args), "--json")...)
	c.Stderr = os.Stderr
	out, err := c.Output()
	if err != nil {
		os.RemoveAll(filepath.Dir(b.program))
		log.Fatalf("pilotless %s: %v", args, err)
	}
	b.spent += c.ProcessState.UserTime()
	for line := range bytes.Lines(out) {
		var r sim.Result
		if err := json.Unmarshal(line, &r); err != nil {
			log.Fatal(err)
		}
		if len(curves) == 0 || curves[len(curves)-1][0].Setup != r.Setup {
			curves = append(curves, nil)
		}
		curves[len(curves)-1] = append(curves[len(curves)-1], r)
	}
	return curves
}

// plot is sim, and shows the chart under the given name.
func (b *block) plot(name, caption, flags string, codes ...string) []curve {
	fmt.Fprintf(&b.text, "![%s](img/papers-%s.png)\n\n", caption, name)
	return b.sim(flags+" --plot docs/img/papers-"+name+".png", codes...)
}

// A row is the cells of one line of a table.
type row []string

var claimHeadings = row{"Comparison", "Thesis", "Ours"}

func (b *block) table(headings row, rows ...row) {
	fmt.Fprintf(&b.text, "| %s |\n", strings.Join(headings, " | "))
	fmt.Fprintf(&b.text, "|%s\n", strings.Repeat("---|", len(headings)))
	for _, r := range rows {
		fmt.Fprintf(&b.text, "| %s |\n", strings.Join(r, " | "))
	}
	b.text.WriteString("\n")
}
