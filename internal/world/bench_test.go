package world_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/manet/manet/internal/simtest"
	"github.com/manet/manet/internal/world"
)

// benchmark simulates one second for each iteration.
func benchmark(b *testing.B, text string, overrides ...string) {
	w, err := world.New(simtest.Plan(b, text, overrides...), world.Options{})
	if err != nil {
		b.Fatal(err)
	}
	b.ReportAllocs()
	w.RunUntil(w.Now().Add(2 * time.Second))
	for b.Loop() {
		w.RunUntil(w.Now().Add(time.Second))
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "×realtime")
}

func BenchmarkSaturated(b *testing.B) {
	for _, senders := range []int{10, 50, 300} {
		b.Run(fmt.Sprint(senders), func(b *testing.B) { benchmark(b, crowd(senders), "radio.phy=802.11a") })
	}
}

// BenchmarkGrid has every node send 172 bytes every 20 ms to its neighbour.
func BenchmarkGrid(b *testing.B) {
	for _, side := range []int{10, 32} {
		text := fmt.Sprintf("mac: dcf\nradio: {rate: 2Mbps}\ntopology: {type: grid, count: %d, spacing: 200m}\ntraffic:\n", side*side)
		for i := range side * side {
			text += fmt.Sprintf("  - {name: f%d, from: n%d, to: n%d, type: cbr, rate: 68.8kbps, size: 172}\n", i, i+1, i^1+1)
		}
		b.Run(fmt.Sprint(side*side), func(b *testing.B) { benchmark(b, text) })
	}
}
