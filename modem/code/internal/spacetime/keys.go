package spacetime

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/unitary"
)

// keys reads a spec, and writes its canonical form, which leaves out defaults.
// The first error sticks. After it, values are in range but mean nothing.
type keys struct {
	spec  code.Spec
	items []string
	err   error
}

// required is the fallback of a key that has no default.
const required = -1

func readKeys(spec code.Spec, scalars, lists string) *keys {
	return &keys{spec: spec, err: spec.Check(strings.Fields(scalars), strings.Fields(lists))}
}

func (k *keys) fail(format string, args ...any) {
	if k.err == nil {
		k.err = fmt.Errorf(format, args...)
	}
}

func (k *keys) canonical() string { return k.spec.Family + ":" + strings.Join(k.items, ",") }

// record adds key to the canonical form, unless values are the usual ones.
func (k *keys) record(key string, values, usual []int) {
	if !slices.Equal(values, usual) {
		k.items = append(k.items, key+"="+join(values))
	}
}

// number returns the value of key, which stands for what.
func (k *keys) number(key, what string, fallback, least, most int) int {
	return k.read(key, what, "", fallback, least, most)
}

// power is like number, for a power of two.
func (k *keys) power(key, what string, fallback, least, most int) int {
	v := k.read(key, what, "a power of two ", fallback, least, most)
	if v&(v-1) != 0 {
		k.fail("%s, %s, must be a power of two, not %d", key, what, v)
		return least
	}
	return v
}

func (k *keys) read(key, what, kind string, fallback, least, most int) int {
	v := k.spec.Int(key, fallback)
	switch {
	case v == required:
		k.fail("%s needs %s, %s: %sfrom %d to %d", k.spec.Family, key, what, kind, least, most)
	case v < least || v > most:
		k.fail("%s, %s, must be %sfrom %d to %d, not %d", key, what, kind, least, most, v)
	default:
		k.record(key, []int{v}, []int{fallback})
		return v
	}
	return least
}

// list returns the count values of key, each below limit, or nil if not given.
func (k *keys) list(key string, count, limit int) []int {
	values := k.spec.List(key)
	if values != nil && (len(values) != count || slices.Max(values) >= limit) {
		k.fail("%s takes %d numbers from 0 to %d, joined by /", key, count, limit-1)
		return nil
	}
	return values
}

// constellation reads t, m, l, u and cols. The size l lies from least to most.
func (k *keys) constellation(least, most int) unitary.Constellation {
	length := k.number("t", "the symbols in a block", required, 2, unitary.MaxLength)
	antennas := k.number("m", "the transmit antennas (at most t/2)", required, 1, length/2)
	size := k.power("l", "the number of signals", required, least, most)
	u, cols := k.list("u", length, size), k.list("cols", antennas, length)
	if len(slices.Compact(slices.Sorted(slices.Values(cols)))) < len(cols) {
		k.fail("cols repeats a column")
	}
	if k.err != nil {
		return unitary.Constellation{}
	}
	set := unitary.Search(size, length, antennas, nil, nil)
	if usual := set; u != nil || cols != nil {
		set = unitary.Search(size, length, antennas, u, cols)
		if !slices.Equal(set.U, usual.U) || !slices.Equal(set.Cols, usual.Cols) {
			k.record("u", set.U, nil)
			k.record("cols", set.Cols, []int{0})
		}
	}
	k.checkDistinct(set)
	return set
}

// differential reads m, l and u. The size l lies from least to most.
func (k *keys) differential(least, most int) unitary.Constellation {
	antennas := k.number("m", "the transmit antennas", required, 1, unitary.MaxAntennas)
	size := k.power("l", "the number of signals", required, least, most)
	u := k.list("u", antennas, size)
	if k.err != nil {
		return unitary.Constellation{}
	}
	set := unitary.SearchDifferential(size, antennas)
	if u != nil {
		k.record("u", u, set.U)
		set.U = u
	}
	k.checkDistinct(set)
	return set
}

func (k *keys) checkDistinct(set unitary.Constellation) {
	if delta := set.Ambiguity(); delta != 0 {
		k.fail("with u=%s no receiver can tell signal 0 from signal %d; leave u out for the best one", join(set.U), delta)
	}
}

// maxMetrics limits blocks × signals in a word, and so a decoder's memory.
const maxMetrics = 1 << 18

// steps reads the length of a word, whose steps are width blocks each.
func (k *keys) steps(set unitary.Constellation, width, fallback int) int {
	return k.number("steps", "the trellis steps in a word", fallback, 1, min(4096, maxMetrics/set.Size/width))
}

func join(values []int) string {
	fields := make([]string, len(values))
	for i, v := range values {
		fields[i] = strconv.Itoa(v)
	}
	return strings.Join(fields, "/")
}
