package modem

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/catalog"
	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
)

// A Mode is an inner code, an outer code and the strength of sync and header.
// Each mode of the table has one address, so pointers can be compared. A nil
// *Mode is the default, robust. A Mode is safe for concurrent use.
type Mode struct {
	id            int
	name, summary string
	spec          string
	outer         *framing.Outer
	head          framing.Head

	once  sync.Once
	built *burst.Scheme
}

// Modes lists the modes that every receiver knows, the default first.
func Modes() []*Mode { return slices.Clone(modes) }

// ModeNamed returns a mode of the table.
func ModeNamed(name string) (*Mode, error) {
	var names []string
	for _, m := range modes {
		if m.name == name {
			return m, nil
		}
		names = append(names, m.name)
	}
	return nil, fmt.Errorf("no mode is called %.40q: choose from %s", name, strings.Join(names, ", "))
}

// weakRate is the inner rate, in bits per symbol, at and below which a custom
// mode takes the long head: the short one would fail before the payload.
const weakRate = 0.2

// ModeFor returns the first mode of the table that has the given inner code,
// such as "so:n=22,k=11". For any other code it returns a mode named "custom",
// with an outer code of rate ½, which a receiver must be told of.
func ModeFor(spec string) (*Mode, error) {
	inner, err := catalog.Parse(spec)
	if err != nil {
		return nil, err
	}
	family, _, _ := strings.Cut(inner.Spec(), ":")
	for _, m := range modes {
		if strings.HasPrefix(m.spec, family+":") && m.Code() == inner.Spec() {
			return m, nil
		}
	}
	m := &Mode{id: customID, name: "custom", summary: "a code outside the table", spec: inner.Spec(), outer: framing.Half}
	if inner.Shape().Rate() <= weakRate {
		m.head = framing.LongHead
	}
	m.once.Do(func() { m.build(inner) })
	return m, nil
}

func (m *Mode) orDefault() *Mode {
	if m == nil {
		return modes[0]
	}
	return m
}

// scheme builds the codes when they are first needed.
func (m *Mode) scheme() *burst.Scheme {
	m = m.orDefault()
	m.once.Do(func() {
		inner, err := catalog.Parse(m.spec)
		if err != nil {
			panic(err) // the table's specs are constants
		}
		m.build(inner)
	})
	return m.built
}

func (m *Mode) build(inner code.Code) {
	m.built = &burst.Scheme{Spec: inner.Spec(), Inner: code.InBurst(inner), Outer: m.outer, Head: m.head}
}

// Name returns the mode's name, such as "robust".
func (m *Mode) Name() string { return m.orDefault().name }

// Summary says in one line what the mode is for.
func (m *Mode) Summary() string { return m.orDefault().summary }

// Code returns the spec of the inner code.
func (m *Mode) Code() string { return m.scheme().Spec }

// OuterRate returns the rate of the outer code as a fraction.
func (m *Mode) OuterRate() (in, out int) { return m.orDefault().outer.Rate() }

// Shape returns the layout of an inner word, and with it the number of transmit
// antennas that the mode needs.
func (m *Mode) Shape() code.Shape { return m.scheme().Inner.Shape() }

// Words returns the number of inner words in a packet of the given length.
func (m *Mode) Words(bytes int) int { return m.scheme().Words(min(max(bytes, 0), framing.MaxLength)) }

// Symbols returns the time on air of a packet of the given length, with sync,
// header and the pulse's tails.
func (m *Mode) Symbols(bytes int) int {
	return m.scheme().Symbols(m.Words(bytes)*m.Shape().Parts) + 2*burst.PulseTail
}
