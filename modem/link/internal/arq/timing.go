package arq

import (
	"cmp"
	"math"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

const (
	// A turn lasts a second, within bounds that keep feedback cheap and evidence small.
	fewestTurnSymbols, mostTurnSymbols = 1 << 18, 1 << 20

	// slowTurn replaces the lower bound where that would keep people waiting.
	slowTurn = 20 * time.Second

	// decodeSymbols is how long after its end a burst comes out of a receiver.
	decodeSymbols = 1024

	// controlSymbols covers a poll and two reports in the slowest mode.
	controlSymbols = 1 << 16

	never time.Duration = math.MaxInt64 / 2
)

// LongestTurn returns the symbols after which no turn takes more packets.
func LongestTurn(symbolRate float64) int {
	return int(min(max(symbolRate, fewestTurnSymbols), mostTurnSymbols))
}

// TurnSymbols returns the usual length at which a turn takes no more packets.
func TurnSymbols(symbolRate float64) int {
	return min(LongestTurn(symbolRate), int(math.Ceil(slowTurn.Seconds()*symbolRate)))
}

func (s *Settings) airtime(symbols int) time.Duration {
	return air.Airtime(symbols, s.Waveform.SymbolRate)
}
func (s *Settings) symbolsIn(t time.Duration) int {
	return int(min(t.Seconds()*s.Waveform.SymbolRate, math.MaxInt32))
}
func (s *Settings) turnTime() time.Duration { return s.airtime(TurnSymbols(s.Waveform.SymbolRate)) }

// longestTurnTime returns how long a turn may last, with a last packet as long as the rest.
func (s *Settings) longestTurnTime() time.Duration {
	return s.airtime(2 * LongestTurn(s.Waveform.SymbolRate))
}

// after returns when the station that sent a burst can hear again.
func (s *Settings) after(now time.Duration, h air.Heard) time.Duration {
	return now + max(s.Turnaround-h.Age, 0)
}

// ProgressTimeout returns how long a connection may go without progress. The default lets
// polls grow stronger until they have tried the slowest mode.
func (s *Settings) ProgressTimeout() time.Duration {
	const least, symbols = 30 * time.Second, 200_000
	return cmp.Or(s.Timeout, max(least, s.airtime(symbols).Round(time.Second)))
}

// room returns the symbols that packets and repairs may take before the radio's
// limit on a transmission is near.
func (s *Settings) room() int {
	if s.KeyLimit == 0 {
		return math.MaxInt32
	}
	limit := s.symbolsIn(s.KeyLimit - s.Keying)
	return limit - min(controlSymbols, limit/2)
}

// answerTime returns how long after a turn an answer of so many symbols is overdue.
func (s *Settings) answerTime(symbols int) time.Duration {
	return 2*s.Turnaround + s.Keying + s.AckTimeout + s.airtime(symbols+2*decodeSymbols)
}

// exchangeTime returns how long one poll in the default mode takes if it goes unanswered.
func (s *Settings) exchangeTime() time.Duration { return s.answerTime(2 * robust.Symbols(0)) }

// keepAlive returns how long an end with nothing to send stays silent. Where polls are
// slow, turns are long, and a whole one may pass unheard below the noise.
func (c *Connection) keepAlive() time.Duration {
	turn := max(c.turnTime(), c.airtime(c.out.policy.TurnSymbols()))
	return min(2*turn, max(c.ProgressTimeout()/4, c.exchangeTime()))
}

// However short the timeout, a sender makes enough attempts to tell a dead link
// from a slow one: four polls, or turns enough for every repair of a packet.
const fewestPolls, fewestTurns = 4, 12

// An attemptRun counts attempts in a row. Its time starts when the first of them has
// left, since nothing can be heard before.
type attemptRun struct {
	attempts int
	since    time.Duration
}

func (v *attemptRun) tried(now time.Duration) {
	v.attempts++
	if v.attempts == 1 && v.since == 0 {
		v.since = now
	}
}

// A retryBudget follows the attempts since the last progress, and since the last answer.
// The second has a timeout of its own, or one long turn would leave no time to poll louder.
type retryBudget struct{ turns, polls attemptRun }

func (p *retryBudget) tried(now time.Duration) {
	p.polls.tried(now)
	if p.polls.attempts == 1 {
		p.turns.tried(now)
	}
}

// silentSince lets the time of the next attempts start earlier, with the last that was heard of the peer.
func (p *retryBudget) silentSince(t time.Duration) {
	*p = retryBudget{turns: attemptRun{since: t}, polls: attemptRun{since: t}}
}

// answered notes an answer that shows no progress.
func (p *retryBudget) answered() { p.polls = attemptRun{} }

func (p *retryBudget) silent() bool { return p.polls.attempts >= fewestPolls }

func (p *retryBudget) over(now, timeout time.Duration) bool {
	return p.silent() && now >= p.polls.since+timeout || p.turns.attempts >= fewestTurns && now >= p.turns.since+timeout
}
