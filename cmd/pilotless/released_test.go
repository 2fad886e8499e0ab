package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// These tests and testdata/script/released.txtar hold the command to what earlier
// releases offered. A release adds to their files and changes no line in them.

func TestReleasedFlagsRemain(t *testing.T) {
	released, err := os.ReadFile("testdata/released-flags.txt")
	if err != nil {
		t.Fatal(err)
	}
	root := newRootCommand(new(cli.Console))
	for line := range strings.Lines(string(released)) {
		var command, name string
		fmt.Sscan(line, &command, &name)
		c, _, _ := root.Find([]string{command})
		f := c.Flags().Lookup(strings.TrimPrefix(name, "--"))
		if c.Name() != command || f == nil {
			t.Errorf("%s %s is gone", command, name)
		} else if now := fmt.Sprintf("%s --%s short=%s type=%s default=%s\n", command, f.Name, f.Shorthand, f.Value.Type(), f.DefValue); now != line {
			t.Errorf("released: %s     now: %s", line, now)
		}
	}
}

// fields FILE WANT checks that the JSON values in FILE have, among them, every
// field in WANT, which lists them as PATH:TYPE.
func scriptFields(ts *testscript.TestScript, _ bool, args []string) {
	found := map[string]bool{}
	for values := json.NewDecoder(strings.NewReader(ts.ReadFile(args[0]))); ; {
		var value any
		if err := values.Decode(&value); err == io.EOF {
			break
		} else {
			ts.Check(err)
		}
		noteFields(found, "", value)
	}
	for field := range strings.FieldsSeq(ts.ReadFile(args[1])) {
		if !found[field] {
			ts.Fatalf("%s has no field %s", args[0], field)
		}
	}
}

func noteFields(found map[string]bool, path string, value any) {
	switch v := value.(type) {
	case map[string]any:
		for name, member := range v {
			noteFields(found, path+"."+name, member)
		}
	case []any:
		for _, item := range v {
			noteFields(found, path+"[]", item)
		}
	case float64:
		found[path+":number"] = true
	default:
		found[fmt.Sprintf("%s:%T", path, v)] = true
	}
}

// No script can count on an attached radio.
func TestReleasedDeviceFieldsRemain(t *testing.T) {
	line, _ := json.Marshal(iq.Device{Name: "a", Description: "b", Problem: "c"})
	for _, field := range []string{`"name":"a"`, `"description":"b"`, `"problem":"c"`} {
		if !strings.Contains(string(line), field) {
			t.Errorf("devices --json prints %s, without %s", line, field)
		}
	}
}
