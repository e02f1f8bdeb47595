// Package socket is a UDP socket for an event loop, on any transport.Net.
package socket

import (
	"fmt"
	"net"
	"net/netip"
	"syscall"
	"time"

	"github.com/pion/transport/v3"
	"github.com/pion/transport/v3/stdnet"
)

// NoFd stands for no descriptor.
const NoFd = -1

// bufferLen is more than any datagram of ours, so that one that is too long is seen to be.
const bufferLen = 2048

// Mode is how a socket of the host's waits.
type Mode uint8

const (
	// Block waits in the kernel, to the microsecond. It suits a goroutine that is tied to its thread, which Go's poller
	// could wake only through a second thread.
	Block Mode = iota
	// Park waits in Go's poller, to the millisecond. It costs least in a process that is mostly idle.
	Park
)

// Datagram is valid until the socket is next used to wait or receive.
type Datagram struct {
	Data []byte
	From netip.AddrPort
	At   time.Time // when it arrived
}

// Socket is for one goroutine. Only Wait blocks.
type Socket interface {
	Send(d []byte, to netip.AddrPort) error
	// Receive returns false if nothing is waiting.
	Receive() (Datagram, bool)
	// Wait returns when a datagram is waiting, another descriptor may be readable, or at the latest after timeout.
	Wait(timeout time.Duration, otherFd int) (datagram, other bool)
	// Fd returns the descriptor to wait on in another event loop, or NoFd.
	Fd() int
	Addr() netip.AddrPort
	Close() error
}

// orHost returns the network to use. The zero stdnet.Net has no list of interfaces, which sockets do not need.
func orHost(network transport.Net) transport.Net {
	if network == nil {
		return &stdnet.Net{}
	}
	return network
}

// Resolve looks up HOST:PORT. A nil network is the host's.
func Resolve(network transport.Net, address string) (netip.AddrPort, error) {
	a, err := orHost(network).ResolveUDPAddr("udp", address)
	if err != nil {
		return netip.AddrPort{}, err
	}
	if a.IP == nil {
		a.IP = net.IPv6unspecified
	}
	return addrPort(a), nil
}

// Listen opens a socket. A nil network is the host's.
func Listen(network transport.Net, at netip.AddrPort, mode Mode) (Socket, error) {
	family := "udp"
	if at.Addr().Is4() {
		family = "udp4"
	}
	conn, err := orHost(network).ListenUDP(family, net.UDPAddrFromAddrPort(at))
	if err != nil {
		return nil, err
	}
	host, ok := conn.(syscall.Conn)
	if !ok {
		return newVirtual(conn), nil
	}
	defer conn.Close()
	_ = conn.SetReadBuffer(4 << 20) // as far as the host allows; what overflows is sent again
	s, err := newKernel(host, addrPort(conn.LocalAddr()), mode)
	if err != nil {
		return nil, fmt.Errorf("listen on %v: %w", at, err)
	}
	return s, nil
}

// ListenFor opens a socket that parks, from which a peer can be reached. For a peer on loopback it is on loopback too.
func ListenFor(network transport.Net, peer netip.AddrPort) (Socket, error) {
	local := netip.IPv6Unspecified()
	switch a := peer.Addr(); {
	case a.IsLoopback():
		local = a
	case a.Is4():
		local = netip.IPv4Unspecified()
	}
	return Listen(network, netip.AddrPortFrom(local, 0), Park)
}

func addrPort(a net.Addr) netip.AddrPort {
	udp, _ := a.(*net.UDPAddr)
	at := udp.AddrPort()
	return netip.AddrPortFrom(at.Addr().Unmap(), at.Port())
}
