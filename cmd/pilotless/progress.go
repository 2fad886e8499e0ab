package main

import (
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
)

// A progress is a bar on standard error. It shows only on a terminal, and only
// once the work has lasted a moment. The nil progress shows nothing.
type progress struct {
	label       string
	done, total int64
	showAt      time.Time
	bar         *progressbar.ProgressBar
}

// newProgress starts a bar for work of a known size.
func newProgress(label string, total int64) *progress {
	if total <= 0 || !isTerminal(os.Stderr) {
		return nil
	}
	return &progress{label: printable(label), total: total, showAt: time.Now().Add(300 * time.Millisecond)}
}

func (p *progress) add(n int) {
	if p == nil {
		return
	}
	p.done = min(p.done+int64(n), p.total)
	if p.bar == nil && time.Now().After(p.showAt) {
		p.bar = progressbar.NewOptions64(p.total, progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetDescription(p.label),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish(), progressbar.OptionSetWidth(30))
	}
	if p.bar != nil {
		p.bar.Set64(p.done)
	}
}

func (p *progress) finish() {
	if p != nil && p.bar != nil {
		p.bar.Finish()
	}
}
