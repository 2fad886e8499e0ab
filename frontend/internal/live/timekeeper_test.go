package live

import (
	"math"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

func TestTimeIsKeptAcrossAPauseButNotLostToAStall(t *testing.T) {
	const rate, block = 1000, 10
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	k := timekeeper{clock: new(iq.Clock), rate: rate}
	taken := func(index int64) float64 { // 3 s are missing before sample 2000
		if index >= 2000 {
			index += 3000
		}
		return float64(index) / rate
	}
	for index := int64(0); index < 6000; index += block {
		comes := taken(index) + float64(block)/rate
		if comes > 7 && comes < 7.5 { // the process stalls, and a buffer holds the samples
			comes = 7.5
		}
		k.arrive(index, block, start.Add(time.Duration(comes*1e9)))
	}
	for _, index := range []int64{0, 1999, 2000, 3900, 4200, 5999} {
		got := k.clock.Time(index, rate).Sub(start).Seconds()
		if math.Abs(got-taken(index)) > 0.011 {
			t.Errorf("sample %d is put at %.3f s, want %.3f", index, got, taken(index))
		}
	}
}
