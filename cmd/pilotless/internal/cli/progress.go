package cli

import (
	"cmp"
	"io"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/page"
	"github.com/pilotless-sdr/pilotless/internal/text"
)

// A Progress is a bar on standard error. It shows only on a terminal, and only
// once the work has lasted a moment. The nil progress shows nothing.
type Progress struct {
	out         io.Writer
	label       string
	done, total int64
	showAt      time.Time
	bar         *progressbar.ProgressBar

	page     *page.Page // if it shows there too
	transfer page.Transfer
}

// NewProgress starts a bar for work of a known size.
func (con *Console) NewProgress(label string, total int64) *Progress {
	if total <= 0 || !IsTerminal(con.Err) {
		return nil
	}
	return &Progress{out: con.Status(), label: text.Printable(label), total: total, showAt: time.Now().Add(300 * time.Millisecond)}
}

// NewTransfer is NewProgress for what a radio sends in a mode, which the live page shows too.
// A total of −1 is unknown.
func (con *Console) NewTransfer(label, mode string, total int64, unit string) *Progress {
	p := con.NewProgress(label, total)
	if con.Page == nil {
		return p
	}
	p = cmp.Or(p, new(Progress))
	p.page, p.transfer = con.Page, page.Transfer{Verb: label, Mode: mode, Size: total, Unit: unit}
	return p
}

func (p *Progress) Add(n int) {
	if p == nil {
		return
	}
	p.transfer.Done += int64(n)
	p.page.Transfer(p.transfer)
	p.done = min(p.done+int64(n), p.total)
	if p.bar == nil && p.out != nil && time.Now().After(p.showAt) {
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
