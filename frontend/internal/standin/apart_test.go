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
func apart(t *testing.T, test func()) { tryApart(t, 1, test) }

// onAir is apart for a test of sound that nothing repairs. It has three tries,
// because a computer that stalls for longer than a card's buffer tears the sound.
func onAir(t *testing.T, test func()) { tryApart(t, 3, test) }

func tryApart(t *testing.T, tries int, test func()) {
	if os.Getenv(programVariable) != "" {
		test()
		return
	}
	path, err := program()
	check(t, err)
	t.Parallel()
	for range tries {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.timeout=8m", "-test.run=^"+strings.ReplaceAll(t.Name(), "/", "$/^")+"$")
		child.Env = append(os.Environ(), programVariable+"="+path, "GORACE=atexit_sleep_ms=0")
		out, err := child.CombinedOutput()
		switch text := string(out); {
		case err != nil:
			t.Logf("%v\n%s", err, text)
		case strings.Contains(text, "--- PASS: "+t.Name()+" "):
			return
		case strings.Contains(text, "--- SKIP: "+t.Name()+" "):
			t.Skip(text)
		default:
			t.Fatalf("the test did not run:\n%s", text)
		}
	}
	t.Fail()
}
