package main

import (
	"context"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// spareHeap is the garbage that may pile up between two collections, in bytes.
const spareHeap = 5 << 20

// paceCollector keeps the peak of the heap near what is in use, until ctx ends. That is
// mostly samples, which hold no pointers, so a collection costs the same however many
// there are.
func paceCollector(ctx context.Context) {
	const least, most = 5, 100 // percent
	if ctx.Err() != nil {
		return
	}
	debug.SetGCPercent(int(min(max(100*spareHeap/(readMetric("/gc/heap/live:bytes")+1), least), most)))
	runtime.AddCleanup(new(*byte), paceCollector, ctx) // runs after the next collection
}

func readMetric(name string) uint64 {
	samples := []metrics.Sample{{Name: name}}
	metrics.Read(samples)
	return samples[0].Value.Uint64()
}
