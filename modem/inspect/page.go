package inspect

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"strconv"

	"github.com/pilotless-sdr/pilotless/internal/chart"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/internal/text"
)

// The sizes of the charts, in points.
const (
	pageWidth                                    = 780
	waterfallHeight, spectrumHeight, burstHeight = 220, 130, 130
	courseHeight                                 = 100
)

//go:embed page.html
var pageText string

// A row is a burst in words.
type row struct {
	Number                           string
	OK                               bool
	Start, Mode, SNR, Offset, Result string
	Payload                          string
	Charts                           []figure
}

// A figure is a chart on the page, with its share of a row's width.
type figure struct {
	SVG   template.HTML
	Width int
}

func (r *Report) row(s Signal, b burst) row {
	w := row{
		Number: r.label(s, b), OK: b.Err == nil, Start: duration(r.seconds(b.Sample)), Mode: "unknown",
		SNR: fmt.Sprintf("%.1f dB", b.SNR), Offset: signed(numeric.RoundWithin(b.CFO, 0.5)), Result: text.Plural(b.bytes, "byte"),
	}
	if b.Mode != nil {
		w.Mode = b.Mode.Name()
	}
	if b.Err != nil {
		w.Result = b.Err.Error()
	} else if w.Payload = strconv.Quote(string(b.Data)); b.bytes > len(b.Data) {
		w.Payload += "…"
	}
	return w
}

// title says which signal the charts below it show.
func (r *Report) title(s Signal) string {
	where := "at " + r.place(s)
	if len(r.Signals) > 1 {
		return "Signal " + s.letter + ", " + where
	}
	return "Bursts " + where
}

// Lead returns the words that go before a signal's Command.
func (r *Report) Lead(s Signal) string {
	switch several := len(r.Signals) > 1; {
	case s.Stats.Packets > 0 && several:
		return "Decode signal " + s.letter + " with:"
	case s.Stats.Packets > 0:
		return "Decode it with:"
	case several:
		return "For signal " + s.letter + ", these settings get furthest:"
	}
	return "These settings get furthest:"
}

// Caption puts the row in one line.
func (w row) Caption() string {
	return fmt.Sprintf("at %s, %s, SNR %s, carrier offset %s: %s", w.Start, w.Mode, w.SNR, w.Offset, w.Result)
}

// WriteHTML writes the report as one page that needs no other file and runs no
// script.
func (r *Report) WriteHTML(w io.Writer) error {
	type section struct {
		Title  string
		Course []template.HTML
		Rows   []row
		Unseen int // bursts beyond Rows
	}
	waterfall, caption := r.waterfallChart()
	page := struct {
		*Report
		Name, Caption       string
		Waterfall, Spectrum template.HTML
		Sections            []section
	}{
		Report: r, Name: r.capture.Name, Caption: caption,
		Waterfall: chart.Element(waterfall, pageWidth, waterfallHeight), Spectrum: chart.Element(r.spectrumChart(), pageWidth, spectrumHeight),
	}
	for _, s := range r.Signals {
		part := section{Title: r.title(s), Unseen: s.Stats.Headers - len(s.bursts)}
		for _, p := range r.courseCharts(s) {
			part.Course = append(part.Course, chart.Element(p, pageWidth, courseHeight))
		}
		for _, b := range s.bursts {
			row := r.row(s, b)
			if b.Trace != nil {
				for _, p := range r.panels(s, b) {
					row.Charts = append(row.Charts, figure{chart.Element(p.Plot, p.width, burstHeight), int(p.width)})
				}
			}
			part.Rows = append(part.Rows, row)
		}
		if len(part.Rows) > 0 {
			page.Sections = append(page.Sections, part)
		}
	}
	return chart.Page(pageText).Execute(w, page)
}
