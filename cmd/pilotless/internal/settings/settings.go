// Package settings gives a command the flags and the radio that a TOML file holds.
package settings

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
)

// Register adds --config and --profile to every command. The simulators keep their own --profile.
func Register(root *cobra.Command) {
	root.PersistentFlags().String("config", usualPath(), "TOML `file` of settings, whose keys are the flags' names; --config= reads none")
	root.PersistentFlags().String(profileKey, "", "`name` of a [table] of the settings to use")
}

// pathVariable is the environment's name for --config.
const pathVariable = "PILOTLESS_CONFIG"

func usualPath() string {
	if path, ok := os.LookupEnv(pathVariable); ok {
		return path
	}
	folder, err := os.UserConfigDir()
	if err != nil {
		return "" // a service may have no home
	}
	return filepath.Join(folder, "pilotless", "config.toml")
}

// Settings are those of one run. The zero value holds none.
type Settings struct {
	file    *file
	profile string
	chosen  []setting // of the top and the profile
	used    []setting
}

// Load reads the file that a command's flags choose. spare returns a second tree of
// commands, on whose flags the values are tried.
func Load(c *cobra.Command, spare func() *cobra.Command) (*Settings, error) {
	global := c.Root().PersistentFlags()
	config := global.Lookup("config")
	path, profile := config.Value.String(), global.Lookup(profileKey).Value.String()
	// A file that was named must be there: without its key, a transfer would go in clear.
	named := config.Changed || os.Getenv(pathVariable) != ""
	if _, err := os.Stat(path); path == "" || err != nil && !named {
		if profile != "" {
			return nil, fmt.Errorf("--profile %s needs a settings file: write %s, or name one with --config", profile, config.DefValue)
		}
		return &Settings{}, nil
	}
	known := vocabularyOf(spare())
	f, err := read(path, known.has)
	if err != nil {
		return nil, err
	}
	if err := known.checkFile(f); err != nil {
		return nil, err
	}
	s := &Settings{file: f, chosen: f.top}
	usual := s.take(profileKey)
	s.profile = cmp.Or(profile, usual.text)
	if s.profile == "" {
		return s, nil
	}
	overrides, err := f.profile(s.profile)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for _, o := range overrides {
		s.chosen = slices.DeleteFunc(s.chosen, func(old setting) bool { return old.key == o.key || o.text != "" && areRivals(old.key, o.key) })
		if o.text != "" {
			s.chosen = append(s.chosen, o)
		}
	}
	return s, nil
}

func (f *file) profile(name string) ([]setting, error) {
	table, ok := f.profiles[name]
	if !ok {
		names := strings.Join(slices.Sorted(maps.Keys(f.profiles)), ", ")
		return nil, fmt.Errorf("there is no profile [%s]: the file has %s", name, cmp.Or(names, "none"))
	}
	return table, nil
}

// take removes and returns the setting of a key, if there is one.
func (s *Settings) take(key string) (taken setting) {
	if i := slices.IndexFunc(s.chosen, func(c setting) bool { return c.key == key }); i >= 0 {
		taken = s.chosen[i]
		s.chosen = slices.Delete(s.chosen, i, i+1)
	}
	return taken
}

// Origin names the file and the profile, or is "" if no file was read.
func (s *Settings) Origin() string {
	switch {
	case s.file == nil:
		return ""
	case s.profile == "":
		return s.file.path
	}
	return s.file.path + ", profile " + s.profile
}

// FillRadio returns a command's arguments with the settings' radio, if they lack one.
// The words RADIO, SOURCE and SINK in its usage line say where a radio goes.
func (s *Settings) FillRadio(c *cobra.Command, args []string) []string {
	radio := s.take(radioKey).text
	sink, named := stream.SinkFlag(c.Flags()), stream.Named(c, args)
	switch {
	case radio == "" || len(named) > 0:
	case stream.TakesArgument(c):
		return append(slices.Clone(args), radio)
	case sink != nil:
		sink.Value.Set(radio)
		sink.Changed = true
	}
	return args
}

// Apply sets the flags that the command line has left alone. Those of a radio are
// set only if all the command's streams are radios.
func (s *Settings) Apply(c *cobra.Command, args []string) error {
	flags, streams := c.Flags(), stream.Named(c, args)
	var typed []string
	flags.Visit(func(f *pflag.Flag) { typed = append(typed, f.Name) })
	for _, one := range s.chosen {
		beaten := slices.ContainsFunc(typed, func(name string) bool { return name == one.key || areRivals(name, one.key) })
		if beaten || flags.Lookup(one.key) == nil || !stream.Suits(one.key, streams) {
			continue
		}
		if err := one.set(flags); err != nil {
			return s.file.errorAt(one.line, err)
		}
		s.used = append(s.used, one)
	}
	return nil
}

// Blame adds a setting's line to a command's complaint, if that names its flag or its value.
func (s *Settings) Blame(err error) error {
	if err == nil {
		return nil
	}
	complaint := err.Error()
	for _, one := range s.used {
		flag := regexp.MustCompile(`--` + one.key + `([^\w-]|$)`)
		if flag.MatchString(complaint) || strings.Contains(complaint, strconv.Quote(one.text)) {
			err = fmt.Errorf("%w\n%s, line %d, sets %v", err, s.file.path, one.line, one)
		}
	}
	return err
}

// String leaves out the value of key, which by a slip may be the secret and not its file.
func (s setting) String() string {
	if s.key == "key" {
		return s.key
	}
	return fmt.Sprintf("%s = %q", s.key, s.text)
}
