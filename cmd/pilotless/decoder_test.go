package main

import (
	"bytes"
	"encoding/json"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Wu's second metric is tighter than his first, and ours is tighter still.
func TestReportShowsEachDecodersEffort(t *testing.T) {
	t.Parallel()
	capture := filepath.Join(t.TempDir(), "a.sigmf-meta")
	if out, err := exec.Command("pilotless", "tx", "../../LICENSE", "-o", capture).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	effort := func(decoder string, args ...string) (evals float64) {
		out, err := exec.Command("pilotless", append(args, "--report", "-", "--decoder", decoder)...).Output()
		if err != nil {
			t.Fatal(args, decoder, err)
		}
		for line := range bytes.Lines(out) {
			var burst struct {
				Decoder string  `json:"decoder"`
				Evals   float64 `json:"evals_per_bit"`
			}
			if err := json.Unmarshal(line, &burst); err != nil || burst.Decoder != decoder {
				t.Fatalf("with --decoder %s the report is %s", decoder, line)
			}
			evals += burst.Evals
		}
		return evals
	}
	for _, args := range [][]string{{"rx", capture}, strings.Fields("loopback --snr 20")} {
		if f1, f2, tight := effort("f1", args...), effort("f2", args...), effort("tight", args...); !(f1 > f2 && f2 > tight && tight > 0) {
			t.Errorf("%s: the metrics per bit add up to %g for f1, %g for f2 and %g for tight", args[0], f1, f2, tight)
		}
	}
}
