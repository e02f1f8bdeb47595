package socket

import (
	"errors"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// parker waits for a socket and one more descriptor through Go's poller, which knows them as one epoll descriptor.
type parker struct {
	epoll, socket, other int
	file                 *os.File
	raw                  syscall.RawConn
	check                func(uintptr) bool
	events               [2]unix.EpollEvent
	ready                int // how many of the events
}

func newParker(socket int) (*parker, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create", err)
	}
	p := &parker{epoll: epoll, socket: socket, other: NoFd}
	err = errors.Join(unix.SetNonblock(epoll, true), p.control(unix.EPOLL_CTL_ADD, socket))
	p.file = os.NewFile(uintptr(epoll), "epoll")
	if err == nil {
		p.raw, err = p.file.SyscallConn()
	}
	if err != nil {
		p.file.Close()
		return nil, err
	}
	p.check = func(fd uintptr) bool {
		n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, fd, uintptr(unsafe.Pointer(&p.events)), uintptr(len(p.events)), 0, 0, 0)
		if errno == 0 {
			p.ready = int(n)
		}
		return n != 0
	}
	return p, nil
}

func (p *parker) control(op, fd int) error {
	return unix.EpollCtl(p.epoll, op, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)})
}

func (p *parker) wait(timeout time.Duration, otherFd int) (datagram, other bool) {
	if otherFd != p.other {
		if p.other != NoFd {
			_ = p.control(unix.EPOLL_CTL_DEL, p.other)
		}
		if p.other = otherFd; otherFd != NoFd && p.control(unix.EPOLL_CTL_ADD, otherFd) != nil {
			p.other, other = NoFd, true // reading it will tell what is wrong
		}
	}
	p.ready = 0
	if p.file.SetReadDeadline(time.Now().Add(timeout)) != nil || p.raw.Read(p.check) != nil {
		p.check(uintptr(p.epoll)) // past the deadline, Read does not look
	}
	for _, e := range p.events[:p.ready] {
		datagram, other = datagram || int(e.Fd) == p.socket, other || int(e.Fd) == otherFd
	}
	return datagram, other
}
