package page

import (
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/internal/text"
)

const (
	maxSeconds = 600 // that hold a burst
	maxHeard   = 50  // stations
	maxName    = 40  // bytes
)

// A history counts the bursts, in all, by second and by sender.
type history struct {
	Decoded, Lost int64
	seconds       []second
	heard         []heard // the latest first
	edition       int     // of heard
}

// A second sums up the bursts that ended in it.
type second struct {
	Time    int     `json:"time"`
	SNR     float64 `json:"snr"` // dB, the mean
	Decoded int     `json:"decoded"`
	Lost    int     `json:"lost"`
}

// A heard is a station that has given its name.
type heard struct {
	Name string  `json:"name"`
	SNR  float64 `json:"snr"`
	Time float64 `json:"time"`
}

func (h *history) add(b *burst, sender string) {
	if sender != "" {
		h.promote(heard{displayName(sender), b.SNR, b.Time})
	}
	if b.Fate == repair {
		return
	}
	if len(h.seconds) == 0 || h.seconds[len(h.seconds)-1].Time != int(b.Time) {
		h.seconds = appendBounded(h.seconds, second{Time: int(b.Time)}, maxSeconds)
	}
	s := &h.seconds[len(h.seconds)-1]
	if b.Fate == decoded {
		s.Decoded++
		h.Decoded++
	} else {
		s.Lost++
		h.Lost++
	}
	s.SNR += (b.SNR - s.SNR) / float64(s.Decoded+s.Lost)
}

// promote puts a station first.
func (h *history) promote(station heard) {
	others := slices.DeleteFunc(h.heard, func(old heard) bool { return old.Name == station.Name })
	h.heard = slices.Insert(others[:min(len(others), maxHeard-1)], 0, station)
	h.edition++
}

// touch credits a burst without a name to a station that has been heard before.
func (h *history) touch(name string, b *burst) {
	if slices.ContainsFunc(h.heard, func(old heard) bool { return old.Name == name }) {
		h.promote(heard{name, b.SNR, b.Time})
	}
}

// displayName makes a name from the air short, and shows what would steer the text round it.
func displayName(name string) string {
	return text.Printable(strings.ToValidUTF8(name[:min(len(name), maxName)], "\uFFFD"))
}

// appendBounded adds an item to a list, and forgets the oldest beyond a limit.
func appendBounded[T any](list []T, item T, limit int) []T {
	return append(list[max(len(list)-limit+1, 0):], item)
}
