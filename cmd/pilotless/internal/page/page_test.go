package page

import (
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A clockedPage has a clock that the test moves.
type clockedPage struct {
	*Page
	time time.Duration
	rate float64
}

func tuned(info iq.Info) *clockedPage {
	c := &clockedPage{Page: New("rx", ""), rate: info.Rate}
	c.now = func() time.Duration { return c.time }
	c.Tune("radio", "", info)
	return c
}

// play lets a tone of half full scale arrive in real time, in blocks of an odd size.
func (c *clockedPage) play(hz float64, length time.Duration) {
	x := make([]complex64, int(c.rate*length.Seconds()))
	for i := range x {
		x[i] = complex64(cmplx.Rect(0.5, 2*math.Pi*hz*float64(i)/c.rate))
	}
	for block := range slices.Chunk(x, 777) {
		c.time += time.Duration(float64(len(block)) / c.rate * float64(time.Second))
		c.Received(block)
	}
}

var narrowIQ = iq.Info{Rate: 10e3, SymbolRate: 2e3}

func TestAToneLiesWhereTheAxisSays(t *testing.T) {
	for _, c := range []struct {
		info iq.Info
		hz   float64
	}{
		{iq.Info{Rate: 1e6, SymbolRate: 250e3}, -312e3},
		{iq.Info{Rate: 2e6, SymbolRate: 2250, Bandwidth: 2400, Offset: 500e3}, 501e3},
		{iq.Info{Rate: 48e3, SymbolRate: 1800, Offset: 1500, Real: true}, 700},
		{iq.Info{Rate: 8e3, SymbolRate: 400, Offset: 1500, Real: true}, 3000},
		{iq.Info{Rate: 400}, 50},
	} {
		p := tuned(c.info)
		p.play(c.hz, 2*rowTime)
		u := p.updateFor(new(viewer))
		if len(u.Rows) != 2 {
			t.Fatalf("%+v: %d rows", c.info, len(u.Rows))
		}
		levels, axis := u.Rows[1].Levels, u.Station.Axis
		spacing := (axis.High - axis.Low) / float64(len(levels))
		hz := axis.Low + (float64(slices.Index(levels, slices.Max(levels)))+0.5)*spacing
		dBFS := float64(slices.Max(levels))/1.6 - 150
		if math.Abs(hz-c.hz) > spacing || math.Abs(dBFS+6.7) > 1.1 || len(levels) > 2*wantedColumns { // a Hann window loses up to 1.4 dB
			t.Errorf("%+v: %g Hz at %.1f dBFS, in %d columns", c.info, hz, dBFS, len(levels))
		}
	}
}

// A half-duplex radio gives no samples while it sends, so its count of them skips that time.
func TestMarksAllowForATransmission(t *testing.T) {
	p := tuned(narrowIQ)
	p.play(0, time.Second)
	p.Sent(slices.Repeat([]complex64{0.5}, 1000))
	p.Key(true)
	p.time += 2 * time.Second
	if !p.updateFor(new(viewer)).Sending {
		t.Error("the PTT does not show")
	}
	p.Key(false)
	p.play(0, time.Second)
	w := modem.Waveform{SymbolRate: 2e3}
	p.Heard(modem.Burst{Sample: 2000, Samples: 3000, Waveform: w}, "")
	p.Heard(modem.Burst{Sample: 15_000, Samples: 1000, Waveform: w, Err: modem.ErrPayload}, "")
	p.Heard(modem.Burst{Sample: 16_000, Samples: 2000, Waveform: w, Err: modem.ErrPayload}, "")

	u := p.updateFor(new(viewer))
	var kinds strings.Builder
	for _, r := range u.Rows {
		kinds.WriteString(map[bool]string{false: "r", true: "T"}[r.Keyed && r.Own])
	}
	if want := strings.Repeat("r", 10) + strings.Repeat("T", 20) + strings.Repeat("r", 10); kinds.String() != want || u.Sending {
		t.Errorf("rows %s, sending %v", &kinds, u.Sending)
	}
	var marks []string
	for _, m := range u.Marks {
		marks = append(marks, fmt.Sprintf("%.0f-%.0f %s %d", m.From, m.To, m.Fate, m.Count))
	}
	if want := []string{"2-5 decoded 1", "35-38 lost 2"}; !slices.Equal(marks, want) || u.Decoded != 1 || u.Lost != 2 {
		t.Errorf("marks %q, want %q; %d decoded, %d lost", marks, want, u.Decoded, u.Lost)
	}
}

func TestADayLeavesABoundedRecord(t *testing.T) {
	p := tuned(narrowIQ)
	for i := range 3000 {
		p.time += 30 * time.Second
		p.Received(make([]complex64, 1000))
		p.Heard(modem.Burst{Sample: int64(1000 * i), Samples: 500, SNR: math.NaN()}, fmt.Sprint(i, strings.Repeat("x", 1000)))
	}
	var v viewer
	u := p.updateFor(&v)
	if len(u.Rows) != maxRows || len(u.Marks) != maxMarks || len(u.Seconds) != maxSeconds || len(u.Heard) != maxHeard || len(u.Heard[0].Name) != maxName {
		t.Errorf("%d rows, %d marks, %d seconds, %d stations", len(u.Rows), len(u.Marks), len(u.Seconds), len(u.Heard))
	}
	if text, err := json.Marshal(p.updateFor(&v)); err != nil || len(text) > 250 {
		t.Errorf("with no news, the update is %s: %v", text, err)
	}
}

// What a browser gets does not depend on the data, nor on the order of the symbols.
func TestNoPayloadShows(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	symbols := make([]complex64, 200)
	for i := range symbols {
		symbols[i] = complex(float32(random.IntN(4))-1.5, float32(random.IntN(4))-1.5)
	}
	told := func(data string) string {
		random.Shuffle(len(symbols), func(i, j int) { symbols[i], symbols[j] = symbols[j], symbols[i] })
		p := tuned(narrowIQ)
		p.Heard(modem.Burst{Packet: modem.Packet{Data: []byte(data)}, Waveform: modem.Waveform{SymbolRate: 2e3}, Glimpse: &modem.Glimpse{Symbols: symbols}}, "N0\u202eAAA")
		u := p.updateFor(new(viewer))
		text, err := json.Marshal(u)
		if err != nil || len(u.Glimpse.Points) != 2*len(symbols) || u.Heard[0].Name != `N0\u202eAAA` {
			t.Fatalf("%s: %v", text, err)
		}
		return string(text)
	}
	if one, other := told("one secret"), told("another"); one != other {
		t.Errorf("%s\n%s", one, other)
	}
}
