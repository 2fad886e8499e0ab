package inspect

import (
	"fmt"
	"io"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/pilotless-sdr/pilotless/internal/chart"
)

// pngBursts is how many bursts a PNG shows in detail, shared among the signals.
const pngBursts = 4

// A strip is one piece of a picture, of its full width.
type strip struct {
	height vg.Length
	draw   func(draw.Canvas)
}

// WritePNG writes the report as one picture, with fewer bursts than WriteHTML.
func (r *Report) WritePNG(w io.Writer) error {
	const margin = 14
	strips := append(paragraph(r.capture.Name, 15), paragraph(r.Summary(), 9)...)
	for _, f := range r.Findings {
		strips = append(strips, paragraph("• "+f.Text, 11)...)
	}
	for _, s := range r.Signals {
		strips = append(strips, paragraph(r.Lead(s)+" "+s.Command, 11)...)
	}
	waterfall, caption := r.waterfallChart()
	strips = append(append(strips, charts(waterfallHeight, panel{waterfall, pageWidth})), paragraph(caption, 9)...)
	strips = append(strips, charts(spectrumHeight, panel{r.spectrumChart(), pageWidth}))
	for _, s := range r.Signals {
		left := max(pngBursts/len(r.Signals), 1)
		if len(s.bursts) > 0 {
			strips = append(strips, paragraph(r.title(s), 13)...)
		}
		for _, p := range r.courseCharts(s) {
			strips = append(strips, charts(courseHeight, panel{p, pageWidth}))
		}
		for _, b := range s.bursts {
			if b.Trace != nil && left > 0 {
				left--
				row := r.row(s, b)
				strips = append(strips, paragraph(fmt.Sprint("Burst ", row.Number, " ", row.Caption()), 11)...)
				strips = append(strips, charts(burstHeight, r.panels(s, b)...))
			}
		}
	}

	var height vg.Length
	for _, s := range strips {
		height += s.height
	}
	return chart.PNG(144).Write(w, pageWidth+2*margin, height+2*margin, func(page draw.Canvas) {
		rest := draw.Crop(page, margin, -margin, margin, -margin)
		for _, s := range strips {
			area := rest
			area.Min.Y = area.Max.Y - s.height
			s.draw(area)
			rest.Max.Y = area.Min.Y
		}
	})
}

// charts sets plots side by side.
func charts(height vg.Length, panels ...panel) strip {
	return strip{height + 4, func(c draw.Canvas) {
		for _, p := range panels {
			c.Max.X = c.Min.X + p.width
			p.Draw(draw.Crop(c, 2, -8, 4, -6))
			c.Min.X = c.Max.X
		}
	}}
}

// paragraph breaks text into lines.
func paragraph(text string, size vg.Length) []strip {
	style := chart.Text(size)
	var lines []string
	for word := range strings.FieldsSeq(text) {
		if last := len(lines) - 1; last >= 0 && style.Width(lines[last]+" "+word) <= pageWidth {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	var strips []strip
	for _, line := range lines {
		strips = append(strips, strip{1.5 * size, func(c draw.Canvas) { c.FillText(style, c.Min, line) }})
	}
	return strips
}
