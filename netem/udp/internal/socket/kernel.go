package socket

import (
	"encoding/binary"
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

// kernel is a socket of the host's, taken out of Go's poller. It never blocks, so its calls go past the scheduler:
// one that the scheduler sees wakes the runtime's monitor thread, which costs more than the whole round trip.
type kernel struct {
	fd     int
	addr   netip.AddrPort
	parker *parker // nil if waits block the thread

	buffer  [bufferLen]byte
	peer    unix.RawSockaddrInet6 // has room for either family
	vector  unix.Iovec
	message unix.Msghdr
	control struct {
		header  unix.Cmsghdr
		arrival unix.Timespec
	}
}

func newKernel(conn syscall.Conn, addr netip.AddrPort, mode Mode) (*kernel, error) {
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
	if mode == Park {
		if k.parker, err = newParker(k.fd); err != nil {
			k.Close()
			return nil, err
		}
	}
	return k, nil
}

func (k *kernel) peer4() *unix.RawSockaddrInet4 {
	return (*unix.RawSockaddrInet4)(unsafe.Pointer(&k.peer))
}

// peerPort is in the same place in both families.
func (k *kernel) peerPort() []byte { return (*[2]byte)(unsafe.Pointer(&k.peer.Port))[:] }

func (k *kernel) transfer(call uintptr, data []byte, controlLen int) (int, syscall.Errno) {
	k.vector.Base = unsafe.SliceData(data)
	k.vector.SetLen(len(data))
	k.message = unix.Msghdr{
		Name: (*byte)(unsafe.Pointer(&k.peer)), Namelen: unix.SizeofSockaddrInet6,
		Iov: &k.vector, Iovlen: 1, Control: (*byte)(unsafe.Pointer(&k.control)),
	}
	k.message.SetControllen(controlLen)
	n, _, errno := unix.RawSyscall(call, uintptr(k.fd), uintptr(unsafe.Pointer(&k.message)), unix.MSG_DONTWAIT)
	return int(n), errno
}

func (k *kernel) Send(d []byte, to netip.AddrPort) error {
	if ip := to.Addr(); k.addr.Addr().Is4() && ip.Is4() {
		*k.peer4() = unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: ip.As4()}
	} else {
		k.peer = unix.RawSockaddrInet6{Family: unix.AF_INET6, Addr: ip.As16(), Scope_id: zoneID(ip.Zone())}
	}
	binary.BigEndian.PutUint16(k.peerPort(), to.Port())
	if _, errno := k.transfer(unix.SYS_SENDMSG, d, 0); errno != 0 {
		return os.NewSyscallError("send", errno)
	}
	return nil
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
	k.control.header.Type = 0
	n, errno := k.transfer(unix.SYS_RECVMSG, k.buffer[:], int(unsafe.Sizeof(k.control)))
	if errno != 0 {
		return Datagram{}, false
	}
	at := time.Now()
	if k.control.header.Type == unix.SCM_TIMESTAMPNS {
		// Going by its age keeps the monotonic reading.
		at = at.Add(-max(0, at.Sub(time.Unix(k.control.arrival.Unix()))))
	}
	ip := netip.AddrFrom4(k.peer4().Addr)
	if k.peer.Family == unix.AF_INET6 {
		if ip = netip.AddrFrom16(k.peer.Addr).Unmap(); k.peer.Scope_id != 0 {
			ip = ip.WithZone(strconv.Itoa(int(k.peer.Scope_id)))
		}
	}
	return Datagram{k.buffer[:n], netip.AddrPortFrom(ip, binary.BigEndian.Uint16(k.peerPort())), at}, true
}

func (k *kernel) Wait(timeout time.Duration, otherFd int) (datagram, other bool) {
	if k.parker != nil {
		return k.parker.wait(timeout, otherFd)
	}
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
	if k.parker != nil {
		k.parker.file.Close()
	}
	fd := k.fd
	k.fd = NoFd
	return unix.Close(fd)
}
