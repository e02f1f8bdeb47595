package udp

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/manet/manet/netem/udp/internal/socket"
	"github.com/manet/manet/netem/udp/internal/wire"
)

// maxRefusals is how many refusals are sent in one tick.
const maxRefusals = 10

// errStale is a datagram of no session that the medium knows.
var errStale = errors.New("unknown session")

// receive deals with one datagram, and reports whether there was one.
func (m *Medium) receive() bool {
	d, ok := m.socket.Receive()
	if !ok {
		return false
	}
	var err error
	if kind, _ := wire.KindOf(d.Data); kind == wire.KindHello {
		err = m.greet(d)
	} else {
		err = m.open(d)
	}
	if err != nil {
		m.record.drop(err)
	}
	return true
}

func (m *Medium) open(d socket.Datagram) error {
	id, err := wire.SessionOf(d.Data)
	if err != nil {
		return err
	}
	s := m.sessions[id]
	if s == nil {
		return errStale
	}
	opened, err := s.opener.Open(d.Data)
	if err == nil {
		s.receive(&opened, d.At)
	}
	return err
}

// greet answers a Hello. The medium keeps nothing for a node until it has returned a cookie.
func (m *Medium) greet(d socket.Datagram) error {
	hello, err := wire.ParseHello(m.key, d.Data)
	switch {
	case errors.Is(err, wire.ErrVersion):
		m.refuse(d, hello, wire.WrongVersion, "it speaks another version of the wire format")
	case errors.Is(err, wire.ErrKey):
		m.refuse(d, hello, wire.WrongKey, "its key is not this lab's")
	}
	if err != nil {
		return err
	}
	seat := m.seatOf(hello.Name)
	if seat == nil {
		m.refuse(d, hello, wire.UnknownName, fmt.Sprintf("the scenario has no node %q", hello.Name))
		return nil
	}
	m.bury() // the death of the last process must not be taken for this one's
	holder := seat.session
	if holder != nil && holder.nonce == hello.Nonce {
		return nil
	}
	// The count of joins makes a cookie good for one session only.
	challenge := wire.Challenge{
		Nonce:  hello.Nonce,
		Cookie: wire.NewCookie(&m.secret, hello.Nonce, fmt.Sprint(seat.id, seat.joins, d.From)),
	}
	switch {
	case hello.Cookie != challenge.Cookie:
		_ = m.socket.Send(challenge.Datagram(m.key), d.From)
	case holder == nil:
		m.admit(seat, challenge, d)
	case seat.rival != hello.Nonce:
		// The holder may have died a moment ago. It keeps the name if it is heard from again.
		seat.rival, seat.contested = hello.Nonce, d.At
	case holder.heard.After(seat.contested):
		m.refuse(d, hello, wire.NameTaken, fmt.Sprintf("node %s already has a process, at %v", seat.name, holder.addr))
	}
	return nil
}

func (m *Medium) seatOf(name string) *seat {
	i := slices.IndexFunc(m.seats, func(s *seat) bool { return s.name == name })
	if i < 0 {
		i = slices.IndexFunc(m.seats, func(s *seat) bool { return strings.EqualFold(s.name, name) })
	}
	if i < 0 {
		return nil
	}
	return m.seats[i]
}

func (m *Medium) admit(seat *seat, c wire.Challenge, d socket.Datagram) {
	s := &session{
		medium: m, seat: seat, id: c.Cookie.Session(), nonce: c.Nonce, addr: d.From, heard: d.At,
		sealer: wire.NewSealer(m.key, c, wire.ToNode), opener: wire.NewOpener(m.key, c, wire.ToMedium),
	}
	seat.joins++
	seat.session, m.sessions[s.id] = s, s
	message, err := json.Marshal(setup{seat.id, m.config.Patience, m.plan})
	if err != nil {
		s.end("could not be sent the scenario: " + err.Error())
		return
	}
	s.begin(message, time.Now())
}

// refuse tells a node why it is not let in, and now and then the user.
func (m *Medium) refuse(d socket.Datagram, hello wire.Hello, cause wire.Cause, why string) {
	const quiet = 10 * time.Second
	if m.record.answers++; m.record.answers > maxRefusals {
		return
	}
	_ = m.socket.Send(wire.Refusal{Nonce: hello.Nonce, Cause: cause}.Datagram(m.key), d.From)
	if told := &m.record.told[cause]; told.IsZero() || d.At.Sub(*told) > quiet {
		*told = d.At
		m.tellf("refused a node at %v: %s", d.From, why)
	}
}
