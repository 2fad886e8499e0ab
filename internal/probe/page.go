package probe

import (
	_ "embed"
	"html/template"
	"io"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/pilotless-sdr/pilotless/internal/chart"
	"github.com/pilotless-sdr/pilotless/internal/text"
)

// The sizes of the charts, in points.
const pageWidth, lossHeight, courseHeight, channelHeight = 780, 240, 110, 160

//go:embed page.html
var pageText string

// WriteHTML writes the report as one page under a title. Call Simulate first.
func (r *Report) WriteHTML(w io.Writer, name, summary string) error {
	last := len(r.Findings) - 1
	page := struct {
		*Report
		Name, Summary, Advice string
		Remarks, Columns      []string
		Loss                  template.HTML
		Course, Channel       []template.HTML
	}{
		Report: r, Name: name, Summary: summary, Advice: r.Findings[last], Remarks: r.Findings[:last], Columns: Columns,
		Loss: chart.Element(r.lossChart(), pageWidth, lossHeight),
	}
	for _, p := range r.courseCharts() {
		page.Course = append(page.Course, chart.Element(p, pageWidth, courseHeight))
	}
	for _, p := range r.channelCharts() {
		page.Channel = append(page.Channel, chart.Element(p, pageWidth/2, channelHeight))
	}
	return chart.Page(pageText).Execute(w, page)
}

// WritePicture draws the charts under a title and the advice. Call Simulate first.
func (r *Report) WritePicture(w io.Writer, format chart.Format, name string) error {
	const margin, heading = 12, 44
	rows := [][]*plot.Plot{{r.lossChart()}}
	heights := []vg.Length{lossHeight}
	for _, p := range r.courseCharts() {
		rows = append(rows, []*plot.Plot{p})
		heights = append(heights, courseHeight)
	}
	if pair := r.channelCharts(); pair != nil {
		rows = append(rows, pair)
		heights = append(heights, channelHeight)
	}
	height := vg.Length(heading + margin)
	for _, h := range heights {
		height += h
	}
	return format.Write(w, pageWidth+2*margin, height, func(page draw.Canvas) {
		page.FillText(chart.Text(13), vg.Point{X: margin, Y: height - 22}, strings.ReplaceAll(text.Printable(name), "\n", " "))
		page.FillText(chart.Text(10), vg.Point{X: margin, Y: height - 37}, r.Findings[len(r.Findings)-1])
		top := height - heading
		for i, row := range rows {
			band := draw.Crop(page, margin, -margin, top-heights[i], top-height)
			tiles := draw.Tiles{Cols: len(row), Rows: 1, PadX: margin, PadTop: 6}
			for j, p := range row {
				p.Draw(tiles.At(band, j, 0))
			}
			top -= heights[i]
		}
	})
}
