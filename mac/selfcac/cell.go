package selfcac

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/clock"
	"github.com/manet/manet/internal/frame"
	"github.com/manet/manet/internal/packet"
	"github.com/manet/manet/internal/phy"
	"github.com/manet/manet/internal/seam"
	"github.com/manet/manet/mac/internal/reserve"
	"github.com/manet/manet/mac/internal/station"
)

// cell is a node's part in one cluster's channel.
type cell struct {
	*node
	channel phy.Channel
	station *station.Station
	retries station.FIFO // of the overflow lane

	open    bool
	head    packet.NodeID
	changed clock.Time // when it was last opened or closed
	ledAt   clock.Time // when hellos last showed that its head leads it
	books   *books     // nil but at the head

	silent   packet.NodeID // the last head whose PREAMBLEs stopped
	silentAt clock.Time

	schedule schedule
	start    clock.Time // of the present cycle
	running  bool       // there are cycles: the schedule has slots, or the head never rests
	heardAt  clock.Time // of the last PREAMBLE
	orphan   bool       // PREAMBLEs have stopped, and the cycle goes on by the clock
	ticker   *clock.Timer
	held     [2]clock.Time // the latest hold

	slots   []*slot // this node's
	due     *slot
	slotter *clock.Timer

	joiner joiner
	burst  burst
	guest  guest
}

// slot is one that this node owns.
type slot struct {
	span
	flow    *flow // nil once it is given up
	inForce bool  // a PREAMBLE has made room for it
	closes  int   // CLOSE frames sent
	shown   clock.Time
}

// suits reports whether the slot will do for a need. It is kept when the need falls a little.
func (s *slot) suits(need span) bool {
	return s.kind == need.kind && need.length <= s.length && need.length > s.length*4/5
}

// The Station's lanes, and the cell's own contenders after them.
const (
	laneFree     = iota // DCF, for all that has no slot
	laneOverflow        // what admitted flows could not send in theirs
	contendPreamble
	contendJoin
	contendGuest

	// overflowQueue is short, so that a flow far above its reservation has little priority from it.
	overflowQueue = 8
)

func newCell(n *node, channel phy.Channel) *cell {
	c := &cell{node: n, channel: channel, retries: station.FIFO{Limit: overflowQueue}}
	urgent := station.Access{AIFSN: 2, CWMin: n.phy.CWMin / 4, CWMax: 4*n.phy.CWMin + 3}
	c.station = station.New(n.framer, station.Config{
		Radio: seam.RadioID(channel), RTS: n.RTS, LaneOf: c.laneOf, Hooks: station.Hooks{Heard: c.heard, Granted: c.granted},
		Lanes: []station.Lane{
			laneFree:     {Queue: &reserve.Rota{Limit: n.Queue}, Policy: station.NewDCFWindow(n.env)},
			laneOverflow: {Queue: &c.retries, Policy: station.NewWindow(n.env, urgent)},
		},
	})
	c.ticker, c.slotter = n.env.Clock.Timer(c.tick), n.env.Clock.Timer(c.slotDue)
	c.joiner.init(c, station.NewWindow(n.env, urgent))
	c.burst.init(c)
	c.guest.init(c)
	n.env.Radios.Tune(c.station.Radio(), channel)
	return c
}

func (c *cell) laneOf(p *packet.Packet) int {
	if p.Class.RealTime() && c.retries.Len() < overflowQueue {
		if f := c.flows.Find(p.Flow, p.To); f != nil && f.State.slot != nil {
			return laneOverflow
		}
	}
	return laneFree
}

func (c *cell) granted(won seam.Contenders) {
	if won.Has(contendPreamble) {
		c.sendPreamble()
	}
	if won.Has(contendGuest) {
		c.guest.granted()
	}
	if won.Has(contendJoin) {
		c.joiner.granted()
	}
}

// action starts the body of a frame in the node's scratch space.
func (c *cell) action(code frame.ActionCode) []byte {
	return frame.AppendAction(c.scratch[:0], frame.FamilySelfCAC, code)
}

// emit sends an action frame: to all at the control rate, or to one node, whose reply it then awaits.
func (c *cell) emit(to packet.NodeID, body []byte, after, nav time.Duration, then station.Then) bool {
	how := station.How{After: after}
	if to != packet.Broadcast {
		how.Rate, how.Await = c.phy.Rate, true
	}
	c.scratch = body
	return c.station.Emit(frame.Header{Kind: actionKind, To: to, NAV: nav}, body, how, then)
}

// heard takes the frames that are Self-CAC's own.
func (c *cell) heard(f frame.Frame, rx *seam.Reception) bool {
	if f.Kind() == frame.RTS {
		return c.guest.answerRTS(f, rx)
	}
	code, fields, ok := f.Action(frame.FamilySelfCAC)
	if !ok || !c.env.Names.Has(f.From()) {
		return false
	}
	switch code {
	case codePreamble:
		if c.open && f.From() == c.head && c.follow(f, fields, rx) {
			c.heardPreamble()
		}
	case codeComplete:
		c.burst.answer(f, fields)
	case codeInvite:
		if s, ok := c.readSpan(fields); ok {
			c.shown(f.From(), s)
			c.guest.invited(s)
		}
	default:
		if c.books != nil {
			c.serve(code, f, fields)
		}
	}
	return true
}

// follow takes the schedule from a PREAMBLE or a CAC_REP, and moves or drops this node's slots to match.
func (c *cell) follow(f frame.Frame, fields []byte, rx *seam.Reception) bool {
	news, phase, ok := c.readSchedule(fields)
	if !ok {
		return false
	}
	c.roll(c.now().Add(-c.phy.Airtime(len(f)+frame.FCSLen, rx.Rate) - phase))
	next := c.schedule.edition()
	next.moves++
	switch e := news.edition(); {
	case e == c.schedule.edition():
	case e == next && news.move.in == 0:
		c.closeGap(news.move.gap)
	default:
		c.keepSlots(func(*slot) bool { return false })
	}
	c.schedule = news
	c.keepSlots(func(s *slot) bool { return news.covers(s.span) })
	return true
}

// roll goes on to the cycle that starts at a given time.
func (c *cell) roll(start clock.Time) {
	for range min(start.Sub(c.start)/c.cycle, moveNotice) {
		if c.schedule.advance() {
			c.closeGap(c.schedule.move.gap)
		}
	}
	c.start = start
}

// catchUp rolls to the present cycle by the clock alone.
func (c *cell) catchUp() { c.roll(c.start.Add(c.now().Sub(c.start).Truncate(c.cycle))) }

func (c *cell) closeGap(gap span) {
	c.keepSlots(func(s *slot) bool { return s.close(gap) })
	if c.books != nil {
		c.books.closeGap(gap)
	}
}

// keepSlots drops the slots that fail a test. Their flows join again.
func (c *cell) keepSlots(keep func(*slot) bool) {
	for i := len(c.slots) - 1; i >= 0; i-- {
		s := c.slots[i]
		if keep(s) {
			continue
		}
		c.slots = slices.Delete(c.slots, i, i+1)
		if c.due == s {
			c.due = nil
		}
		if f := s.flow; f != nil {
			c.vacate(f)
			c.want(f)
			c.reviewSoon()
		}
	}
}

// retire gives up a flow's slots, all but one. Each is closed when it next comes round.
func (c *cell) retire(f *flow, but *slot) {
	for _, s := range c.slots {
		if s.flow == f && s != but {
			s.flow = nil
		}
	}
}

// heardPreamble follows a PREAMBLE, at the head that sent it too.
func (c *cell) heardPreamble() {
	c.heardAt = c.now()
	if c.orphan {
		c.orphan = false
		c.reviewSoon()
	}
	if c.books == nil && c.rest && c.schedule.empty() {
		c.halt()
		return
	}
	c.run()
	for _, s := range c.slots {
		if f := s.flow; !s.inForce && f != nil && f.State.slot == s {
			c.retire(f, s)
			c.flows.Serve(f, c.patience(f.Demand))
		}
		s.inForce = true
	}
	c.plan()
}

// run makes the cell keep to cycles, from the next one at the latest.
func (c *cell) run() {
	if c.running {
		return
	}
	c.running, c.heardAt = true, c.now()
	c.catchUp()
	c.station.Unhold()
	c.plan()
}

// halt leaves the channel to plain contention.
func (c *cell) halt() {
	if c.running {
		c.running, c.orphan, c.held = false, false, [2]clock.Time{}
		c.ticker.Stop()
		c.station.Unhold()
	}
}

// plan keeps contention to the free period until the next cycle's begins, and sets the timers. A member's ticker is put
// off by each PREAMBLE, so it fires only when one is missed.
func (c *cell) plan() {
	from, until := c.freePeriod(&c.schedule)
	opens, closes := c.start.Add(from), c.start.Add(until)
	if hold := [2]clock.Time{closes, opens.Add(c.cycle)}; hold != c.held {
		if opens > c.now() && opens != c.held[1] {
			c.station.Hold(c.now(), opens)
		}
		c.held = hold
		c.station.Hold(hold[0], hold[1])
	}
	next := c.start.Add(c.cycle)
	if c.books == nil {
		next = next.Add(c.preamble)
	}
	c.ticker.Set(next)
	c.nextSlot(c.now())
}

func (c *cell) tick() {
	c.catchUp()
	if c.books != nil {
		c.openCycle()
		return
	}
	c.plan()
	if !c.orphan && c.now().Sub(c.heardAt) > c.absence {
		c.orphan, c.silent, c.silentAt = true, c.head, c.now()
		c.reviewSoon()
	}
}

// nextSlot sets the timer for this node's first slot of this cycle that starts at or after a given time.
func (c *cell) nextSlot(after clock.Time) {
	first := clock.Never
	c.due = nil
	for _, s := range c.slots {
		from, _ := c.bounds(s.span)
		if at := c.start.Add(from); s.inForce && at >= after && at < first {
			first, c.due = at, s
		}
	}
	c.slotter.Set(first)
}

func (c *cell) slotDue() {
	const closeRepeats = 3
	s := c.due
	c.nextSlot(c.now() + 1)
	switch {
	case s == nil:
	case s.flow != nil:
		c.shown(c.env.Self, s.span)
		c.burst.inSlot(s)
	case c.books != nil:
		c.books.release(c.env.Self, s.span)
		c.keepSlots(func(o *slot) bool { return o != s })
	default:
		c.emit(packet.Broadcast, appendSpan(c.action(codeClose), s.span), 0, 0, nil)
		s.closes++
		c.keepSlots(func(o *slot) bool { return o.closes < closeRepeats })
	}
}
