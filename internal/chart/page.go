package chart

import (
	"bytes"
	_ "embed"
	"html/template"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

//go:embed page.html
var frame string

// Page returns the template of a page that needs no other file and runs no script.
// body is the template of all below the title, which is the data's Name.
func Page(body string) *template.Template {
	page := template.Must(template.New("page").Parse(frame))
	template.Must(page.New("body").Parse(body))
	return page
}

// Element draws a chart for a page. The chart must hold no text from outside.
func Element(p *plot.Plot, width, height vg.Length) template.HTML {
	canvas := SVG(width, height)
	p.Draw(draw.Crop(draw.New(canvas), 2, -8, 2, -4))
	var text bytes.Buffer
	canvas.WriteTo(&text)
	_, element, _ := strings.Cut(text.String(), "<svg")
	return template.HTML("<svg" + strings.Replace(element, "<image", `<image preserveAspectRatio="none"`, 1))
}

// Formats holds the formats of pictures, by the ending of a file's name.
var Formats = map[string]Format{".svg": SVG, ".png": PNG(110)}
