package ledger

import (
	"time"

	"github.com/manet/manet/internal/clock"
	"github.com/manet/manet/internal/packet"
	"github.com/manet/manet/internal/qos"
)

// Gauge follows the flows from one reading to the next, cheaply enough to be read while a lab keeps real time.
type Gauge struct {
	ledger *Ledger
	at     clock.Time
	before map[*flow]tally
}

// Reading is one flow's totals, and how it has fared since the gauge was last read.
type Reading struct {
	Name, From, To string
	Class          packet.Class
	Admission      qos.Verdict
	Sent, Dropped  int
	Idle           time.Duration // since it last sent
	Point
}

// Gauge returns a new gauge.
func (l *Ledger) Gauge() *Gauge { return &Gauge{ledger: l} }

// Read returns the readings of at most n flows: calls before the rest, and then the busiest.
func (g *Gauge) Read(n int) []Reading {
	l := g.ledger
	l.nameFlows()
	now, flows := l.clock.Now(), l.foremost(n)
	readings, totals := make([]Reading, len(flows)), make(map[*flow]tally, len(flows))
	for i, f := range flows {
		total := f.series.total()
		totals[f] = total
		r := &readings[i]
		*r = Reading{Name: f.name, Class: f.class, Sent: f.sent, Dropped: total.dropped, Idle: now.Sub(f.last)}
		r.From, r.To = l.ends(f)
		r.Admission, _ = f.admission.verdict(f.last)
		since := g.at
		before, known := g.before[f]
		if !known {
			since = min(since, f.first)
		}
		total.subtract(&before)
		r.Point = total.point(now.Sub(max(since, l.warmup)))
	}
	g.at, g.before = now, totals
	return readings
}
