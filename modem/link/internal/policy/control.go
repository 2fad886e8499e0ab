package policy

import (
	"math"
	"slices"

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
	return l.Symbols(c.Mode, 0) + c.Copies*l.Symbols(c.Mode, l.Overhead+controlBytes)
}

// controlsFor lists the controls that go with a mode of data, the weakest first.
// A named mode of words is used for them too, since it may be all that the channel passes.
func (l *Link) controlsFor(data *modem.Mode) []Control {
	var list []Control
	switch {
	case data == weak:
		return []Control{{weak, 1}, {weak, 2}}
	case l.Mode == nil || l.Mode.Incremental():
		list = []Control{{quick, 1}, {lowestRung, 1}}
	}
	if data == nil || data == fast || data.Incremental() {
		data = robust
	}
	return append(list, Control{data, 1}, Control{data, 2}, Control{data, wire.MaxCopies}, Control{weak, 1})
}

// CallModes lists the modes of a call's tries, which then start over. The first
// is short, which on a good channel saves a fifth of a brief exchange.
func (l *Link) CallModes() []*modem.Mode {
	list := l.controlsFor(l.Mode)
	if list[0].Mode == weak {
		return []*modem.Mode{weak}
	}
	usual := list[len(list)-2].Mode
	return []*modem.Mode{list[0].Mode, usual, usual, usual, weak, usual, usual, weak}
}

// PingMode returns the mode of a ping, which is long enough to measure by.
func (l *Link) PingMode(strong bool) *modem.Mode {
	if strong {
		return weak
	}
	return robust
}

// exchangeSymbols returns how long it is expected to take until a report is heard.
func (c *chooser) exchangeSymbols(control Control) float64 {
	scatter := steadyControlDB
	if fades(c.channel) {
		scatter = fadingControlDB
	}
	sigma := math.Hypot(scatter, c.deviation())
	edge := c.needs(control.Mode, controlBytes, c.channel) + max(c.bias, 0)
	if fades(c.channel) {
		edge -= tenthSigmas * scatter
	}
	pollHeard, _ := below(c.channel.SNR, edge-headerDB, sigma)
	reportHeard, _ := below(c.back, edge-min(decibels(float64(control.Copies)), headerDB), sigma/math.Sqrt(float64(control.Copies)))
	answered := max(pollHeard*reportHeard, 1e-3)
	once := float64(c.controlSymbols(control))
	return once + (1/answered-1)*(once+float64(c.TurnGap+c.Timeout))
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
	return controls, symbols
}
