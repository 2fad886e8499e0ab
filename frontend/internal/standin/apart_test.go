package standin_test

import (
	"os"
	"os/exec"
	"strings"
	"testing"
)

// programVariable gives a test's own process the command that is already built.
const programVariable = "STANDIN_PROGRAM"

// apart runs a test beside others. It needs a process of its own for that,
// because stand-ins are chosen by the environment.
func apart(t *testing.T, test func()) {
	if os.Getenv(programVariable) != "" {
		test()
		return
	}
	path, err := program()
	check(t, err)
	t.Parallel()
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.timeout=8m", "-test.run=^"+strings.ReplaceAll(t.Name(), "/", "$/^")+"$")
	child.Env = append(os.Environ(), programVariable+"="+path, "GORACE=atexit_sleep_ms=0")
	out, err := child.CombinedOutput()
	switch text := string(out); {
	case err != nil:
		t.Fatalf("%v\n%s", err, text)
	case strings.Contains(text, "--- SKIP: "+t.Name()+" "):
		t.Skip(text)
	case !strings.Contains(text, "--- PASS: "+t.Name()+" "):
		t.Fatalf("the test did not run:\n%s", text)
	}
}
