package udp

import (
	"fmt"
	"net/netip"
	"slices"
	"sort"
	"time"

	"github.com/manet/manet/netem/udp/internal/socket"
	"github.com/manet/manet/netem/udp/internal/wire"
)

const (
	// A burst is sent again after minResend more than twice the usual round trip, then at doubling intervals.
	minResend = time.Millisecond
	maxResend = tick
	// setupPatience is the least that a node is given to read the scenario and make its device.
	setupPatience = 20 * time.Second
)

// session is the medium's side of one stay of one process. It has one exchange under way at most: a message to the
// node, and its answer, each of one burst or more.
type session struct {
	medium *Medium
	seat   *seat
	id     wire.SessionID
	nonce  wire.Nonce
	addr   netip.AddrPort
	sealer *wire.Sealer
	opener *wire.Opener

	ready   bool // it has taken its setup
	ended   bool
	heard   time.Time
	stalled time.Duration // since the last burst, or pulse if no exchange is under way; in ticks

	busy      bool
	burst     wire.Burst // of this turn
	rest      []byte     // of the message
	assembler wire.Assembler
	answer    []byte

	sent, due           time.Time // when the burst first went, and when it goes again
	roundTrip, interval time.Duration

	announced uint64 // packets that the process has read
	pending   int    // of the medium's inputs
}

// send leaves failures to the resending that lost datagrams need anyway.
func send[P wire.Payload](s *session, p P) { _ = s.medium.socket.Send(wire.Seal(s.sealer, p), s.addr) }

// exchange sends a message and waits for the answer, which is valid until the next. It fails if the session ends.
func (s *session) exchange(message []byte) (answer []byte, ok bool) {
	if s.ended {
		return nil, false
	}
	m, now := s.medium, time.Now()
	for s.begin(message, now); s.busy && !s.ended; {
		if waiting, _ := m.socket.Wait(s.due.Sub(now), socket.NoFd); waiting {
			m.receive()
		}
		if now = time.Now(); s.busy && !now.Before(s.due) || now.Sub(m.polled) > tick {
			m.Poll()
			s.resendIfDue(now)
		}
	}
	return s.answer, !s.busy
}

func (s *session) begin(message []byte, now time.Time) {
	s.busy, s.rest, s.answer = true, message, s.answer[:0]
	s.nextTurn(now)
}

func (s *session) nextTurn(now time.Time) {
	s.burst, s.rest = wire.Cut(s.burst.Turn+1, s.rest)
	s.assembler.Expect(s.burst.Turn)
	s.sent, s.interval = now, s.firstInterval()
	s.transmit(now)
}

func (s *session) firstInterval() time.Duration { return min(minResend+2*s.roundTrip, maxResend) }

func (s *session) transmit(now time.Time) {
	s.due = now.Add(s.interval)
	for part := range s.burst.Parts {
		send(s, part)
	}
}

func (s *session) resendIfDue(now time.Time) {
	if s.busy && !s.ended && !now.Before(s.due) {
		s.medium.record.resent++
		s.interval = min(2*s.interval, maxResend)
		s.transmit(now)
	}
}

func (s *session) receive(d *wire.Opened, at time.Time) {
	s.heard = at
	switch {
	case d.Kind == wire.KindBye:
		s.end("has left")
	case s.ended:
		send(s, wire.Bye{Rejoin: true})
	case d.Kind == wire.KindPulse:
		s.pulse(d.Pulse, at)
	default:
		if burst, complete := s.assembler.Add(d.Part); complete {
			s.answered(burst)
		}
	}
}

func (s *session) answered(burst wire.Burst) {
	now, record := time.Now(), &s.medium.record
	took := now.Sub(s.sent)
	if s.ready {
		record.roundTrips++
		record.waited += took
	}
	// A turn that needed resending says only that the round trip may be longer than was thought.
	s.roundTrip += (min(took, s.firstInterval()) - s.roundTrip) / 8
	s.stalled, s.answer = 0, append(s.answer, burst.Data...)
	switch {
	case len(s.answer) > wire.MaxMessage || burst.More && len(burst.Data) == 0:
		s.end("sent an answer that has no end")
	case burst.More || len(s.rest) > 0:
		s.nextTurn(now)
	case s.ready:
		s.busy = false
	case len(s.answer) > 0:
		s.end(fmt.Sprintf("could not start: %.300q", s.answer))
	default:
		s.busy, s.ready = false, true
		s.seat.joined()
	}
}

func (s *session) pulse(p wire.Pulse, at time.Time) {
	if !s.busy {
		s.stalled = 0
	}
	s.seat.kernelDrops = max(s.seat.kernelDrops, p.Dropped)
	m := s.medium
	if p.Read <= s.announced || m.world == nil || s.seat.serving != s || s.pending >= inboxLen {
		send(s, wire.Pulse{}) // else the event that takes the packets is answer enough
		return
	}
	in := input{m.world.Now(), s, p.Read}
	if m.present != nil && m.running {
		in.at = max(in.at, m.present().Add(-time.Since(at)))
	}
	place := sort.Search(len(m.inputs), func(i int) bool { return m.inputs[i].at > in.at })
	m.inputs = slices.Insert(m.inputs, place, in)
	s.announced = p.Read
	s.pending++
}

// tick counts one step of waiting.
func (s *session) tick(now time.Time) {
	patience := s.medium.config.Patience
	if !s.ready {
		patience = max(patience, setupPatience)
		s.resendIfDue(now)
	}
	if s.stalled += tick; s.stalled > patience {
		s.end(fmt.Sprintf("did not answer for %v", patience))
	}
}

// end gives the process up. The session is kept until the seat's next one ends, to tell the process if it wakes.
func (s *session) end(cause string) {
	if s.ended {
		return
	}
	s.ended = true
	if former := s.seat.former; former != nil {
		delete(s.medium.sessions, former.id)
	}
	s.seat.left(cause)
}
