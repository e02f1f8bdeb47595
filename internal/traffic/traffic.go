// Package traffic has the built-in sources, which run inside a node's stack on its virtual clock.
package traffic

import (
	"bytes"
	"math/rand/v2"
	"time"

	"github.com/manet/manet/internal/clock"
	"github.com/manet/manet/internal/ip"
	"github.com/manet/manet/internal/packet"
	"github.com/manet/manet/internal/plan"
	"github.com/manet/manet/internal/random"
)

const (
	backlog = 20                    // packets that a saturating source keeps waiting
	pause   = 10 * time.Millisecond // that it takes after a drop on entry
)

// silence is G.711 µ-law at rest.
var silence = bytes.Repeat([]byte{0xff}, plan.CallSize)

var zeros [packet.MTU]byte

// Source makes the packets of one built-in flow.
type Source struct {
	spec     *plan.Source
	clock    *clock.Clock
	rand     *rand.Rand
	timer    *clock.Timer
	send     func()
	header   []byte
	rtp      ip.RTP
	interval time.Duration

	next    clock.Time // of the next packet; under saturate, the end of a pause
	onUntil clock.Time

	backlog, waiting int
	lastSent         clock.Time
}

// New returns a source that calls send for each packet, once it is resumed. queue is how many packets the MAC will hold.
func New(spec *plan.Source, c *clock.Clock, r *rand.Rand, queue int, send func()) *Source {
	s := &Source{spec: spec, clock: c, rand: r, send: send, next: spec.Start, onUntil: clock.Never}
	s.timer = c.Timer(s.fire)
	s.header = ip.AppendUDP(nil, spec.Flow(), ip.Mark(spec.Class), spec.Size)
	if spec.Type == plan.Saturate {
		s.backlog = min(backlog, queue)
		return s
	}
	s.interval = max(spec.Rate.Time(spec.Size), 1)
	s.rtp = ip.RTP{Format: ip.PCMU, SSRC: r.Uint32()}
	if spec.Type == plan.Poisson {
		s.advance()
	} else {
		s.next = s.next.Add(random.Within(r, s.interval))
	}
	if spec.Type == plan.OnOff {
		s.onUntil = s.next.Add(s.exponential(spec.On))
	}
	return s
}

// Resume sets the source's timer, after the clock's timers were stopped. Packets that were due before now are skipped.
func (s *Source) Resume() {
	for s.backlog == 0 && s.next < min(s.clock.Now(), s.spec.Stop) {
		s.advance()
	}
	s.schedule()
}

func (s *Source) schedule() {
	if s.next < s.spec.Stop {
		s.timer.Set(s.next)
	}
}

func (s *Source) fire() {
	if s.backlog > 0 {
		s.Refill()
		return
	}
	s.send()
	s.advance()
	s.schedule()
}

func (s *Source) advance() {
	if s.spec.Type == plan.Poisson {
		s.next = s.next.Add(s.exponential(s.interval))
		return
	}
	// The time to the next packet runs only while the source is on, so that short bursts keep the mean rate.
	s.next = s.next.Add(s.interval)
	for s.next > s.onUntil {
		off := s.exponential(s.spec.Off)
		s.next, s.onUntil = s.next.Add(off), s.onUntil.Add(off+s.exponential(s.spec.On))
	}
}

func (s *Source) exponential(mean time.Duration) time.Duration {
	return time.Duration(s.rand.ExpFloat64()*float64(mean)) + 1
}

// Append adds the bytes of the next packet.
func (s *Source) Append(b []byte) []byte {
	b = append(b, s.header...)
	if s.spec.Type != plan.Call {
		return append(b, zeros[:s.spec.Size]...)
	}
	samples := s.spec.Size - ip.RTPLen
	s.rtp.Seq++
	s.rtp.Timestamp += uint32(samples)
	return append(s.rtp.Append(b), silence[:samples]...)
}

// Left tells a saturating source that one of its packets is no longer at the node. Refill must follow.
func (s *Source) Left(why packet.Reason) {
	s.waiting--
	if now := s.clock.Now(); why != packet.Passed && now == s.lastSent {
		s.next = now.Add(pause)
		s.schedule()
	}
}

// Refill tops up a saturating source's packets.
func (s *Source) Refill() {
	for now := s.clock.Now(); s.waiting < s.backlog && s.next <= now && now < s.spec.Stop; {
		s.waiting++
		s.lastSent = now
		s.send()
	}
}
