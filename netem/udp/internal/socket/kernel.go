package socket

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"strconv"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// kernel is a socket of the host's, taken out of Go's poller. The loops that use it are tied to their threads, and
// through the poller each datagram would wake a second thread only for that to wake theirs.
type kernel struct {
	fd      int
	addr    netip.AddrPort
	buffer  [bufferLen]byte
	control struct {
		header  unix.Cmsghdr
		arrival unix.Timespec
	}
	to4 syscall.SockaddrInet4
	to6 syscall.SockaddrInet6
}

func newKernel(conn syscall.Conn, addr netip.AddrPort) (*kernel, error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	k := &kernel{addr: addr}
	var dupErr error
	err = raw.Control(func(fd uintptr) { k.fd, dupErr = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0) })
	if err = errors.Join(err, dupErr); err != nil {
		return nil, err
	}
	_ = unix.SetsockoptInt(k.fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1) // else a datagram arrives when it is read
	return k, nil
}

func (k *kernel) Send(d []byte, to netip.AddrPort) error {
	if k.addr.Addr().Is4() && to.Addr().Is4() {
		k.to4.Port, k.to4.Addr = int(to.Port()), to.Addr().As4()
		return os.NewSyscallError("send", syscall.Sendto(k.fd, d, 0, &k.to4))
	}
	k.to6.Port, k.to6.Addr, k.to6.ZoneId = int(to.Port()), to.Addr().As16(), zoneID(to.Addr().Zone())
	return os.NewSyscallError("send", syscall.Sendto(k.fd, d, 0, &k.to6))
}

func zoneID(zone string) uint32 {
	if zone == "" {
		return 0
	}
	if n, err := strconv.ParseUint(zone, 10, 32); err == nil {
		return uint32(n)
	}
	if device, err := net.InterfaceByName(zone); err == nil {
		return uint32(device.Index)
	}
	return 0
}

func (k *kernel) Receive() (Datagram, bool) {
	control := unsafe.Slice((*byte)(unsafe.Pointer(&k.control)), unsafe.Sizeof(k.control))
	n, controlLen, _, from, err := syscall.Recvmsg(k.fd, k.buffer[:], control, 0)
	if err != nil {
		return Datagram{}, false
	}
	d := Datagram{Data: k.buffer[:n], At: time.Now()}
	if controlLen == len(control) && k.control.header.Type == unix.SCM_TIMESTAMPNS {
		// Going by its age keeps the monotonic reading.
		d.At = d.At.Add(-max(0, d.At.Sub(time.Unix(k.control.arrival.Unix()))))
	}
	switch a := from.(type) {
	case *syscall.SockaddrInet4:
		d.From = netip.AddrPortFrom(netip.AddrFrom4(a.Addr), uint16(a.Port))
	case *syscall.SockaddrInet6:
		ip := netip.AddrFrom16(a.Addr).Unmap()
		if a.ZoneId != 0 {
			ip = ip.WithZone(strconv.Itoa(int(a.ZoneId)))
		}
		d.From = netip.AddrPortFrom(ip, uint16(a.Port))
	}
	return d, true
}

func (k *kernel) Wait(timeout time.Duration, otherFd int) (datagram, other bool) {
	fds := [...]unix.PollFd{{Fd: int32(k.fd), Events: unix.POLLIN}, {Fd: int32(otherFd), Events: unix.POLLIN}}
	limit := unix.NsecToTimespec(int64(max(timeout, 0)))
	if _, err := unix.Ppoll(fds[:], &limit, nil); err != nil {
		return false, false // a signal
	}
	return fds[0].Revents != 0, fds[1].Revents != 0
}

func (k *kernel) Fd() int { return k.fd }

func (k *kernel) Addr() netip.AddrPort { return k.addr }

func (k *kernel) Close() error {
	fd := k.fd
	k.fd = NoFd
	return unix.Close(fd)
}
