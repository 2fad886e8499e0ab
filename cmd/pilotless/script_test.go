package main

import (
	"errors"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) {
	if strings.Contains(filepath.Base(os.Args[0]), ".test") { // and not the command that a script runs
		os.Setenv("PILOTLESS_CONFIG", "") // the developer's settings may name a real radio
	}
	testscript.Main(m, map[string]func(){"pilotless": main})
}

// TestScripts runs the command as a user would. $ROOT is the top of the project.
func TestScripts(t *testing.T) {
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/script",
		RequireExplicitExec: true,
		Setup:               func(e *testscript.Env) error { e.Setenv("ROOT", root); return nil },
		Cmds:                map[string]func(*testscript.TestScript, bool, []string){"status": scriptStatus, "random": scriptRandom, "cut": scriptCut, "fields": scriptFields},
	})
}

// status N PROGRAM ARGS... runs a program that must exit with N.
func scriptStatus(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		exit, ok := errors.AsType[*exec.ExitError](err)
		if !ok {
			ts.Check(err)
		}
		got = exit.ExitCode()
	}
	if want := scriptNumber(ts, args[0]); got != want {
		ts.Fatalf("exit status %d, want %d", got, want)
	}
}

// random FILE N writes N bytes that depend on the name.
func scriptRandom(ts *testscript.TestScript, _ bool, args []string) {
	var seed [32]byte
	copy(seed[:], args[0])
	data := make([]byte, scriptNumber(ts, args[1]))
	rand.NewChaCha8(seed).Read(data)
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o666))
}

// cut FILE FROM TO removes the bytes from FROM up to TO, or to the end.
func scriptCut(ts *testscript.TestScript, _ bool, args []string) {
	data := ts.ReadFile(args[0])
	from, to := scriptNumber(ts, args[1]), min(scriptNumber(ts, args[2]), len(data))
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(data[:from]+data[to:]), 0o666))
}

func scriptNumber(ts *testscript.TestScript, text string) int {
	n, err := strconv.Atoi(text)
	ts.Check(err)
	return n
}
