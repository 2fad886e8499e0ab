package policy

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// A Control is how strongly the two ends exchange a poll and its report: the mode
// of both, and the copies of the report, which the sender combines.
type Control struct {
	Mode   *modem.Mode
	Copies int
}

const (
	controlBytes = 24 // of a usual report, beyond a packet's overhead

	// One short burst meets one fade, so its SNR scatters far more than a packet's.
	// Even a steady channel may have changed since it was measured.
	steadyControlDB, fadingControlDB = 1.5, 3.0

	// A poll needs only its header, which is heard this far below a report.
	headerDB = 3.0
)

// Quick reports whether a control owes its place to a good SNR, so that it is
// given up after one failure.
func (c Control) Quick() bool { return c.Mode.Incremental() }

// controlSymbols returns about how long a poll and its report last.
func (l *Link) controlSymbols(c Control) int {
	if c.Mode.IsBrief() {
		return l.briefControlSymbols(c.Mode)
	}
	return l.Symbols(c.Mode, 0) + c.Copies*l.Symbols(c.Mode, l.Overhead+controlBytes)
}

// wordsFor returns the mode of words for the controls that go with a mode of data.
// A named mode of words is used for them too, since it may be all that the channel passes.
func wordsFor(data *modem.Mode) *modem.Mode {
	if data == nil || data == fast || data.Incremental() || data.IsBrief() {
		return robust
	}
	return data
}

// controlsFor lists the controls that go with a mode of data, the weakest first.
func (l *Link) controlsFor(data *modem.Mode) []Control {
	words := wordsFor(data)
	var list []Control
	if words != weak && (l.Mode == nil || l.Mode.Incremental()) {
		list = []Control{{quick, 1}, {lowestRung, 1}}
	}
	switch {
	case l.hasBrief() && words == weak:
		return briefControls(words)
	case l.hasBrief():
		return slices.Concat(list, []Control{{words, 1}}, briefControls(words))
	case words == weak:
		return []Control{{weak, 1}, {weak, 2}}
	}
	return append(list, Control{words, 1}, Control{words, 2}, Control{words, wire.MaxCopies}, Control{weak, 1})
}

// CallModes lists the modes of a call's tries, which then start over. The first
// is short, which on a good channel saves a fifth of a short exchange.
func (l *Link) CallModes() []*modem.Mode {
	first, words := l.controlsFor(l.Mode)[0].Mode, wordsFor(l.Mode)
	switch {
	case l.hasBrief():
		return briefCallModes(first, words)
	case words == weak:
		return []*modem.Mode{weak}
	}
	return []*modem.Mode{first, words, words, words, weak, words, words, weak}
}

// PingMode returns the mode of a ping, which is long enough to measure by.
func (l *Link) PingMode(strong bool) *modem.Mode {
	switch {
	case strong && l.hasBrief():
		return modem.BriefNarrow
	case strong:
		return weak
	}
	return robust
}

// answered returns the probability that a poll and its report are both heard.
func (c *chooser) answered(control Control) float64 {
	scatter := steadyControlDB
	spansFades := c.hasBrief() && (control.Mode == weak || control.Mode == modem.BriefNarrow)
	if fades(c.channel) && !spansFades {
		scatter = fadingControlDB
	}
	sigma := math.Hypot(scatter, c.deviation())
	edge := c.needs(control.Mode, controlBytes, c.channel) + max(c.bias, 0)
	if fades(c.channel) {
		edge -= tenthSigmas * scatter
	}
	pollEdge := edge - headerDB
	if control.Mode.IsBrief() {
		pollEdge = edge - briefHeadDB
	}
	pollHeard, _ := below(c.channel.SNR, pollEdge, sigma)
	reportHeard, _ := below(c.back, edge-min(numeric.Decibels(float64(control.Copies)), headerDB), sigma/math.Sqrt(float64(control.Copies)))
	return max(pollHeard*reportHeard, 1e-3)
}

// exchangeSymbols returns how long it is expected to take until a report is heard.
func (c *chooser) exchangeSymbols(control Control) float64 {
	once := float64(c.controlSymbols(control))
	return once + (1/c.answered(control)-1)*(once+float64(c.TurnGap+c.Timeout))
}

// bestControls returns the controls for a mode of data from the cheapest on, and
// the symbols that an exchange is expected to take in that.
func (c *chooser) bestControls(data *modem.Mode) (controls []Control, symbols float64) {
	list := c.controlsFor(data)
	best := 0
	symbols = math.Inf(1)
	for i, control := range list {
		expected := c.exchangeSymbols(control)
		if expected < symbols {
			best, symbols = i, expected
		}
	}
	// The last alone would leave nothing else to try, and it is not the best on every channel.
	controls = slices.Clone(list[best:])
	if len(controls) == 1 {
		controls = append(controls, list[best-1])
	}
	if len(controls) > 2 && controls[1].Quick() {
		controls = slices.Delete(controls, 1, 2)
	}
	if c.hasBrief() {
		controls = c.withoutHopeless(controls)
	}
	return controls, symbols
}
