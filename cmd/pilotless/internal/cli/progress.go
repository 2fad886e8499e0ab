package cli

import (
	"io"
	"time"

	"github.com/schollz/progressbar/v3"
)

// A Progress is a bar on standard error. It shows only on a terminal, and only
// once the work has lasted a moment. The nil progress shows nothing.
type Progress struct {
	out         io.Writer
	label       string
	done, total int64
	showAt      time.Time
	bar         *progressbar.ProgressBar
}

// NewProgress starts a bar for work of a known size.
func (con *Console) NewProgress(label string, total int64) *Progress {
	if total <= 0 || !IsTerminal(con.Err) {
		return nil
	}
	return &Progress{out: con.Status(), label: Printable(label), total: total, showAt: time.Now().Add(300 * time.Millisecond)}
}

func (p *Progress) Add(n int) {
	if p == nil {
		return
	}
	p.done = min(p.done+int64(n), p.total)
	if p.bar == nil && time.Now().After(p.showAt) {
		p.bar = progressbar.NewOptions64(p.total, progressbar.OptionSetWriter(p.out), progressbar.OptionSetDescription(p.label),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish(), progressbar.OptionSetWidth(30))
	}
	if p.bar != nil {
		p.bar.Set64(p.done)
	}
}

func (p *Progress) Finish() {
	if p != nil && p.bar != nil {
		p.bar.Finish()
	}
}

// Write counts bytes, for use with io.TeeReader.
func (p *Progress) Write(data []byte) (int, error) {
	p.Add(len(data))
	return len(data), nil
}
