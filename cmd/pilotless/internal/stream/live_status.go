package stream

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/page"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

const (
	statusEvery = 250 * time.Millisecond
	meterBlock  = 2048 // samples per reading of power
	meterMemory = 20   // redraws over which the noise floor is the quietest
	clipLevel   = 0.99 // the extreme codes of an 8-bit converter lie beyond it
)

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

// Watch wraps a source. Call finish before printing a summary.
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

// Erase clears the line, so that something else can be printed. It comes back
// with the next redraw.
func (s *LiveStatus) Erase() { s.con.FreshLine() }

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
	s.Erase()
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

// A levelMeter measures power in short blocks, each less its mean so that a
// radio's DC spike does not count. The level is the loudest block since the
// last reading, and the noise floor the quietest of the last few readings.
type levelMeter struct {
	sum    complex128 // of the present block
	energy float64
	filled int

	loudest, quietest    float64 // block powers since the last reading
	blocks               int
	floors               []float64
	clipped, recent      int64 // samples since the last reading
	everClipped, samples int64
}

func (m *levelMeter) add(x []complex64) {
	for len(x) > 0 {
		block := x[:min(len(x), meterBlock-m.filled)]
		m.sum += complex128(kernel.DotConj(block, ones[:len(block)]))
		m.energy += float64(kernel.Energy(block))
		clipped := countClipped(block)
		m.clipped, m.everClipped = m.clipped+clipped, m.everClipped+clipped
		m.recent, m.samples = m.recent+int64(len(block)), m.samples+int64(len(block))
		x = x[len(block):]
		if m.filled += len(block); m.filled == meterBlock {
			m.endBlock()
		}
	}
}

var ones = slices.Repeat([]complex64{1}, meterBlock)

func countClipped(x []complex64) (count int64) {
	if kernel.Within(x, clipLevel) {
		return 0
	}
	for _, v := range x {
		if i, q := real(v), imag(v); i*i > clipLevel*clipLevel || q*q > clipLevel*clipLevel {
			count++
		}
	}
	return count
}

func (m *levelMeter) endBlock() {
	mean := m.sum / meterBlock
	power := max(m.energy/meterBlock-real(mean)*real(mean)-imag(mean)*imag(mean), 0)
	if m.blocks == 0 {
		m.loudest, m.quietest = power, power
	}
	m.loudest, m.quietest = max(m.loudest, power), min(m.quietest, power)
	m.sum, m.energy, m.filled, m.blocks = 0, 0, 0, m.blocks+1
}

// reading describes the samples since the last reading.
func (m *levelMeter) reading() page.Level {
	if m.blocks == 0 {
		return page.Level{}
	}
	m.floors = append(m.floors[max(len(m.floors)-meterMemory+1, 0):], m.quietest)
	level := page.Level{Heard: true, Signal: dBFS(m.loudest), Noise: dBFS(slices.Min(m.floors)), Clipped: float64(m.clipped) / float64(m.recent)}
	m.blocks, m.clipped, m.recent = 0, 0, 0
	return level
}

// dBFS keeps a level within two digits, even if samples were NaN or infinite.
func dBFS(power float64) float64 {
	if math.IsNaN(power) {
		return -99
	}
	return min(max(10*math.Log10(power), -99), 99)
}

func describeLevel(l page.Level) string {
	if !l.Heard {
		return "no samples"
	}
	return fmt.Sprintf("level %3.0f dBFS  noise %3.0f dBFS  clipped %.1f%%", l.Signal, l.Noise, 100*l.Clipped)
}
