package standin

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// Check ends the test if there is an error.
func Check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// WantError checks that an error holds a text.
func WantError(t *testing.T, err error, text string) {
	t.Helper()
	if !strings.Contains(fmt.Sprint(err), text) {
		t.Errorf("got error %v, want %q", err, text)
	}
}

// Await waits for a condition, for far longer than a busy computer needs.
func Await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for range 12000 {
		if holds() {
			return
		}
		time.Sleep(5 * time.Millisecond)
	}
	t.Fatal("waited in vain for", what)
}

// Impatient makes the radios of this test give up soon on a stall.
func Impatient(t *testing.T) {
	before := live.Patience
	live.Patience = 200 * time.Millisecond
	t.Cleanup(func() { live.Patience = before })
}

// Read returns the next n samples of each channel, or fewer and the error that
// ended them.
func Read(s iq.Source, n int) ([][]complex64, error) {
	all, block := make([][]complex64, s.Info().Channels), make([][]complex64, s.Info().Channels)
	for len(all[0]) < n {
		for c := range block {
			block[c] = make([]complex64, min(n-len(all[0]), 1<<14))
		}
		got, err := s.Read(block)
		if err != nil {
			return all, err
		}
		for c := range all {
			all[c] = append(all[c], block[c][:got]...)
		}
	}
	return all, nil
}

// End returns the error that ends a source.
func End(s iq.Source) error {
	for {
		if _, err := Read(s, 1<<14); err != nil {
			return err
		}
	}
}
