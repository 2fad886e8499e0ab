package overhear

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem/link/monitor"
)

// shownGaps is how many gaps a line of text lists. JSON has them all.
const shownGaps = 8

// A printer writes the lines of standard output, as text or as JSON.
type printer struct {
	con  *cli.Console
	json bool
	err  error // the first

	frames, damaged, private, oneWay int

	holding bool     // until the next frame, which comes first
	held    []string // lines
}

func (p *printer) print(line string) {
	if p.holding {
		p.held = append(p.held, line)
		return
	}
	if p.err == nil {
		p.con.FreshLine()
		_, p.err = fmt.Fprintln(p.con.Out, line)
	}
}

// printEither prints a line of text, or the same as JSON.
func printEither[T any](p *printer, words string, fields T) {
	if !p.json {
		p.print(text.Printable(words))
		return
	}
	line, err := json.Marshal(fields)
	p.err = cmp.Or(p.err, err)
	p.print(string(line))
}

// hold keeps back the lines of the files that the next frame completes.
func (p *printer) hold() { p.holding = true }

func nameOr(name string) string { return cmp.Or(name, "?") }

func seconds(d time.Duration) float64 { return d.Round(time.Microsecond).Seconds() }

type frameLine struct {
	Type       string    `json:"type"`
	Seconds    float64   `json:"seconds"`
	Time       time.Time `json:"time,omitzero"`
	Duration   float64   `json:"duration"`
	From       string    `json:"from"`
	To         string    `json:"to"`
	Kind       string    `json:"kind"`
	Mode       string    `json:"mode"`
	Bandwidth  float64   `json:"bandwidth_hz,omitempty"`
	SNR        float64   `json:"snr_db"`
	OK         bool      `json:"ok"`
	Connection int       `json:"connection,omitempty"`
	Security   string    `json:"security,omitempty"`
	Packets    []uint32  `json:"packets,omitempty"`
	Recovered  []uint32  `json:"recovered,omitempty"`
	Text       string    `json:"text"`
	Payload    []byte    `json:"payload,omitempty"`
}

func modeOf(f monitor.Frame) string {
	if f.Mode == nil {
		return ""
	}
	return f.Mode.Name()
}

// frame prints a burst that was heard at a time of day, which is zero if unknown.
func (p *printer) frame(f monitor.Frame, at time.Time) {
	var notes []string
	if f.Text != "" {
		notes = append(notes, f.Text)
	}
	p.frames++
	if f.Damaged {
		p.damaged++
		notes = append(notes, "(damaged)")
	}
	if f.Security != "" {
		notes = append(notes, "("+f.Security+")")
	}
	if f.Security == monitor.Private && f.Purpose == monitor.Payload {
		p.private++
	}
	if f.Kind == "stream" || f.Kind == "broadcast" {
		p.oneWay++
	}
	stations := nameOr(f.From)
	if f.To != "" {
		stations += ">" + f.To
	}
	words := fmt.Sprintf("%9.3f  %-15s %-7s %-18s %5.1f dB  %s", f.Start.Seconds(), stations, f.Kind, nameOr(modeOf(f)), text.Tenths(f.SNR), strings.Join(notes, " "))
	if !at.IsZero() {
		words = at.UTC().Format("15:04:05Z ") + words
	}
	p.holding = false
	printEither(p, strings.TrimRight(words, " "), frameLine{
		Type: "frame", Seconds: seconds(f.Start), Time: at.UTC(), Duration: seconds(f.Length), From: f.From, To: f.To,
		Kind: f.Kind, Mode: modeOf(f), Bandwidth: f.Waveform.Bandwidth, SNR: text.Tenths(f.SNR), OK: !f.Damaged,
		Connection: f.Connection, Security: f.Security, Packets: f.Packets, Recovered: f.Recovered, Text: f.Text, Payload: f.Data,
	})
	for _, line := range p.held {
		p.print(line)
	}
	p.held = nil
}

type itemLine struct {
	Type       string    `json:"type"`
	Path       string    `json:"path"`
	From       string    `json:"from"`
	To         string    `json:"to"`
	Connection int       `json:"connection"`
	Bytes      int64     `json:"bytes"`
	Size       int64     `json:"size"`
	Whole      bool      `json:"whole"`
	Gaps       []gapLine `json:"gaps"`
}

type gapLine struct {
	Offset  int64 `json:"offset"`
	Length  int64 `json:"length"`
	Guessed bool  `json:"guessed"`
}

// item prints what has been stored at a path.
func (p *printer) item(item monitor.Item, path string) {
	line := itemLine{"stream", path, item.From, item.To, item.Connection, item.Content.Size(), item.Size, item.Whole, []gapLine{}}
	if item.IsFile {
		line.Type = "file"
	}
	for _, g := range item.Gaps {
		line.Gaps = append(line.Gaps, gapLine(g))
	}
	printEither(p, fmt.Sprintf("stored %s: %s, %s", path, text.Plural(line.Bytes, "byte"), describeMissing(item)), line)
}

func describeMissing(item monitor.Item) string {
	if item.Whole {
		return "whole"
	}
	var parts []string
	for _, g := range item.Gaps[:min(len(item.Gaps), shownGaps)] {
		part := fmt.Sprintf("%s at %d", text.Plural(g.Length, "byte"), g.Offset)
		if g.Guessed {
			part = "about " + part
		}
		parts = append(parts, part)
	}
	if more := len(item.Gaps) - shownGaps; more > 0 {
		parts = append(parts, text.Plural(more, "more gap"))
	}
	switch rest := item.Size - item.Content.Size(); {
	case item.Size < 0:
		parts = append(parts, "whatever followed")
	case rest > 0:
		parts = append(parts, "the last "+text.Plural(rest, "byte"))
	case len(parts) == 0:
		return "but not confirmed by its sender's hash"
	}
	return "missing " + strings.Join(parts, ", ")
}

type summaryLine struct {
	Type     string        `json:"type"`
	Frames   int           `json:"frames"`
	Damaged  int           `json:"damaged"`
	Stations []stationLine `json:"stations"`
}

type stationLine struct {
	Call    string  `json:"call"`
	Frames  int     `json:"frames"`
	First   float64 `json:"first_seconds"`
	Last    float64 `json:"last_seconds"`
	Airtime float64 `json:"airtime_seconds"`
	SNR     float64 `json:"snr_db"`
}

// summary prints the totals and the stations heard, and says what else could be had of the source.
func (p *printer) summary(stations []monitor.Station) {
	line := summaryLine{"summary", p.frames, p.damaged, []stationLine{}}
	words := fmt.Sprintf("\n%s, %d damaged; %s heard", text.Plural(p.frames, "frame"), p.damaged, text.Plural(len(stations), "station"))
	for _, s := range stations {
		line.Stations = append(line.Stations, stationLine{s.Name, s.Frames, seconds(s.First), seconds(s.Last), seconds(s.Airtime), text.Tenths(s.SNR)})
		words += fmt.Sprintf("\n  %-10s %s from %.1f to %.1f s, %.3g s on the air, SNR %.1f dB",
			s.Name, text.Plural(s.Frames, "frame"), s.First.Seconds(), s.Last.Seconds(), s.Airtime.Seconds(), text.Tenths(s.SNR))
	}
	printEither(p, words, line)
	if p.private > 0 {
		p.con.Sayf("%s private: to read them, give their --key and begin before the call", text.Plural(p.private, "packet"))
	}
	if p.oneWay > 0 {
		p.con.Sayf("%s sent one way: 'pilotless rx' puts those together", text.Plural(p.oneWay, "packet"))
	}
}
