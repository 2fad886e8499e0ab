// Package chart gives every picture of the project one look, on top of gonum/plot:
// its font, colours, axes and canvases.
package chart

import (
	"image/color"
	"io"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Okabe and Ito's colours, which stay apart for colour-blind readers.
var (
	Blue   = color.RGBA{0x00, 0x72, 0xB2, 0xFF}
	Red    = color.RGBA{0xD5, 0x5E, 0x00, 0xFF}
	Green  = color.RGBA{0x00, 0x9E, 0x73, 0xFF}
	Pink   = color.RGBA{0xCC, 0x79, 0xA7, 0xFF}
	Orange = color.RGBA{0xE6, 0x9F, 0x00, 0xFF}
	Sky    = color.RGBA{0x56, 0xB4, 0xE9, 0xFF}
	Ink    = color.RGBA{0x22, 0x28, 0x31, 0xFF}
)

var (
	colours = []color.RGBA{Blue, Red, Green, Pink, Orange, Sky, Ink}
	marks   = []draw.GlyphDrawer{
		draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{},
		draw.SquareGlyph{}, draw.TriangleGlyph{}, draw.CrossGlyph{}, draw.PlusGlyph{},
	}
	gridLine = draw.LineStyle{Color: color.RGBA{0xE3, 0xE6, 0xEA, 0xFF}, Width: 0.5}
)

// Style returns the line and mark of curve i. The first 56 all differ.
func Style(i int) (draw.LineStyle, draw.GlyphStyle) {
	colour := colours[i%len(colours)]
	return draw.LineStyle{Color: colour, Width: 1.2}, draw.GlyphStyle{Color: colour, Radius: 2.5, Shape: marks[i%len(marks)]}
}

// Text returns the style of text of a size in points.
func Text(size vg.Length) text.Style {
	return text.Style{Color: Ink, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}, Handler: plot.DefaultTextHandler}
}

// New returns an empty chart with a grid, whose axes have labels of a size in points.
func New(x, y string, size vg.Length) *plot.Plot {
	p := plot.New()
	p.Title.TextStyle.Font, p.Title.Padding = Text(size+2).Font, size/2
	p.X.Label.Text, p.Y.Label.Text = x, y
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = Text(size).Font, Text(size-1).Font
		axis.Tick.Length, axis.Tick.Marker = 4, plot.TickerFunc(roundTicks)
	}
	p.Legend = NewLegend(size - 1)
	p.Legend.XOffs = 6
	p.Add(&plotter.Grid{Vertical: gridLine, Horizontal: gridLine})
	return p
}

// NewLegend returns an empty legend for the top left of its canvas.
func NewLegend(size vg.Length) plot.Legend {
	legend := plot.NewLegend()
	legend.TextStyle.Font, legend.Top, legend.Left = Text(size).Font, true, true
	legend.ThumbnailWidth, legend.Padding = 1.5*size, 3
	return legend
}

// An Overlay is drawn without widening the axes for it.
type Overlay struct{ plot.Plotter }

// A Wedge is the mark of an upper limit.
type Wedge struct{}

func (Wedge) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	r := style.Radius
	c.FillPolygon(style.Color, []vg.Point{{X: at.X - r, Y: at.Y + r/2}, {X: at.X + r, Y: at.Y + r/2}, {X: at.X, Y: at.Y - r}})
}

// A Format makes a canvas that writes itself as a file.
type Format func(width, height vg.Length) vg.CanvasWriterTo

// SVG is a Format.
func SVG(width, height vg.Length) vg.CanvasWriterTo { return vgsvg.New(width, height) }

// PNG returns the Format with so many pixels to the inch.
func PNG(dpi int) Format {
	return func(width, height vg.Length) vg.CanvasWriterTo {
		return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dpi))}
	}
}

// Write lets paint draw on a white page, and writes that to w.
func (f Format) Write(w io.Writer, width, height vg.Length, paint func(page draw.Canvas)) error {
	canvas := f(width, height)
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Rectangle.Path())
	paint(page)
	_, err := canvas.WriteTo(w)
	return err
}
