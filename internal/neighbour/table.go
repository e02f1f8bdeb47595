// Package neighbour has hellos, the table of neighbours, and cluster election. It lies below both MACs and routing.
package neighbour

import (
	"time"

	"github.com/manet/manet/internal/node"
	"github.com/manet/manet/internal/packet"
	"github.com/manet/manet/internal/qos"
	"github.com/manet/manet/internal/seam"
	"github.com/manet/manet/results"
)

// Needs is what a protocol wants of the table. The zero value wants no table.
type Needs struct {
	Interval time.Duration // between hellos; 0 for none
	Clusters bool
}

// With returns what meets both needs.
func (n Needs) With(o Needs) Needs {
	if n.Interval == 0 || o.Interval != 0 && o.Interval < n.Interval {
		n.Interval = o.Interval
	}
	n.Clusters = n.Clusters || o.Clusters
	return n
}

// Link is what the table needs of the stack.
type Link interface {
	// Send hands a hello to the MAC.
	Send(p *packet.Packet, to packet.NodeID)
	// Survey asks the radios whom they have heard. The answer comes to Surveyed, at the same instant but not within the call.
	Survey()
	// Room is what this node could still take on.
	Room() qos.Room
}

// Table is what one node knows of the nodes around it.
type Table struct{}

// New starts sending hellos.
func New(node.Env, Needs, Link) *Table { return &Table{} }

// Receive takes a packet whose header is of packet.KindHello, and ends it.
func (t *Table) Receive(p *packet.Packet) { p.Free() }

// Surveyed takes the answer to Link.Survey.
func (t *Table) Surveyed(*seam.Survey) {}

// Failed says that the MAC gave up on a frame to a node.
func (t *Table) Failed(packet.NodeID) {}

// Describe adds neighbours and cluster to a status report.
func (t *Table) Describe(*results.NodeState) {}
