package geo

import (
	"time"

	"github.com/manet/manet/internal/clock"
	"github.com/manet/manet/internal/neighbour"
	"github.com/manet/manet/internal/packet"
)

// Counts of the times that the MAC has given one packet up at one node.
const (
	triesToAvoid = 2 // another way is preferred
	triesToQuit  = 4 // a hop that has gone is not tried again, even if that means backing out
	triesToDrop  = 7
)

const (
	failureLife    = 500 * time.Millisecond // for which a flow avoids a hop that has failed one of its packets twice
	crowdedSilence = time.Second            // for which a neighbour on a full channel may go unheard

	// A neighbour that is still there fails because the channel is crowded, and retries crowd it more. So past its
	// second try, a packet draws on a ration.
	retryInterval = 500 * time.Millisecond
	retryBurst    = 8
)

// Failed implements routing.Router.
func (r *router) Failed(p *packet.Packet) {
	h := header(p.Header)
	if len(h) < directLen || h[0] != byte(packet.KindGeo) {
		p.Drop(packet.RetryLimit)
		return
	}
	n, tried := r.env.Neighbours.Get(p.To), h.get(tries)+1
	h.set(tries, tried)
	switch {
	case h.message() == query && n != nil && tried < triesToQuit:
		r.env.Stack.Send(p, p.To)
	case h.message() == query || tried >= triesToDrop:
		p.Drop(packet.RetryLimit)
	case tried < triesToAvoid:
		r.forward(p, avoid{})
	default:
		f, gone := r.flowOf(p), n == nil || r.gone(n)
		f.review = 0
		f.failures.add(p.To, r.env.Clock.Now().Add(failureLife))
		if gone || r.affordRetry() {
			r.forward(p, avoid{node: p.To, strictly: gone && tried >= triesToQuit})
		} else {
			p.Drop(packet.RetryLimit)
		}
	}
}

// failing reports whether frames to a neighbour have failed lately.
func failing(n *neighbour.Neighbour, f *flow, shun avoid, now clock.Time) bool {
	return n.Doubted || n.ID == shun.node || f.failures.has(n.ID, now)
}

// gone tells a failing neighbour that has left from one that is crowded. The busier it said it was, the longer it may
// be silent.
func (r *router) gone(n *neighbour.Neighbour) bool {
	busy := float64(1 - n.Room.Spare)
	if r.env.Stack.Reserving() {
		busy = max(busy, 0.5) // what is spare then says nothing of the traffic that contends
	}
	return r.env.Clock.Now().Sub(n.LastHeard()) > time.Duration(busy*busy*float64(crowdedSilence))
}

func (r *router) affordRetry() bool {
	now := r.env.Clock.Now()
	if r.retries.Sub(now) >= retryBurst*retryInterval {
		return false
	}
	r.retries = max(r.retries, now).Add(retryInterval)
	return true
}
