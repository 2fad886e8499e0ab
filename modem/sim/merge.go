package sim

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// Merge adds up the results that share a setup and a level, such as the shards
// of one run or runs with different seeds. It returns the curves in order of
// first appearance, each by rising level, and refuses to count a trial twice.
func Merge(results []Result) ([]Result, error) {
	type point struct {
		Setup
		snr float64
	}
	var merged []Result
	places, curves := map[point]int{}, map[Setup]int{}
	for _, r := range results {
		if err := r.check(); err != nil {
			return nil, err
		}
		place, seen := places[point{r.Setup, r.SNR}]
		if !seen {
			if _, known := curves[r.Setup]; !known {
				curves[r.Setup] = len(curves)
			}
			places[point{r.Setup, r.SNR}] = len(merged)
			r.Draws = slices.Clone(r.Draws)
			merged = append(merged, r.derived())
		} else if err := merged[place].absorb(r); err != nil {
			return nil, fmt.Errorf("%s at %g dB: %w", r.Code, r.Level(), err)
		}
	}
	for i, r := range merged {
		merged[i] = r.derived()
	}
	slices.SortFunc(merged, func(a, b Result) int {
		return cmp.Or(cmp.Compare(curves[a.Setup], curves[b.Setup]), cmp.Compare(a.SNR, b.SNR))
	})
	return merged, nil
}

func (r *Result) absorb(more Result) error {
	for _, draw := range more.Draws {
		if slices.ContainsFunc(r.Draws, draw.overlaps) {
			return fmt.Errorf("trials of seed %d, shard %d/%d, appear twice; give each run its own seed or shard", draw.Seed, draw.Shard, draw.Shards)
		}
	}
	r.Draws, r.Interrupted = append(r.Draws, more.Draws...), r.Interrupted || more.Interrupted
	r.addCounts(more)
	return r.checkCounts()
}

// overlaps reports whether some batch belongs to both draws.
func (d Draw) overlaps(other Draw) bool {
	divisor, rest := d.Shards, other.Shards
	for rest != 0 {
		divisor, rest = rest, divisor%rest
	}
	return d.Seed == other.Seed && (d.Shard-other.Shard)%divisor == 0
}

// check guards against results that were edited, or written by something else.
func (r Result) check() error {
	words := r.Mode == ""
	switch {
	case r.Code == "" || len(r.Draws) == 0 || r.Axis != AxisSNR && r.Axis != AxisEbN0:
		return errors.New("a result lacks code, axis or draws")
	case words != (r.WordCounts != nil) || words == (r.PacketCounts != nil):
		return errors.New("a result needs counts of packets if it has a mode, and of words if not")
	case !(max(r.SNR, -r.SNR, r.EbN0, -r.EbN0) <= 2*highestLevel):
		return errors.New("the level is out of range")
	}
	for _, draw := range r.Draws {
		if err := draw.check(); err != nil {
			return err
		}
	}
	return r.checkCounts()
}

func (r Result) checkCounts() error {
	trials, failures := r.Counts()
	counts, seconds := r.counters()
	if failures > trials || !(*seconds >= 0 && *seconds <= maxCount) || slices.ContainsFunc(counts, func(n *int64) bool { return *n < 0 || *n > maxCount }) {
		return errors.New("the counts are impossible")
	}
	return nil
}
