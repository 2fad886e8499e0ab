package settings

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
)

// The keys that are no flags.
const (
	radioKey   = "radio"
	profileKey = "profile"
)

// perRun lists the flags that would cost a file, transmit, or run captures together, if they
// held for every run.
var perRun = []string{"output", "force", "join"}

// rivals lists the pairs of flags that exclude each other. The one given later replaces the other.
var rivals = [][2]string{{"bandwidth", "symbol-rate"}, {"mode", "code"}, {"dir", "output"}, {"key", "open"}}

func areRivals(a, b string) bool {
	return slices.Contains(rivals, [2]string{a, b}) || slices.Contains(rivals, [2]string{b, a})
}

// A vocabulary holds the flags of each name, of all commands. Their values are scratch.
type vocabulary map[string][]*pflag.Flag

func vocabularyOf(spare *cobra.Command) vocabulary {
	v := vocabulary{}
	for _, c := range spare.Commands() {
		c.Flags().VisitAll(func(f *pflag.Flag) { v[f.Name] = append(v[f.Name], f) })
	}
	return v
}

func (v vocabulary) has(key string) bool {
	return key == radioKey || key == profileKey || v[key] != nil
}

// checkFile checks every setting, so that a slip shows before the day that it is needed.
func (v vocabulary) checkFile(f *file) error {
	if err := v.checkTable(f, f.top, false); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(f.profiles)) {
		if err := v.checkTable(f, f.profiles[name], true); err != nil {
			return err
		}
	}
	return nil
}

func (v vocabulary) checkTable(f *file, table []setting, isProfile bool) error {
	for i, s := range table {
		var err error
		rival := slices.IndexFunc(table[:i], func(other setting) bool { return areRivals(s.key, other.key) })
		switch {
		case !v.has(s.key):
			err = v.unknown(s.key)
		case slices.Contains(perRun, s.key):
			err = fmt.Errorf("%s cannot be a setting: give --%s on the command line", s.key, s.key)
		case s.key == profileKey && isProfile:
			err = errors.New("profile belongs at the top, before the first [table]")
		case s.key == profileKey:
			_, err = f.profile(s.text)
		case s.text == "" && isProfile: // it takes the top's setting back
		case rival >= 0 && table[rival].text != "":
			err = fmt.Errorf("give %s or %s, not both", table[rival].key, s.key)
		case s.key == radioKey && !stream.IsLive(s.text):
			err = fmt.Errorf("%q is no radio: want one such as audio:USB, hackrf: or udp://127.0.0.1:7355", s.text)
		case s.key != radioKey:
			err = v.checkValue(s)
		}
		if err != nil {
			return f.errorAt(s.line, err)
		}
	}
	return nil
}

func (v vocabulary) unknown(key string) error {
	meant := strings.ReplaceAll(strings.ToLower(strings.TrimLeft(key, "-")), "_", "-")
	if v.has(meant) {
		return fmt.Errorf("unknown key %q: write %s", key, meant)
	}
	return fmt.Errorf("unknown key %q: a key is the name of a flag, or radio or profile", key)
}

// checkValue accepts a value that any command would.
func (v vocabulary) checkValue(s setting) (first error) {
	for _, flag := range v[s.key] {
		alone := pflag.NewFlagSet("", pflag.ContinueOnError)
		alone.Var(flag.Value, flag.Name, "")
		err := s.set(alone)
		if err == nil {
			err = cli.CheckLimits(alone)
		}
		if err == nil {
			return nil
		}
		if first == nil {
			first = err
		}
	}
	return first
}

// set gives the setting's flag its value.
func (s setting) set(flags *pflag.FlagSet) error {
	if isSwitch := flags.Lookup(s.key).Value.Type() == "bool"; isSwitch && !s.isBool {
		return fmt.Errorf("%s wants true or false, without quotes", s.key)
	} else if !isSwitch && s.isBool {
		return fmt.Errorf("%s wants a value, not %s", s.key, s.text)
	}
	err := flags.Set(s.key, s.text)
	if err != nil {
		return fmt.Errorf("%s cannot be %q: %w", s.key, s.text, errors.Unwrap(err))
	}
	return nil
}
