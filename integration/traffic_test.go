package integration

import (
	"math"
	"testing"
	"time"
)

// The tests that measure with the wall clock do not run in parallel.

func TestGoodputFollowsAirtime(t *testing.T) {
	// One packet's turn, in µs: DIFS, the mean backoff, the frame with 64 bytes of headers, SIFS, and the ACK.
	for _, c := range []struct {
		phy, rate, offered string
		turn               float64
	}{
		{"802.11b", "2Mbps", "2M", 50 + 310 + (192 + 1064*8/2) + 10 + (192 + 14*8/2)},
		{"802.11b", "11Mbps", "7M", 50 + 310 + (192 + 774) + 10 + (192 + 11)},
		{"802.11a", "54Mbps", "30M", 34 + 67.5 + (20 + 160) + 16 + (20 + 8)},
	} {
		t.Run(c.rate, func(t *testing.T) {
			l := up(t, chain(2), "--mac", "dcf", "--set", "radio.phy="+c.phy, "--set", "radio.rate="+c.rate)
			got, want := l.iperf("n1", "n2", "-u", "-l", "1000", "-b", c.offered, "-w", "200K", "-t", "3"), 8000/c.turn*1000
			if math.Abs(got/want-1) > 0.04 {
				t.Errorf("iperf3 received %.0f kbit/s, and airtime allows %.0f", got, want)
			}
		})
	}
}

func TestTCPSharesTheChannelOverThreeHops(t *testing.T) {
	if got := up(t, chain(4)).iperf("n1", "n4", "-t", "3"); got < 1000 || got > 2100 {
		t.Errorf("TCP carried %.0f kbit/s, and not about a third of the 4500 of one hop", got)
	}
}

func TestUnmarkedCallBesideFlood(t *testing.T) {
	call := func(t *testing.T, mac string) heard {
		l := up(t, chain(4), "--mac", mac)
		l.iperfServer("n4")
		h := l.sippCall("n1", "n4", func() { l.flood("n1", "n4") })
		t.Logf("%.1f%% lost or late, at %.1f ms", 100*h.spoilt, h.delay)
		if flood := flow(t, l.stats(), "n1", "udp", 5201); flood.Loss < 0.5 {
			t.Errorf("the flood lost only %.2f, so it was none", flood.Loss)
		}
		return h
	}
	t.Run("dcf", func(t *testing.T) {
		t.Parallel()
		if call(t, "dcf").spoilt <= 0.2 {
			t.Error("the flood did not spoil the call")
		}
	})
	t.Run("edca", func(t *testing.T) {
		t.Parallel()
		if call(t, "edca").spoilt > 0.02 {
			t.Error("the flood spoilt the call")
		}
	})
}

func TestMarkedCallIsVoiceBothWays(t *testing.T) {
	t.Parallel()
	l := up(t, chain(3), "--set", "qos.detect_rtp=false")
	l.baresipCall("n1", "n3", 3*time.Second, nil)
	for _, from := range []string{"n1", "n3"} {
		if f := flow(t, l.stats(), from, "udp", 7000); f.Class != "voice" || f.Received < 50 || f.MOS < 4 || f.Hops != 2 {
			t.Errorf("the sound from %s: %+v", from, f)
		}
	}
}
