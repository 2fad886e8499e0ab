//go:build unix

package npz

import (
	"os"
	"testing"
)

func TestAKilledWriterLeavesNoFiles(t *testing.T) {
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	var w Writer
	defer w.Discard()
	NewArray[float64](&w, "x", 0).Append(1, 2)
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	if left, err := os.ReadDir(folder); err != nil || len(left) > 0 {
		t.Errorf("the temporary folder holds %v, %v", left, err)
	}
}
