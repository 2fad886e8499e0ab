package brief

import (
	"cmp"
	"math"
	"slices"
)

// A Train is a packet whose first burst was heard.
type Train struct {
	Packet            // with a Body only if Whole
	Whole     bool    // every burst was heard, and they belong together
	BodyBytes int     // as the first burst says
	Length    int     // in bursts
	Bursts    []Burst // those heard, in order
}

// End returns the time at which the train ends.
func (t *Train) End() float64 { return t.Bursts[0].Start + float64(t.Length*Symbols) }

// A Joiner puts bursts together into packets. A burst carries no number: its place
// in a train follows from its time and its carrier.
type Joiner struct {
	// Wait is how long after its end a train still waits for a burst, in symbols.
	// It is at least the Latency. A burst under a stronger one is found only when
	// that has ended.
	Wait float64

	// Strays counts the bursts that fitted no train, and the kinds unknown.
	Strays int

	open  []*Train
	loose []Burst // later bursts of trains, not yet placed
}

// Append takes the bursts that a Receiver has found up to a time, and appends the
// trains that are now whole or given up to dst, in the order of their starts.
func (j *Joiner) Append(dst []Train, bursts []Burst, now float64) []Train {
	for _, b := range bursts {
		t, ok := opening(b.Message)
		switch {
		case ok:
			t.Bursts = []Burst{b}
			j.open = append(j.open, &t)
		case b.Kind == trainRest:
			j.loose = append(j.loose, b)
		default:
			j.Strays++
		}
	}
	j.loose = slices.DeleteFunc(j.loose, j.place)

	known := len(dst)
	j.open = slices.DeleteFunc(j.open, func(t *Train) bool {
		over := len(t.Bursts) == t.Length || now > t.End()+max(j.Wait, Latency)
		if over {
			t.Body, t.Whole = t.Places().Body()
			dst = append(dst, *t)
		}
		return over
	})
	slices.SortStableFunc(dst[known:], func(a, b Train) int { return cmp.Compare(a.Bursts[0].Start, b.Bursts[0].Start) })

	loose := len(j.loose)
	j.loose = slices.DeleteFunc(j.loose, func(b Burst) bool { return now > b.Start+keptWindows*hopSymbols+windowSymbols })
	j.Strays += loose - len(j.loose)
	return dst
}

// Busy reports whether a train is under way, or may be.
func (j *Joiner) Busy(now float64) bool {
	goesOn := func(b Burst) bool { return now < b.Start+2*Symbols+Latency }
	return len(j.open) > 0 || slices.ContainsFunc(j.loose, goesOn)
}

// place gives a burst to the train that it fits best, and reports whether it fits any.
func (j *Joiner) place(b Burst) bool {
	var best *Train
	least := 1.0
	for _, t := range j.open {
		misfit := t.misfit(b)
		if misfit < least {
			best, least = t, misfit
		}
	}
	if best == nil {
		return false
	}
	best.Bursts = append(best.Bursts, b)
	slices.SortFunc(best.Bursts, func(a, b Burst) int { return cmp.Compare(a.Start, b.Start) })
	return true
}

// misfit returns how far a burst lies from a free place in the train. It is below 1
// within what echoes, clocks and drift can explain.
func (t *Train) misfit(b Burst) float64 {
	const carrierError = 0.06 // cycles per symbol, for each burst's length between the two
	nearest := slices.MinFunc(t.Bursts, func(x, y Burst) int {
		return cmp.Compare(math.Abs(x.Start-b.Start), math.Abs(y.Start-b.Start))
	})
	delay := b.Start - nearest.Start
	places := math.Round(delay / Symbols)
	if places == 0 || b.Start < t.Bursts[0].Start || b.Start >= t.End()-Symbols/2 {
		return math.Inf(1)
	}
	expected := nearest.Frequency + nearest.Drift*delay
	return math.Hypot((delay-places*Symbols)/nearTime, (b.Frequency-expected)/(carrierError*places))
}

// Places holds the messages of a train in order, and nil for each that was not heard.
type Places []*Message

// Places returns what was heard of the train.
func (t *Train) Places() Places {
	places := make(Places, t.Length)
	for _, b := range t.Bursts {
		places[int(math.Round((b.Start-t.Bursts[0].Start)/Symbols))] = &b.Message
	}
	return places
}

// Merge takes the messages of another copy of the train, which must be as long.
func (p Places) Merge(again Places) {
	for i, m := range again {
		p[i] = cmp.Or(m, p[i])
	}
}

// Missing returns how many messages were not heard.
func (p Places) Missing() (n int) {
	for _, m := range p {
		if m == nil {
			n++
		}
	}
	return n
}

// Body returns the packet's body, if all messages are there and belong together.
func (p Places) Body() ([]byte, bool) {
	if p.Missing() > 0 {
		return nil, false
	}
	var messages []Message
	for _, m := range p {
		messages = append(messages, *m)
	}
	return bodyOf(messages)
}
