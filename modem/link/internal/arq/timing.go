package arq

import (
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
)

// longestTurn returns the symbols after which no version takes more packets into a turn.
func longestTurn(symbolRate float64) int {
	return int(min(max(symbolRate, fewestTurnSymbols), mostTurnSymbols))
}

// TurnSymbols returns the usual length at which a turn takes no more packets.
func TurnSymbols(symbolRate float64) int {
	return min(longestTurn(symbolRate), int(math.Ceil(slowTurn.Seconds()*symbolRate)))
}

func (s *Settings) airtime(symbols int) time.Duration { return air.Airtime(symbols, s.SymbolRate) }
func (s *Settings) symbolsIn(t time.Duration) int {
	return int(min(t.Seconds()*s.SymbolRate, math.MaxInt32))
}
func (s *Settings) turnTime() time.Duration { return s.airtime(TurnSymbols(s.SymbolRate)) }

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

// keepAlive returns how long an end with nothing to send stays silent.
func (s *Settings) keepAlive() time.Duration {
	return min(2*s.turnTime(), max(s.Timeout/4, s.exchangeTime()))
}

// However short the timeout, a sender makes enough attempts to tell a dead link
// from a slow one: four polls, or turns enough for every repair of a packet.
const fewestPolls, fewestTurns = 4, 12

// A vigil counts attempts in a row. Its time starts when the first of them has
// left, since nothing can be heard before.
type vigil struct {
	attempts int
	since    time.Duration
}

func (v *vigil) tried(now time.Duration) {
	if v.attempts++; v.attempts == 1 {
		v.since = now
	}
}

// A patience follows the attempts since the last progress, and since the last answer.
// The second has a timeout of its own, or one long turn would leave no time to poll louder.
type patience struct{ turns, polls vigil }

func (p *patience) tried(now time.Duration) {
	if p.polls.tried(now); p.polls.attempts == 1 {
		p.turns.tried(now)
	}
}

// answered notes an answer that shows no progress.
func (p *patience) answered() { p.polls = vigil{} }

func (p *patience) silent() bool { return p.polls.attempts >= fewestPolls }

func (p *patience) over(now, timeout time.Duration) bool {
	return p.silent() && now >= p.polls.since+timeout || p.turns.attempts >= fewestTurns && now >= p.turns.since+timeout
}
