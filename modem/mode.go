package modem

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// A Mode is an inner code, an outer code and the strength of sync and header. In a
// mode of the ladder (see [Mode.Incremental]) the inner words are anchors, with QAM
// symbols between them.
//
// Each mode of the table has one address, so pointers can be compared. A nil
// *Mode is the default, robust, and a zero Mode is an error. A Mode
// is safe for concurrent use.
type Mode struct {
	row        phy.Mode
	briefShare float64 // of the width, in a brief mode, which has no scheme

	once  sync.Once
	inner code.Code
	built layout.Scheme

	clippingOnce sync.Once
	clipped      clipping
}

// modes holds a Mode for each row of the table.
var modes = func() (all []*Mode) {
	for _, row := range phy.Modes {
		all = append(all, &Mode{row: row})
	}
	return all
}()

// innerCodes builds each code of the table when it is first needed. Many modes share one.
var innerCodes = func() map[string]func() code.Code {
	all := map[string]func() code.Code{}
	for _, row := range phy.Modes {
		all[row.Inner] = sync.OnceValue(func() code.Code { return layout.MustParse(row.Inner) })
	}
	return all
}()

// Modes lists the modes that every receiver knows, the default first.
func Modes() []*Mode { return slices.Clone(modes) }

// ModeNamed returns a mode of the table.
func ModeNamed(name string) (*Mode, error) {
	var names []string
	for _, m := range append(Modes(), BriefModes()...) {
		if m.row.Name == name {
			return m, nil
		}
		names = append(names, m.row.Name)
	}
	return nil, fmt.Errorf("no mode is called %.40q: choose from %s", name, strings.Join(names, ", "))
}

// check refuses a Mode that this package did not make.
func (m *Mode) check() error {
	if m != nil && m.row.Name == "" {
		return errors.New("a zero Mode has no code: get one from Modes, ModeNamed, ModeFor or NewMode, or use nil for the default")
	}
	return nil
}

// orDefault lets the default stand in for a nil Mode, and for a zero one until it is refused.
func (m *Mode) orDefault() *Mode {
	if m == nil || m.row.Name == "" {
		return modes[0]
	}
	return m
}

// scheme builds the codes when they are first needed.
func (m *Mode) scheme() layout.Scheme {
	m = m.orDefault()
	m.once.Do(func() { m.build(innerCodes[m.row.Inner]()) })
	return m.built
}

func (m *Mode) build(inner code.Code) {
	m.inner = inner
	if m.row.Rung != nil {
		ladder := layout.NewLadder(*m.row.Rung, inner)
		ladder.CeilingDB = m.row.Ceiling
		m.built = ladder
	} else {
		m.built = &layout.Words{Inner: comparableCode(code.InBurst(inner)), Outer: m.row.Outer, Preamble: m.row.Preamble, CeilingDB: m.row.Ceiling}
	}
}

// Name returns the mode's name, such as "robust".
func (m *Mode) Name() string { return m.orDefault().row.Name }

// Summary says in one line what the mode is for.
func (m *Mode) Summary() string {
	row := m.orDefault().row
	if row.Rung == nil {
		return row.Summary
	}
	constellation := fmt.Sprintf("%d-QAM", 1<<row.Rung.Bits)
	if row.Rung.Bits == 2 {
		constellation = "QPSK"
	}
	if row.Rung.Shaped {
		constellation = "shaped " + constellation
	}
	if m.Streams() > 1 {
		constellation = "two streams of " + constellation
	}
	return fmt.Sprintf("%s at code rate %d/%d", constellation, row.Rung.In, row.Rung.Out)
}

// Code returns the spec of the inner code.
func (m *Mode) Code() string {
	if m.IsBrief() {
		return briefCode
	}
	return m.innerCode().Spec()
}

func (m *Mode) innerCode() code.Code {
	m.scheme()
	return m.orDefault().inner
}

// OuterRate returns the rate of the outer code as a fraction.
func (m *Mode) OuterRate() (in, out int) {
	if m.IsBrief() {
		return 1, 3
	}
	m = m.orDefault()
	if m.row.Rung != nil {
		return m.row.Rung.In, m.row.Rung.Out
	}
	return m.row.Outer.Rate()
}

// Incremental reports whether the mode is one of the ladder, whose outer code has
// no end: a [Piece] beyond a packet's own words is new parity (incremental
// redundancy). Its word is one anchor with the QAM symbols before it.
func (m *Mode) Incremental() bool { return m.orDefault().row.Rung != nil }

// Streams returns how many QAM symbols the mode sends at once, each from its own antenna.
// It is 2 in the dual modes, which need two receive antennas for all but the lowest rates.
func (m *Mode) Streams() int {
	if !m.Incremental() {
		return 1
	}
	return m.Shape().Antennas
}

// Level is [Waveform.Level] on a waveform that is set by its symbol rate.
func (m *Mode) Level() float64 { return Waveform{}.Level(m) }

// Shape returns the layout of an inner word, and with it the number of transmit
// antennas that the mode needs.
func (m *Mode) Shape() code.Shape {
	if m.IsBrief() {
		return briefShape
	}
	return m.scheme().Shape()
}

// Words returns the number of inner words in a packet of the given length.
func (m *Mode) Words(bytes int) int {
	if m.IsBrief() {
		return briefBursts(bytes)
	}
	return m.scheme().Count(min(max(bytes, 0), framing.MaxLength))
}

// Symbols is [Waveform.Symbols] on a waveform that is set by its symbol rate.
func (m *Mode) Symbols(bytes int) int { return Waveform{}.Symbols(m, bytes) }

// RepairSymbols is [Waveform.RepairSymbols] on the same.
func (m *Mode) RepairSymbols(pieces int) int { return Waveform{}.RepairSymbols(m, pieces) }

// extent returns the symbols of a burst, without the pulse's tails.
func (m *Mode) extent(kind Kind, length int) int {
	_, symbols := m.scheme().Extent(framing.Header{Kind: int(kind), Length: min(max(length, 0), framing.MaxLength)})
	return symbols
}
