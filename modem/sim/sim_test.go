package sim

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"runtime"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// counted returns what must not depend on timing or on how a run was split.
func counted(r Result) Result {
	r = r.derived()
	_, seconds := r.counters()
	*seconds, r.Draws = 0, nil
	return r.derived()
}

func TestCoresDoNotChangeTheResult(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8))
	e := words(t, "hadamard:k=5,blocks=4", WordConfig{Selective: &Selective{First: Adaptive}})
	for _, p := range []Plan{{Trials: 1001}, {Trials: 1e9, Errors: 200}} {
		p.Cores = 1
		want := mustRun(t, e, p)
		if p.Errors == 0 && want.Words != p.Trials || p.Errors > 0 && (want.WordErrors < p.Errors || want.WordErrors >= p.Errors+wordsPerBatch) {
			t.Errorf("%+v stopped at %+v", p, want.WordCounts)
		}
		for _, p.Cores = range []int{2, 7} {
			if got := mustRun(t, e, p); !reflect.DeepEqual(counted(got), counted(want)) {
				t.Errorf("%d cores: got %+v, want %+v", p.Cores, got.WordCounts, want.WordCounts)
			}
		}
		if p.Draw.Seed++; mustRun(t, e, p).Blocks == want.Blocks {
			t.Error("another seed gives the same result")
		}
	}
}

func TestShardsMergeIntoTheWholeRun(t *testing.T) {
	e := words(t, "hadamard:k=4,blocks=2", WordConfig{})
	share := func(i, n int) (r Result) {
		line, err := json.Marshal(mustRun(t, e, Plan{Level: 3, PerBit: true, Trials: 300, Draw: Draw{Seed: 9, Shard: i, Shards: n}}))
		if err = errors.Join(err, json.Unmarshal(line, &r)); err != nil {
			t.Fatal(err)
		}
		return r
	}
	// Of five batches, shard 6/6 has none.
	merged, err := Merge([]Result{share(4, 6), share(1, 2), share(6, 6), share(2, 6)})
	if want := share(1, 1); err != nil || len(merged) != 1 || !reflect.DeepEqual(counted(merged[0]), counted(want)) {
		t.Errorf("got %+v, %v; want %+v", merged, err, want)
	}
	impossible := share(1, 2)
	impossible.WordErrors = 1000
	for name, bad := range map[string][]Result{
		"the same shard":     {share(1, 2), share(1, 2)},
		"overlapping shards": {share(1, 2), share(2, 3)},
		"impossible counts":  {impossible},
		"an empty result":    {{}},
	} {
		if _, err := Merge(bad); err == nil {
			t.Errorf("Merge accepts %s", name)
		}
	}
}

func TestCancellingKeepsTheCounts(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var seen int64
	r, err := words(t, "hadamard:k=5,blocks=4", WordConfig{}).Run(ctx, Plan{Trials: maxCount, Cores: 1, Progress: func(r Result, _ float64) {
		seen = r.Words
		cancel()
	}})
	if !errors.Is(err, context.Canceled) || !r.Interrupted || seen == 0 || r.Words != seen {
		t.Errorf("got %+v, %v after %d words", r.WordCounts, err, seen)
	}
}

func TestIntervalLeavesTwoAndAHalfPercentOnEachSide(t *testing.T) {
	for _, c := range [][2]int64{{0, 10}, {1, 10}, {10, 10}, {100, 1e6}, {3, 1e10}, {0, 1e10}, {4e6, 1e7}} {
		low, high := Interval(c[0], c[1])
		k, n := float64(c[0]), float64(c[1])
		above, below := 1-distuv.Binomial{N: n, P: low}.CDF(k-1), distuv.Binomial{N: n, P: high}.CDF(k)
		if k > 0 && !(math.Abs(above-0.025) < 1e-3) || k < n && !(math.Abs(below-0.025) < 1e-3) || !(low <= k/n && k/n <= high) {
			t.Errorf("%v of %v: %v to %v leaves %v and %v", k, n, low, high, above, below)
		}
	}
}
