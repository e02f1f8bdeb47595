package socket

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/pion/transport/v3"
)

// virtual is a socket with no descriptor, such as one of package vnet.
type virtual struct {
	conn    transport.UDPConn
	arrived chan Datagram
	next    *Datagram // taken from arrived by Wait
}

func newVirtual(conn transport.UDPConn) *virtual {
	v := &virtual{conn: conn, arrived: make(chan Datagram, 1024)}
	go v.read()
	return v
}

func (v *virtual) read() {
	var buffer [bufferLen]byte
	for {
		n, from, err := v.conn.ReadFrom(buffer[:])
		if err != nil && !errors.Is(err, io.ErrShortBuffer) {
			return
		}
		select {
		case v.arrived <- Datagram{slices.Clone(buffer[:n]), addrPort(from), time.Now()}:
		default:
		}
	}
}

func (v *virtual) Send(d []byte, to netip.AddrPort) error {
	_, err := v.conn.WriteTo(d, net.UDPAddrFromAddrPort(to))
	return err
}

func (v *virtual) Receive() (Datagram, bool) {
	if d := v.next; d != nil {
		v.next = nil
		return *d, true
	}
	select {
	case d := <-v.arrived:
		return d, true
	default:
		return Datagram{}, false
	}
}

// Wait cannot wait on a descriptor as well, so it has the caller try that every millisecond.
func (v *virtual) Wait(timeout time.Duration, otherFd int) (datagram, other bool) {
	if other = otherFd != NoFd; other {
		timeout = min(timeout, time.Millisecond)
	}
	if v.next == nil {
		select {
		case d := <-v.arrived:
			v.next = &d
		case <-time.After(timeout):
		}
	}
	return v.next != nil, other
}

func (v *virtual) Fd() int { return NoFd }

func (v *virtual) Addr() netip.AddrPort { return addrPort(v.conn.LocalAddr()) }

func (v *virtual) Close() error { return v.conn.Close() }
