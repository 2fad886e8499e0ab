package settings

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/pilotless-sdr/pilotless/internal/textfile"
)

const maxFile = 1 << 20 // bytes

// A file is the settings at its top, and those of each profile.
type file struct {
	path     string
	top      []setting
	profiles map[string][]setting
}

// A setting is a key with its value, as that would follow the flag.
type setting struct {
	key, text string
	isBool    bool
	line      int
}

func (f *file) errorAt(line int, err error) error {
	return fmt.Errorf("%s, line %d: %w", f.path, line, err)
}

// read parses a file. A table is a profile unless isKey knows its name.
func read(path string, isKey func(string) bool) (*file, error) {
	in, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	text, err := textfile.Read(in, maxFile)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	f := &file{path: path, profiles: map[string][]setting{}}
	var top map[string]toml.Primitive
	meta, err := toml.Decode(string(text), &top)
	if syntax, ok := errors.AsType[toml.ParseError](err); ok {
		return nil, f.errorAt(syntax.Position.Line, explainSyntax(syntax.Message))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for _, name := range slices.Sorted(maps.Keys(top)) {
		isTable := meta.Type(name) == "Hash" || meta.Type(name) == "" // a dotted key implies one
		if isKey(name) || !isTable {
			continue
		}
		var profile map[string]toml.Primitive
		if err := meta.PrimitiveDecode(top[name], &profile); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		f.profiles[name], err = f.settingsOf(meta, profile)
		if err != nil {
			return nil, err
		}
		delete(top, name)
	}
	f.top, err = f.settingsOf(meta, top)
	return f, err
}

// explainSyntax adds the cure for the two usual slips.
func explainSyntax(message string) error {
	switch {
	case strings.Contains(message, "escape") || strings.Contains(message, "hexadecimal digits"):
		message += `: put a path with backslashes in single quotes, as in 'C:\radio'`
	case strings.Contains(message, "expected value") || strings.Contains(message, "to end with a newline"):
		message += `: put text, and a number with a unit, in quotes, as in freq = "433.92M"`
	}
	return errors.New(message)
}

// settingsOf returns those of a table, in the order of their lines.
func (f *file) settingsOf(meta toml.MetaData, table map[string]toml.Primitive) (settings []setting, err error) {
	for key, raw := range table {
		// The library tells a key's line only in the error of decoding it.
		var v value
		located, _ := errors.AsType[toml.ParseError](meta.PrimitiveDecode(raw, &v))
		s := setting{key: key, line: located.Position.Line}
		_, s.isBool = v.decoded.(bool)
		s.text, err = flagText(v.decoded)
		if err != nil {
			return nil, f.errorAt(s.line, fmt.Errorf("%s: %w", key, err))
		}
		settings = append(settings, s)
	}
	slices.SortFunc(settings, func(a, b setting) int { return cmp.Compare(a.line, b.line) })
	return settings, nil
}

// A value keeps what TOML gives it, and fails so that its place is told.
type value struct{ decoded any }

func (v *value) UnmarshalTOML(decoded any) error {
	v.decoded = decoded
	return errors.ErrUnsupported
}

// flagText writes a value as on a command line: a list with commas, a table as NAME=VALUE,
// and ~/ as the shell would expand it.
func flagText(decoded any) (string, error) {
	var items []string
	switch v := decoded.(type) {
	case string:
		if rest, ok := strings.CutPrefix(filepath.ToSlash(v), "~/"); ok {
			home, err := os.UserHomeDir()
			return filepath.Join(home, rest), err
		}
		return v, nil
	case bool, int64:
		return fmt.Sprint(v), nil
	case float64:
		return strconv.FormatFloat(v, 'f', -1, 64), nil
	case []any:
		for _, element := range v {
			text, err := flagText(element)
			if err != nil {
				return "", err
			}
			items = append(items, text)
		}
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(v)) {
			text, err := flagText(v[name])
			if err != nil {
				return "", err
			}
			items = append(items, name+"="+text)
		}
	default:
		return "", errors.New("want text in quotes, a number, true, false or a list")
	}
	return strings.Join(items, ","), nil
}
