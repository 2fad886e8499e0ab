package overhear

import (
	"fmt"
	"image/color"
	"io"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/pilotless-sdr/pilotless/internal/chart"
	"github.com/pilotless-sdr/pilotless/modem/link/monitor"
)

const (
	maxDrawn = 100_000 // bursts
	maxRows  = 12      // in a panel; the last takes all others

	fontSize  = 10
	pageWidth = 800
	rowHeight = 20
)

// A use is one of the things that time goes on.
type use struct {
	name   string
	colour color.Color
}

var (
	uses = map[monitor.Purpose]use{
		monitor.Payload: {"data", chart.Blue},
		monitor.Repair:  {"repairs and repeats", chart.Orange},
		monitor.Control: {"calls, polls and reports", chart.Green},
		monitor.Unknown: {"unknown", chart.Pink},
	}
	damaged = use{"damaged here", chart.Red}
	silence = use{"silence", color.RGBA{0xC8, 0xCC, 0xD2, 0xFF}}

	useOrder = []use{uses[monitor.Payload], uses[monitor.Repair], uses[monitor.Control], damaged, uses[monitor.Unknown], silence}
)

// A timeline keeps what the picture shows of each burst. A nil one keeps nothing.
type timeline struct {
	bursts  []burst
	dropped int
}

type burst struct {
	start, end   time.Duration
	sender, mode string
	snr          float64
	use          use
}

func (t *timeline) add(f monitor.Frame) {
	if t == nil {
		return
	}
	if len(t.bursts) == maxDrawn {
		t.dropped++
		return
	}
	b := burst{f.Start, f.Start + f.Length, senderOf(f), nameOr(modeOf(f)), f.SNR, uses[f.Purpose]}
	if f.Damaged {
		b.use = damaged
	}
	t.bursts = append(t.bursts, b)
}

func senderOf(f monitor.Frame) string {
	switch {
	case f.From != "":
		return strings.ToUpper(f.From)
	case f.Caller:
		return "the caller"
	case f.Connection > 0:
		return "the called end"
	}
	return "no name"
}

// span returns the start of the first burst and the end of the last.
func (t *timeline) span() (from, to time.Duration) {
	from = t.bursts[0].start
	for _, b := range t.bursts {
		from, to = min(from, b.start), max(to, b.end)
	}
	return from, to
}

// shares returns the time of each use. Silence is when no burst was heard.
func (t *timeline) shares() map[use]time.Duration {
	shares := map[use]time.Duration{}
	covered, _ := t.span()
	for _, b := range t.bursts {
		shares[silence] += max(b.start-covered, 0)
		shares[b.use] += max(b.end-max(b.start, covered), 0)
		covered = max(covered, b.end)
	}
	return shares
}

// write draws who sent what, the modes, the SNR, and where the time went. There must be a burst.
func (t *timeline) write(w io.Writer, format chart.Format) error {
	senders, senderRows := t.rows("Who sent what", func(b burst) string { return b.sender })
	modes, modeRows := t.rows("Modes", func(b burst) string { return b.mode })
	const frame, snrHeight, sharesHeight = 56, 150, 90
	panels := []*plot.Plot{senders, modes, t.snr()}
	heights := []vg.Length{vg.Length(frame + senderRows*rowHeight), vg.Length(frame + modeRows*rowHeight), snrHeight}
	return format.Write(w, pageWidth, heights[0]+heights[1]+snrHeight+sharesHeight, func(page draw.Canvas) {
		page = draw.Crop(page, 8, -16, 0, -8)
		left := page.Min.X
		for _, p := range panels {
			left = max(left, p.DataCanvas(page).Min.X)
		}
		for i, p := range panels {
			area := draw.Crop(page, 0, 0, page.Size().Y-heights[i]+8, 0)
			p.Draw(draw.Crop(area, left-p.DataCanvas(area).Min.X, 0, 0, 0))
			page.Max.Y -= heights[i]
		}
		page.Min.X = left
		t.drawShares(page)
	})
}

func (t *timeline) panel(title, x, y string) *plot.Plot {
	p := chart.New(x, y, fontSize)
	p.Title.Text = title
	from, to := t.span()
	p.X.Min, p.X.Max = from.Seconds(), to.Seconds()
	return p
}

// A painter is a function as a plot.Plotter.
type painter func(c draw.Canvas, x, y func(float64) vg.Length)

func (paint painter) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	paint(c, x, y)
}

func box(c draw.Canvas, colour color.Color, left, right, bottom, top vg.Length) {
	c.FillPolygon(colour, []vg.Point{{X: left, Y: bottom}, {X: right, Y: bottom}, {X: right, Y: top}, {X: left, Y: top}})
}

// rows returns a panel with a row of bursts for each name, and how many those are.
func (t *timeline) rows(title string, nameOf func(burst) string) (*plot.Plot, int) {
	var names []string
	for _, b := range t.bursts {
		if len(names) <= maxRows && !slices.Contains(names, nameOf(b)) {
			names = append(names, nameOf(b))
		}
	}
	if len(names) > maxRows {
		names = append(names[:maxRows-1], "all others")
	}
	p := t.panel(title, "", "")
	var ticks plot.ConstantTicks
	for i, name := range names {
		ticks = append(ticks, plot.Tick{Value: -float64(i), Label: name})
	}
	p.Y.Min, p.Y.Max = 0.5-float64(len(names)), 0.5
	p.Y.Tick.Marker = ticks
	p.Add(painter(func(c draw.Canvas, x, y func(float64) vg.Length) {
		const thinnest, seam = 0.5, 0.5
		for _, b := range t.bursts {
			row := float64((slices.Index(names, nameOf(b)) + len(names)) % len(names))
			left, right := x(b.start.Seconds()), x(b.end.Seconds())
			if right-left > 4*seam {
				right -= seam
			}
			box(c, b.use.colour, left, max(right, left+thinnest), y(-row-0.35), y(-row+0.35))
		}
	}))
	return p, len(names)
}

func (t *timeline) snr() *plot.Plot {
	p := t.panel("SNR at the monitor", "seconds", "dB")
	for _, b := range t.bursts {
		p.Y.Min, p.Y.Max = min(p.Y.Min, b.snr-2), max(p.Y.Max, b.snr+2)
	}
	p.Add(painter(func(c draw.Canvas, x, y func(float64) vg.Length) {
		for _, b := range t.bursts {
			mark := draw.GlyphStyle{Color: b.use.colour, Radius: 1.8, Shape: draw.CircleGlyph{}}
			c.DrawGlyph(mark, vg.Point{X: x((b.start + b.end).Seconds() / 2), Y: y(b.snr)})
		}
	}))
	return p
}

// drawShares draws one bar of all the time, with a key that serves the whole page.
func (t *timeline) drawShares(c draw.Canvas) {
	from, to := t.span()
	shares := t.shares()
	c.FillText(chart.Text(fontSize+2), vg.Point{X: c.Min.X, Y: c.Max.Y - 16}, fmt.Sprintf("Where the %.3g s went", (to-from).Seconds()))
	bar, key := c.Min.X, c.Min.X
	for _, u := range useOrder {
		if shares[u] == 0 {
			continue
		}
		share := float64(shares[u]) / float64(to-from)
		width := vg.Length(share) * c.Size().X
		box(c, u.colour, bar, bar+width, c.Max.Y-44, c.Max.Y-24)
		bar += width

		label, style := fmt.Sprintf("%s %.0f%%", u.name, 100*share), chart.Text(fontSize)
		box(c, u.colour, key, key+9, c.Max.Y-64, c.Max.Y-55)
		c.FillText(style, vg.Point{X: key + 13, Y: c.Max.Y - 65}, label)
		key += style.Width(label) + 26
	}
}
