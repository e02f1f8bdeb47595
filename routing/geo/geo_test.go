package geo

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/geom"
	"github.com/manet/manet/internal/packet"
	"github.com/manet/manet/internal/random"
	"github.com/manet/manet/internal/routingtest"
	"github.com/manet/manet/results"
)

func defaults() *settings { return Protocol().Defaults().(*settings) }

// points reads pairs of coordinates.
func points(xy ...float64) (places []geom.Point) {
	for pair := range slices.Chunk(xy, 2) {
		places = append(places, geom.Point{X: pair[0], Y: pair[1]})
	}
	return places
}

// diamond has node 1 reach node 2 through node 3, or a little less straight through node 4.
func diamond() []geom.Point { return points(0, 0, 400, 0, 200, 20, 200, -90) }

// settled returns a network whose nodes know their neighbours.
func settled(s *settings, places []geom.Point) *routingtest.Network {
	w := routingtest.Routed(1, s, places...)
	w.Run(3 * time.Second)
	return w
}

// stream sends a packet from node 1 every 20 ms, and counts by next hop those that leave it.
func stream(w *routingtest.Network, to packet.NodeID, class packet.Class, count int) map[packet.NodeID]int {
	via := map[packet.NodeID]int{}
	w.Watch = func(sender packet.NodeID, p *packet.Packet) {
		if sender == 1 && !p.Control() {
			via[p.To]++
		}
	}
	for range count {
		w.Node(1).Router.Route(w.Node(1).Packet(to, class, 64))
		w.Run(20 * time.Millisecond)
	}
	w.Run(100 * time.Millisecond)
	w.Watch = nil
	return via
}

func wantDelivered(t *testing.T, w *routingtest.Network, at packet.NodeID, count int) {
	t.Helper()
	if got := w.Node(at).Delivered; got != count {
		t.Fatalf("%d of %d packets arrived; drops by reason: %v", got, count, w.Drops)
	}
}

func TestLinkExpiry(t *testing.T) {
	for _, c := range []struct {
		p    geom.Point
		v    geom.Velocity
		want float64
	}{
		{geom.Point{X: 200}, geom.Velocity{X: 10}, 5},
		{geom.Point{X: 200}, geom.Velocity{X: -10}, 45},
		{geom.Point{X: 200}, geom.Velocity{Y: 10}, 15},
		{geom.Point{X: 200}, geom.Velocity{}, math.Inf(1)},
		{geom.Point{X: 260}, geom.Velocity{X: -10}, 0},
	} {
		if got := linkExpiry(c.p, c.v, 250); got != c.want {
			t.Errorf("at %v moving %v: %v s, want %v", c.p, c.v, got, c.want)
		}
	}
}

func TestOmegaWeighsDistanceLifetimeAndCapacity(t *testing.T) {
	for name, c := range map[string]struct {
		arrange func(*routingtest.Node)
		want    packet.NodeID
	}{
		"straighter": {func(*routingtest.Node) {}, 3},
		"leaving":    {func(n *routingtest.Node) { n.Steer(geom.Velocity{Y: 20}) }, 4},
		"busy":       {func(n *routingtest.Node) { n.Offer.Spare = 0.5 }, 4},
	} {
		w := routingtest.Routed(1, defaults(), diamond()...)
		c.arrange(w.Node(3))
		w.Run(3 * time.Second)
		if via := stream(w, 2, packet.BestEffort, 10); via[c.want] != 10 {
			t.Errorf("node 3 is %s: packets went via %v", name, via)
		}
	}
}

func TestToleranceTradesScoreForProgress(t *testing.T) {
	places := points(0, 0, 600, 0, 50, 0, 230, 40, 420, 0)
	if via := stream(settled(defaults(), places), 2, packet.BestEffort, 10); via[4] != 10 {
		t.Errorf("by default packets went via %v", via)
	}
	strict := defaults()
	strict.tolerance = 0
	if via := stream(settled(strict, places), 2, packet.BestEffort, 10); via[3] != 10 {
		t.Errorf("by the highest score packets went via %v", via)
	}
}

func TestFlowKeepsItsHopUntilAnotherIsClearlyBetter(t *testing.T) {
	w := settled(defaults(), diamond())
	stream(w, 2, packet.BestEffort, 10)
	w.Node(3).Offer.Spare = 0.6
	if via := stream(w, 2, packet.BestEffort, 150); via[4] > 0 {
		t.Errorf("for a small gain packets went via %v", via)
	}
	w.Node(3).Offer.Spare = 0.3
	stream(w, 2, packet.BestEffort, 100)
	var state results.NodeState
	w.Node(1).Router.Describe(&state)
	if len(state.Routes) != 1 || state.Routes[0].To != "n2" || state.Routes[0].Next != "n4" || state.Routes[0].Hops != 2 {
		t.Errorf("for a large gain the routes are %+v", state.Routes)
	}
}

func TestDeadEndIsBackedOutOfAndRemembered(t *testing.T) {
	w := settled(defaults(), points(0, 0, 1000, 0, 200, 0, 400, 0, -100, 200, 0, 400, 200, 450, 400, 450, 600, 450, 800, 400, 950, 220))
	stream(w, 2, packet.BestEffort, 50)
	wantDelivered(t, w, 2, 50)
	if hops := w.Node(2).Last.Hops; hops != 8 {
		t.Errorf("the last packet took %d hops, want 8", hops)
	}
}

// The pocket holds more nodes than a packet has hops to live.
func TestLargeVoidIsCrossedAlongATrail(t *testing.T) {
	places := points(0, 0, 2400, 0)
	for i := range 81 {
		places = append(places, geom.Point{X: 200 + 200*float64(i%9), Y: 200*float64(i/9) - 800})
	}
	places = append(places, points(-200, 0, -200, 220, -200, 440, -200, 660, -200, 880, -200, 1100)...)
	for x := 0.0; x <= 2400; x += 200 {
		places = append(places, geom.Point{X: x, Y: 1100})
	}
	places = append(places, points(2400, 880, 2400, 660, 2400, 440, 2400, 220)...)
	w := settled(defaults(), places)
	stream(w, 2, packet.BestEffort, 300)
	wantDelivered(t, w, 2, 300)
	if hops := w.Node(2).Last.Hops; hops != 24 {
		t.Errorf("the last packet took %d hops, want 24", hops)
	}
}

func TestFailedRelayCostsNoPacket(t *testing.T) {
	for name, places := range map[string][]geom.Point{
		"beside it":       diamond(),
		"from a hop back": points(0, 0, 600, 0, 400, 110, 200, 110, 200, -145, 400, -145),
	} {
		t.Run(name, func(t *testing.T) {
			w := settled(defaults(), places)
			stream(w, 2, packet.Voice, 50)
			w.Cut(3)
			stream(w, 2, packet.Voice, 300)
			wantDelivered(t, w, 2, 350)
		})
	}
}

func TestOneWayLinkIsGoneRound(t *testing.T) {
	for _, cut := range [][2]packet.NodeID{{1, 2}, {2, 1}} {
		w := settled(defaults(), points(0, 0, 200, 0, 100, 100))
		w.Blocked = func(from, to packet.NodeID, _ *packet.Packet) bool { return cut == [2]packet.NodeID{from, to} }
		stream(w, 2, packet.BestEffort, 400)
		before := w.Node(2).Delivered
		if via := stream(w, 2, packet.BestEffort, 50); before < 400 || via[2] > 0 || w.Node(2).Delivered != before+50 {
			t.Errorf("with %v cut, %d of 400 arrived, and then packets went via %v", cut, before, via)
		}
	}
}

func TestPartitionIsUnreachableCheapAndHeals(t *testing.T) {
	w := settled(defaults(), routingtest.Chain(6))
	stream(w, 6, packet.BestEffort, 10)
	w.Cut(4)
	queries := 0
	for range 600 {
		w.Watch = func(from packet.NodeID, p *packet.Packet) {
			if h := header(p.Header); h[0] == byte(packet.KindGeo) && h.message() == query && h.origin() == from {
				queries++
			}
		}
		w.Node(1).Router.Route(w.Node(1).Packet(6, packet.BestEffort, 64))
		w.Run(100 * time.Millisecond)
	}
	if w.Drops[packet.NoRoute] < 550 || queries > 50 {
		t.Errorf("in a minute apart: %d of 600 packets unreachable, %d queries", w.Drops[packet.NoRoute], queries)
	}
	w.Cut()
	stream(w, 6, packet.BestEffort, 350)
	before := w.Node(6).Delivered
	stream(w, 6, packet.BestEffort, 10)
	wantDelivered(t, w, 6, before+10)
}

func TestUpdatesKeepUpWithAMovingDestination(t *testing.T) {
	places := routingtest.Chain(12)
	places = append(places, geom.Point{X: 1000, Y: 100})
	w := settled(defaults(), places)
	stream(w, 13, packet.BestEffort, 50)
	asked := w.Node(1).Router.(*router).seen.Next()
	for _, v := range []float64{30, -30} {
		w.Node(13).Steer(geom.Velocity{X: v})
		stream(w, 13, packet.BestEffort, 1500)
	}
	wantDelivered(t, w, 13, 3050)
	if again := w.Node(1).Router.(*router).seen.Next() - asked - 1; again > 0 {
		t.Errorf("the source sent %d more queries", again)
	}
}

func TestForwardingAllocatesNothing(t *testing.T) {
	w := settled(defaults(), routingtest.Chain(5))
	second := func() {
		for range 20 {
			w.Node(1).Router.Route(w.Node(1).Packet(5, packet.Voice, 64))
			w.Run(50 * time.Millisecond)
		}
	}
	for range 60 {
		second()
	}
	if allocs := testing.AllocsPerRun(20, second); allocs > 0 {
		t.Errorf("%v allocations for 20 packets", allocs)
	}
}

// tangle draws a connected network: each node is placed in range of an earlier one. Then it cuts links at will, apart
// from those, so that positions may mislead as much as they can.
func tangle(t *rapid.T, s *settings) *routingtest.Network {
	seed := random.Seed(rapid.Uint64().Draw(t, "seed"))
	count, cut := rapid.IntRange(2, 30).Draw(t, "nodes"), uint64(rapid.IntRange(0, 3).Draw(t, "thirds of links cut"))
	draw, places, parent := seed.Stream("places"), make([]geom.Point, count), make([]packet.NodeID, count+1)
	for i := 1; i < count; i++ {
		from := max(0, i-1-draw.IntN(3))
		sin, cos := math.Sincos(2 * math.Pi * draw.Float64())
		reach := 150 + 99*draw.Float64()
		places[i], parent[i+1] = geom.Point{X: places[from].X + reach*cos, Y: places[from].Y + reach*sin}, packet.NodeID(from+1)
	}
	w := routingtest.Routed(seed, s, places...)
	w.Blocked = func(a, b packet.NodeID, _ *packet.Packet) bool {
		return parent[a] != b && parent[b] != a && seed.Hash("cut", uint64(a), uint64(b))%3 < cut
	}
	w.Run(3 * time.Second)
	return w
}

func TestAnyConnectedNetworkDelivers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := defaults()
		s.detour = rapid.SampledFrom([]int{0, s.detour, maxStrays}).Draw(t, "detour")
		w := tangle(t, s)
		from := w.Nodes[rapid.IntRange(0, len(w.Nodes)-1).Draw(t, "from")]
		for _, to := range w.Nodes {
			if to != from {
				from.Router.Route(from.Packet(to.Env.Self, packet.BestEffort, 64))
			}
		}
		w.Run(5 * time.Second)
		for _, to := range w.Nodes {
			if to != from && to.Delivered != 1 {
				t.Fatalf("node %d got %d packets; drops by reason: %v", to.Env.Self, to.Delivered, w.Drops)
			}
		}
	})
}

// The TTL is put back at every hop, so only routing itself can end a packet.
func TestNoPacketLoopsForEver(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := tangle(t, defaults())
		from, to := w.Node(1), w.Nodes[len(w.Nodes)-1]
		from.Router.Route(from.Packet(to.Env.Self, packet.BestEffort, 64))
		w.Run(2 * time.Second)
		for _, n := range w.Nodes {
			n.Steer(geom.Velocity{X: 10 * n.Env.Rand.NormFloat64(), Y: 10 * n.Env.Rand.NormFloat64()})
		}
		w.Cut(to.Env.Self)
		var last time.Duration
		w.Watch = func(_ packet.NodeID, p *packet.Packet) {
			if !p.Control() {
				p.Data[0], last = 64, w.Clock.Now().Sub(0)
			}
		}
		from.Router.Route(from.Packet(to.Env.Self, packet.BestEffort, 64))
		w.Run(15 * time.Second)
		if ended := w.Drops[packet.NoRoute] + w.Drops[packet.RetryLimit]; ended != 1 {
			t.Fatalf("drops by reason: %v; last sent at %v", w.Drops, last)
		}
	})
}

func FuzzReceive(f *testing.F) {
	w := settled(defaults(), routingtest.Chain(4))
	w.Watch = func(from packet.NodeID, p *packet.Packet) {
		for cut := range 4 {
			if p.Header[0] == byte(packet.KindGeo) {
				f.Add(slices.Clone(p.Header[:len(p.Header)-cut]), p.Control(), uint8(p.Flow.Dst))
			}
		}
	}
	w.Node(1).Router.Route(w.Node(1).Packet(4, packet.Voice, 64))
	w.Node(1).Router.Route(w.Node(1).Packet(2, packet.Voice, 64))
	w.Run(6 * time.Second)
	f.Fuzz(func(t *testing.T, h []byte, control bool, dst uint8) {
		w := settled(defaults(), routingtest.Chain(4))
		p := w.Node(2).Packet(packet.NodeID(dst), packet.Voice, 64)
		p.Header, p.From = slices.Clone(h), 1
		if control {
			p.Data = nil
		}
		w.Node(2).Router.Receive(p)
		w.Run(40 * time.Second)
		w.Watch = func(_ packet.NodeID, p *packet.Packet) {
			if p.Header[0] != byte(packet.KindHello) {
				t.Fatalf("still sending %x", p.Header)
			}
		}
		w.Run(2 * time.Second)
	})
}
