package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/pilotless-sdr/pilotless/"

// mayImport lists the layers that each layer may use besides itself, as drawn in
// docs/architecture.md. A package belongs to the longest layer that holds it.
var mayImport = map[string][]string{
	"cmd":               {"internal/analyser", "internal/morse", "internal/assembly", "internal/outfile", "internal/chart", "internal/text", "internal", "modem", "modem/code", "modem/inspect", "modem/link", "modem/sim", "frontend", "frontend/iq", "dsp"},
	"internal/chart":    nil,
	"internal/analyser": {"internal/text", "modem", "dsp"},
	"internal/text":     nil,
	"internal/textfile": nil,
	"internal/assembly": nil,
	"internal/blocking": nil,
	"internal/kernel":   nil,
	"internal/numeric":  nil,
	"internal/scratch":  nil,
	"internal/outfile":  {"internal/blocking"},
	"internal":          {"internal/assembly", "internal/analyser", "internal/outfile", "internal/chart", "internal/text", "modem", "modem/code", "modem/inspect", "modem/link", "modem/sim", "frontend", "frontend/iq", "dsp"},
	"modem/inspect":     {"internal/analyser", "internal/chart", "internal/text", "modem", "framing", "dsp"},
	"internal/morse":    {"modem", "dsp"},
	"modem/link":        {"internal/morse", "internal/text", "modem", "modem/code", "frontend/iq", "dsp"},
	"modem/sim":         {"modem", "modem/code", "dsp"},
	"modem":             {"internal/assembly", "modem/code", "framing", "dsp"},
	"modem/code":        {"dsp"},
	"frontend":          {"internal/blocking", "internal/outfile", "frontend/iq", "dsp"},
	"frontend/iq":       nil,
	"framing":           nil,
	"dsp":               nil,
}

// basics lists the layers that any other may use.
var basics = []string{"internal/kernel", "internal/numeric", "internal/scratch", "internal/textfile"}

func layerOf(dir string) string {
	for ; dir != "."; dir = path.Dir(dir) {
		if _, ok := mayImport[dir]; ok {
			break
		}
	}
	return dir
}

func TestImportsGoOneWay(t *testing.T) {
	project := os.DirFS("../..")
	checked := 0
	err := fs.WalkDir(project, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), "../../"+name, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		from := layerOf(path.Dir(name))
		for _, spec := range file.Imports {
			imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), module)
			if !ours {
				continue
			}
			checked++
			if to := layerOf(imported); to != from && !slices.Contains(mayImport[from], to) && !slices.Contains(basics, to) {
				t.Errorf("%s imports %s, but %s may not use %s", name, imported, from, to)
			}
		}
		return nil
	})
	if err != nil || checked == 0 {
		t.Fatalf("%d imports checked: %v", checked, err)
	}
}
