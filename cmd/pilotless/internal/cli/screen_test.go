package cli

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// render returns what a terminal shows after some text.
func render(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = strings.ReplaceAll(line[strings.LastIndex(line, "\r")+1:], "\x1b[K", "")
	}
	return strings.Join(lines, "\n")
}

func TestStatusNeverErasesAPayload(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var terminal strings.Builder
		con := &Console{Err: &terminal}
		payloads := con.payloads(&terminal)
		draw := func() { fmt.Fprint(con.Status(), "\rlevel -20\x1b[K") }
		for _, packet := range []string{"one\nt", "wo\x1b"} {
			draw()
			fmt.Fprint(payloads, packet)
		}
		time.Sleep(linePatience)
		draw()
		if got, want := render(terminal.String()), "one\ntwo\\x1b\nlevel -20"; got != want {
			t.Errorf("the terminal shows %q, want %q", got, want)
		}
		fmt.Fprint(payloads, "three")
		con.Sayf("done")
		if got, want := render(terminal.String()), "one\ntwo\\x1b\nthree\ndone\n"; got != want {
			t.Errorf("the terminal shows %q, want %q", got, want)
		}
	})
}
