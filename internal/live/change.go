package live

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/manet/manet/internal/packet"
	"github.com/manet/manet/internal/plan"
	"github.com/manet/manet/internal/unit"
)

// Limits of a change.
const (
	maxDelay    = time.Hour
	maxBurst    = 1e6
	maxDistance = 1e9
)

// check refuses a change that a world of so many nodes cannot take.
func check(c plan.Change, nodes int) error {
	var ids []packet.NodeID
	var err error
	switch {
	case c.Link != nil && c.Move == nil && c.Power == nil:
		ids, err = []packet.NodeID{c.Link.From, c.Link.To}, checkLink(c.Link)
	case c.Move != nil && c.Link == nil && c.Power == nil:
		ids, err = []packet.NodeID{c.Move.Node}, checkMove(c.Move)
	case c.Power != nil && c.Link == nil && c.Move == nil:
		ids = []packet.NodeID{c.Power.Node}
	default:
		return errors.New("a change is to one link, one position or one switch")
	}
	for _, id := range ids {
		if id < 1 || int(id) > nodes {
			return fmt.Errorf("there is no node number %d", id)
		}
	}
	return err
}

func checkLink(c *plan.LinkChange) error {
	if c.From == c.To {
		return errors.New("a link is between two different nodes")
	}
	return errors.Join(
		within("loss", c.Loss, 0, 1), within("frame loss", c.FrameLoss, 0, 1), within("burst", c.Burst, 1, maxBurst),
		within("delay", c.Delay, 0, maxDelay), within("jitter", c.Jitter, 0, maxDelay))
}

func checkMove(m *plan.Move) error {
	if !(math.Abs(float64(m.To.X)) <= maxDistance && math.Abs(float64(m.To.Y)) <= maxDistance) {
		return fmt.Errorf("a position must be within %v of the origin", unit.Meters(maxDistance))
	}
	return within("speed", &m.Speed, 0, maxDistance)
}

func within[T unit.Share | unit.Speed | time.Duration | float64](name string, value *T, low, high T) error {
	if value != nil && !(*value >= low && *value <= high) { // which NaN is not
		return fmt.Errorf("%s must be from %v to %v, not %v", name, low, high, *value)
	}
	return nil
}
