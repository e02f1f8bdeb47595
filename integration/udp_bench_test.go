package integration

import (
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/manet/manet/results"
)

// saturated is one collision domain in which every node always has 1000 bytes for the next.
func saturated(nodes int, phy, rate string) string {
	var yaml strings.Builder
	fmt.Fprintf(&yaml, "topology: {type: clique, count: %d}\nradio: {phy: %s, rate: %s}\nmac: dcf\ntraffic:\n", nodes, phy, rate)
	for i := range nodes {
		fmt.Fprintf(&yaml, "  - {name: f%d, from: n%d, to: n%d, type: saturate, size: 1000}\n", i, i+1, (i+1)%nodes+1)
	}
	return yaml.String()
}

// reportUnderlay reports a run that took so long on the wall clock.
func reportUnderlay(b *testing.B, r *results.Results, wall time.Duration) {
	bytes := 0
	for _, f := range r.Flows {
		bytes += f.ReceivedBytes
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(bytes)*8/1000/wall.Seconds(), "held-kbit/s")
	b.ReportMetric(r.Realtime.LagMs.P99, "lag-p99-ms")
	b.ReportMetric(r.Underlay.RoundTripMs*1000, "round-trip-µs")
	b.ReportMetric(float64(r.Underlay.RoundTrips)/r.DurationS, "round-trips/s")
}

// BenchmarkUDPSaturated runs node processes on a saturated channel for 10 s of real time. Use -benchtime 1x.
func BenchmarkUDPSaturated(b *testing.B) {
	for _, c := range []struct {
		nodes     int
		phy, rate string
	}{{10, "802.11b", "11Mbps"}, {50, "802.11b", "11Mbps"}, {10, "802.11a", "54Mbps"}} {
		b.Run(fmt.Sprintf("%d-nodes-%s", c.nodes, c.rate), func(b *testing.B) {
			for b.Loop() {
				p := start(b, "manet", "run", write(b, saturated(c.nodes, c.phy, c.rate)), "--transport", "udp", "--duration", "10s", "--json")
				r := decode[results.Results](b, p.wait().ok())
				wall := 10 * time.Second
				if !r.Realtime.KeptUp {
					wall += time.Duration(r.Realtime.LagMs.Max * float64(time.Millisecond))
				}
				reportUnderlay(b, r, wall)
				b.ReportMetric((p.cmd.ProcessState.UserTime()+p.cmd.ProcessState.SystemTime()).Seconds()/wall.Seconds(), "cores")
			}
		})
	}
}

// BenchmarkUDPRoundTrip lengthens the underlay's round trip, with a relay in front of each of ten nodes on a saturated
// 11 Mbit/s channel, and measures the goodput that is held over 5 s of the wall clock. Use -benchtime 1x.
func BenchmarkUDPRoundTrip(b *testing.B) {
	const us = time.Microsecond
	for _, added := range []time.Duration{0, 100 * us, 200 * us, 500 * us, 1000 * us, 5000 * us} {
		b.Run(fmt.Sprintf("plus-%dus", added/us), func(b *testing.B) {
			for b.Loop() {
				key := filepath.Join(b.TempDir(), "key")
				medium := start(b, "manet", "medium", write(b, saturated(10, "802.11b", "11Mbps")), "--listen", "127.0.0.1:0", "--key-file", key, "--json")
				medium.awaitOutput("listening on")
				address := netip.MustParseAddrPort(regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(medium.stderr.String()))
				for i := range 10 {
					start(b, "manet", "node", fmt.Sprint("n", i+1), "--no-device", "--key-file", key, "--medium", relay(b, address, added).String())
				}
				medium.awaitOutput("is running")
				began := time.Now()
				time.Sleep(5 * time.Second)
				wall := time.Since(began)
				reportUnderlay(b, decode[results.Results](b, medium.signal(syscall.SIGINT).ok()), wall)
			}
		})
	}
}

// relay passes one node's datagrams on. It holds up the medium's, one after another: an event here fits one datagram.
func relay(b *testing.B, medium netip.AddrPort, delay time.Duration) net.Addr {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(b, err)
	b.Cleanup(func() { conn.Close() })
	go func() {
		runtime.LockOSThread()
		_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0)
		var node netip.AddrPort
		buffer, pause := make([]byte, 2048), unix.NsecToTimespec(int64(delay))
		for {
			n, from, err := conn.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			to := medium
			if from != medium {
				node = from
			} else if to = node; delay > 0 {
				_ = unix.Nanosleep(&pause, nil) // Go's own timers take a millisecond
			}
			_, _ = conn.WriteToUDPAddrPort(buffer[:n], to)
		}
	}()
	return conn.LocalAddr()
}
