package world

import (
	"time"

	"github.com/manet/manet/internal/expect"
	"github.com/manet/manet/internal/packet"
	"github.com/manet/manet/results"
)

// Results returns what has been measured so far, with the verdicts of the expectations. It has no Realtime.
func (w *World) Results() *results.Results {
	p := w.plan
	r := &results.Results{
		Version: results.Version, Scenario: p.Name, MAC: p.MAC.Name, Routing: p.Routing.Name, Seed: uint64(p.Seed),
		DurationS: w.Now().Seconds(), Nodes: make([]results.Node, len(p.Nodes)),
	}
	for i, n := range p.Nodes {
		r.Nodes[i].Name = n.Name
	}
	w.medium.Fill(r)
	w.ledger.Fill(r)
	r.Expect = expect.Judge(p.Expect, r)
	return r
}

// Status returns the network as it is now. Asking changes nothing.
func (w *World) Status() *results.Status {
	w.begin()
	p := w.plan
	s := &results.Status{
		Scenario: p.Name, MAC: p.MAC.Name, Routing: p.Routing.Name, TimeS: w.Now().Seconds(), RangeM: float64(p.Radio.Range),
		Links: []results.Link{},
	}
	var heard []packet.NodeID
	for _, h := range w.hosts {
		at := h.Position()
		n := results.NodeStatus{
			Name: p.Node(h.id).Name, IPv4: h.id.IPv4().String(), IPv6: h.id.IPv6().String(),
			At: [2]float64{at.X, at.Y}, On: h.On(),
		}
		heard = h.Hears(heard[:0])
		n.Hears = make([]string, len(heard))
		for i, id := range heard {
			n.Hears[i] = p.Node(id).Name
		}
		if h.report = nil; h.On() {
			h.node.Inspect(w.Now())
		}
		if h.report != nil {
			n.NodeState = *h.report
		}
		s.Nodes = append(s.Nodes, n)
	}
	ms := func(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
	for ends, l := range w.medium.Changed() {
		s.Links = append(s.Links, results.Link{
			From: p.Node(ends[0]).Name, To: p.Node(ends[1]).Name, Loss: float64(l.Loss), FrameLoss: float64(l.FrameLoss),
			Burst: max(l.Burst, 1), DelayMs: ms(l.Delay), JitterMs: ms(l.Jitter), Down: l.Down,
		})
	}
	return s
}
