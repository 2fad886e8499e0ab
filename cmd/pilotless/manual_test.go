package main

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
)

const projectTop = "../.."

var (
	// Examples with a radio or a socket are never run, as one may be attached.
	// Nor are long simulations.
	notForTests = regexp.MustCompile(`audio:|hackrf:|soapy:|://|pilotless (devices|sim|loopback zeros)`)
	invocation  = regexp.MustCompile(`(?:^|\| )pilotless ([^|>#]*)`)
	shellBlock  = regexp.MustCompile("(?s)```sh\n(.*?)```")
	goBlock     = regexp.MustCompile("(?s)```go\n(.*?)```")
	pageLink    = regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]*))?\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)`)
	notInAnchor = regexp.MustCompile(`[^a-z0-9 -]`)
)

func readPage(t *testing.T, page string) string {
	text, err := os.ReadFile(filepath.Join(projectTop, page))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func manualPages(t *testing.T) []string {
	pages := []string{"README.md", "CHANGELOG.md", "CONTRIBUTING.md"}
	for _, pattern := range []string{"docs/*.md", "docs/*/*.md"} {
		found, _ := fs.Glob(os.DirFS(projectTop), pattern)
		if len(found) == 0 {
			t.Fatal("no pages match", pattern)
		}
		pages = append(pages, found...)
	}
	return pages
}

// oneVector stands for the folder testvectors, which TestScripts checks in full.
func oneVector(t *testing.T) fs.FS {
	names, _ := fs.Glob(os.DirFS(projectTop), "testvectors/empty.*")
	files := fstest.MapFS{}
	for _, name := range names {
		files[name] = &fstest.MapFile{Data: []byte(readPage(t, name))}
	}
	return files
}

// tryExamples runs the quick lines that call pilotless or make a folder, in order, in a
// folder of their own. Of the others it checks the flags.
func tryExamples(t *testing.T, script string) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("the examples need a POSIX shell")
	}
	folder := t.TempDir()
	short := readPage(t, "README.md")[:1000] // the examples send it, and take time in proportion
	if err := os.WriteFile(filepath.Join(folder, "README.md"), []byte(short), 0o666); err != nil {
		t.Fatal(err)
	}
	if err := os.CopyFS(folder, oneVector(t)); err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(strings.ReplaceAll(script, "\\\n", "")) {
		line = strings.TrimSpace(line)
		call := invocation.FindStringSubmatch(line)
		if call == nil && !strings.HasPrefix(line, "mkdir ") {
			continue
		}
		if !notForTests.MatchString(line) {
			shell := exec.Command("sh", "-c", line)
			shell.Dir = folder
			if out, err := shell.CombinedOutput(); err != nil {
				t.Errorf("%s: %v\n%s", line, err, out)
			}
			continue
		}
		c, args, err := newRootCommand(new(cli.Console)).Find(strings.Fields(call[1]))
		if err == nil {
			err = c.ParseFlags(args)
		}
		if err != nil {
			t.Errorf("%s: %v", line, err)
		}
	}
}

func TestHelpExamplesWork(t *testing.T) {
	t.Parallel()
	root := newRootCommand(new(cli.Console))
	script := root.Example
	for _, c := range root.Commands() {
		if !c.Hidden && !strings.Contains(c.Example, "pilotless "+c.Name()) {
			t.Errorf("%s has no example", c.Name())
		}
		script += "\n" + c.Example
	}
	tryExamples(t, script)
}

func TestManualExamplesWork(t *testing.T) {
	for _, page := range manualPages(t) {
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			var script strings.Builder
			for _, block := range shellBlock.FindAllStringSubmatch(readPage(t, page), -1) {
				script.WriteString(block[1])
			}
			tryExamples(t, script.String())
		})
	}
}

func TestManualLinksLeadSomewhere(t *testing.T) {
	for _, page := range manualPages(t) {
		for _, link := range pageLink.FindAllStringSubmatch(readPage(t, page), -1) {
			target, anchor := page, link[2]
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			if _, err := os.Stat(filepath.Join(projectTop, target)); err != nil {
				t.Errorf("%s: %v", page, err)
			} else if anchor != "" && !slices.Contains(anchorsOf(readPage(t, target)), anchor) {
				t.Errorf("%s: %s has no heading for #%s", page, target, anchor)
			}
		}
	}
}

func anchorsOf(page string) (anchors []string) {
	for _, h := range heading.FindAllStringSubmatch(page, -1) {
		anchors = append(anchors, strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-"))
	}
	return anchors
}

// The README's program is built as a user would build it: in another module.
func TestReadmeProgramRuns(t *testing.T) {
	t.Parallel()
	top, err := filepath.Abs(projectTop)
	if err != nil {
		t.Fatal(err)
	}
	folder := t.TempDir()
	for name, text := range map[string]string{
		"main.go": goBlock.FindStringSubmatch(readPage(t, "README.md"))[1],
		"go.mod":  "module hello\n",
	} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	var out []byte
	for _, args := range [][]string{{"work", "init", ".", top}, {"run", "."}} {
		c := exec.Command("go", args...)
		c.Dir = folder
		if out, err = c.CombinedOutput(); err != nil {
			t.Fatalf("go %v: %v\n%s", args, err, out)
		}
	}
	if want := "hello in mode robust\n"; !strings.HasSuffix(string(out), want) {
		t.Errorf("it printed %q, want %q", out, want)
	}
}
