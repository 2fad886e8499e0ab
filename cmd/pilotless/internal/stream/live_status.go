package stream

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/page"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

const statusEvery = 250 * time.Millisecond

// A LiveStatus is a source that meters what passes through it. While a live
// source is read it keeps one line up to date on the terminal.
type LiveStatus struct {
	iq.Source
	con   *cli.Console
	width func() int // of the terminal; nil if no line is drawn
	stop  chan struct{}

	mu        sync.Mutex
	meter     levelMeter
	good, bad int
	closed    bool
	latest    page.Level
	readAt    time.Time // of latest
}

// Watch wraps a source. Call Finish before printing a summary.
func Watch(con *cli.Console, source iq.Source) *LiveStatus {
	s := &LiveStatus{Source: source, con: con, stop: make(chan struct{})}
	if source.Info().Live && cli.IsTerminal(con.Err) {
		s.width = con.Width
		go s.keepDrawing()
	}
	con.Page.Meter(func() page.Level {
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.level()
	})
	return s
}

func (s *LiveStatus) Read(dst [][]complex64) (int, error) {
	n, err := s.Source.Read(dst)
	s.con.Page.Received(dst[0][:n])
	if s.Info().Live || s.con.Page != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		for _, channel := range dst {
			s.meter.add(channel[:n])
		}
	}
	return n, err
}

func (s *LiveStatus) Losses() iq.Losses {
	if counter, ok := s.Source.(iq.LossCounter); ok {
		return counter.Losses()
	}
	return iq.Losses{}
}

// level returns the latest reading, which the terminal and the browsers share.
func (s *LiveStatus) level() page.Level {
	if time.Since(s.readAt) > statusEvery*4/5 {
		losses := s.Losses()
		s.latest, s.readAt = s.meter.reading(), time.Now()
		s.latest.Advice, s.latest.Drops = clippingAdvice(s.Info()), losses.Overruns+losses.Underruns
	}
	return s.latest
}

// Heard counts and shows a burst that was found.
func (s *LiveStatus) Heard(b modem.Burst) {
	if s.con.Page != nil {
		sender, _ := link.SenderOf(b)
		s.con.Page.Heard(b, sender)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if b.Err == nil {
		s.good++
	} else {
		s.bad++
	}
}

// Finish removes the line for good and warns of clipping and lost samples.
func (s *LiveStatus) Finish() {
	s.mu.Lock()
	again, m := s.closed, s.meter
	s.closed = true
	s.mu.Unlock()
	if again {
		return
	}
	close(s.stop)
	s.con.FreshLine()
	if s.Info().Format != "cf32" && m.everClipped > m.samples/10000 {
		fmt.Fprintf(s.con.Err, "warning: %.2g%% of the samples were clipped: %s\n",
			100*float64(m.everClipped)/float64(m.samples), clippingAdvice(s.Info()))
	}
	WarnOfLosses(s.con.Err, s.Losses())
}

func (s *LiveStatus) keepDrawing() {
	for {
		select {
		case <-s.stop:
			return
		case <-time.After(statusEvery):
			s.draw()
		}
	}
}

func (s *LiveStatus) draw() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return
	}
	level := s.level()
	line := fmt.Sprintf("%s  packets %d (%d bad)  drops %d", describeLevel(level), s.good, s.bad, level.Drops) + describeClock(s.Source)
	if width := s.width(); width > 1 && len(line) >= width {
		line = line[:width-1] // a line that wraps cannot be redrawn
	}
	fmt.Fprint(s.con.Status(), "\r", line, "\x1b[K")
}

// WarnOfSinkLosses reports a sink's underruns, if it had any.
func WarnOfSinkLosses(con *cli.Console, sink iq.Sink) {
	if counter, ok := sink.(iq.LossCounter); ok {
		WarnOfLosses(con.Err, iq.Losses{Underruns: counter.Losses().Underruns})
	}
}

func WarnOfLosses(w io.Writer, l iq.Losses) {
	var counts []string
	if l.Overruns > 0 {
		counts = append(counts, fmt.Sprintf("overruns: %d (at least %d samples dropped)", l.Overruns, l.Dropped))
	}
	if l.Underruns > 0 {
		counts = append(counts, fmt.Sprintf("underruns: %d", l.Underruns))
	}
	if len(counts) > 0 {
		fmt.Fprintf(w, "warning: %s; the computer or USB fell behind: lower --rate or --symbol-rate\n", strings.Join(counts, ", "))
	}
}

func describeLevel(l page.Level) string {
	if !l.Heard {
		return "no samples"
	}
	return fmt.Sprintf("level %3.0f dBFS  noise %3.0f dBFS  clipped %.1f%%", l.Signal, l.Noise, 100*l.Clipped)
}
