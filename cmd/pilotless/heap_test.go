package main

import (
	"runtime"
	"runtime/debug"
	"testing"
	"time"
)

func TestCollectorFollowsAGrowingHeap(t *testing.T) {
	was := debug.SetGCPercent(100)
	t.Cleanup(func() { debug.SetGCPercent(was) })
	paceCollector(t.Context())
	samples := make([]byte, 20*spareHeap)
	for tries := 0; readMetric("/gc/gogc:percent") > 5; tries++ {
		if tries == 1000 {
			t.Fatalf("%d bytes may grow by %d%%", len(samples), readMetric("/gc/gogc:percent"))
		}
		runtime.GC()
		time.Sleep(10 * time.Millisecond)
	}
	runtime.KeepAlive(samples)
}
