package measure

import (
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/attempt"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
)

// soundingSymbols is the length of a window where the channel moves slowly.
const soundingSymbols = 24

// cut returns windows of some size over the first symbols, valid until the next call.
func (m *Meter) cut(symbols, size int) []acquire.Window {
	m.windows = acquire.AppendWindows(m.windows[:0], 0, symbols, size)
	return m.windows
}

// fit makes m.channel the estimate from so many of the first symbols sent, given a rough
// idea of the levels. It starts from the gains in from, unless that is nil. Each round finds
// paths that stronger ones were hiding. It returns the clock
// and paths that go with the estimate, and the least noise that a round left.
func (m *Meter) fit(sync acquire.Sync, from *estimate.Channel, sent [][]complex64, symbols int, rough levels) (_ acquire.Sync, noise float32) {
	const (
		rounds, progress = 5, 0.8

		windowCycles, shortestWindow = 0.04, 6 // of the Doppler shift; symbols

		weakSINR              = 2 // below it, no path hides another
		densePaths, strongSNR = 4, 100
	)
	// Echoes of the symbols left out would hide those of the last ones fitted.
	sounded := symbols - acquire.MaxDelay
	if symbols >= len(sent[0]) {
		symbols, sounded = len(sent[0]), len(sent[0])
	}
	first := estimate.First(sent, symbols)
	h := &m.channel
	window := min(max(windowCycles/(rough.doppler+1e-9), shortestWindow), soundingSymbols)
	h.Reset(&sync.Signal, len(sent), m.cut(symbols, int(window)))
	if from != nil {
		h.Adopt(from)
	}
	h.SetProfile(&sync.Profile)
	m.estimator.Converge(h, &sync.Signal, first)

	weak := rough.signal < weakSINR*rough.noise
	evidence := acquire.Evidence{Sent: first, Windows: m.cut(sounded, soundingSymbols), Most: soundings(symbols, weak)}
	noise = h.TotalNoise()
	for range rounds {
		tracked, change := m.estimator.Track(h, sync, evidence)
		if !h.WouldNotice(change) {
			break
		}
		before, morePaths := noise, len(tracked.Profile.Delays) > len(sync.Profile.Delays)
		sync = tracked
		h.SetProfile(&sync.Profile)
		m.estimator.Converge(h, &sync.Signal, first)
		noise = min(noise, h.TotalNoise())
		if weak || noise > progress*before && !morePaths {
			break
		}
	}
	switch {
	case weak: // one round was enough for the gains, but it measured the noise before it had them
		noise = m.estimator.NoiseUnder(h, &sync.Signal, first, 2*mediumFit)
	case len(h.Delays()) >= densePaths && h.Power() > strongSNR*noise:
		noise = min(noise, leftOfCluster(&sync.Signal, sent, h.Delays()))
	}
	return sync, noise
}

// hidesEcho reports whether the symbols sent show a path, or a timing, that matters and that the
// attempt has missed. A few windows show any that is a fair share of the noise.
func (m *Meter) hidesEcho(a *attempt.Attempt, sent [][]complex64) bool {
	const windows = 8
	first := estimate.First(sent, a.Channel.EndAfter(shortFit))
	evidence := acquire.Evidence{Sent: first, Windows: m.cut(len(first[0])-acquire.MaxDelay, soundingSymbols), Most: windows}
	_, change := m.estimator.Track(a.Channel, a.Sync, evidence)
	return a.Channel.WouldNotice(change)
}

// soundings returns in how many windows to look for paths among so many symbols.
func soundings(symbols int, weak bool) int {
	most := 48 * (1 + symbols/4096)
	if weak {
		most = 64
	}
	return min(symbols/32+1, most)
}

// fitAll is fit over the whole burst.
func (m *Meter) fitAll(a *attempt.Attempt, sent [][]complex64) acquire.Sync {
	var from *estimate.Channel
	rough := levelsOf(a.PreambleChannel)
	if a.Soft.Equalised != nil {
		from, rough = a.Channel, levelsOf(a.Channel)
	}
	sync, _ := m.fit(a.Sync, from, sent, len(sent[0]), rough)
	return sync
}

// Subtract takes a burst that has decoded out of an untouched copy of its samples.
func (m *Meter) Subtract(samples [][]complex64, a *attempt.Attempt) {
	sent := a.Sent()
	// The attempt's samples may have been repaired, so only the burst's own part is taken.
	silence := m.fitAll(a, sent).Signal.Fork()
	silence.Silence()
	negative := m.estimator.Subtract(&m.channel, &silence, sent)
	negative.Unlevel()
	for antenna, x := range negative.Untuned().Samples {
		kernel.AddScaled(samples[antenna][:len(x)], x, 1)
	}
}
