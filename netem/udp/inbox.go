package udp

import (
	"errors"
	"syscall"
	"time"

	"github.com/manet/manet/netem/udp/internal/socket"
)

const (
	// inboxLen is how many packets may wait for the medium. Beyond that they wait in the device, and then the kernel
	// drops and counts them.
	inboxLen  = 4096
	readBatch = 64
	maxPacket = 2048 // longer packets are cut, which leaves them too long for any node
	// readRest is the pause between reads while the medium has not taken the last ones, so that a medium that is
	// behind is not flooded with pulses.
	readRest = time.Millisecond
)

// inbox is a node process's device, with the packets on their way in and out.
type inbox struct {
	device Device // nil if there is none
	broken bool   // as when someone has deleted it

	read, taken uint64 // packets since the process started
	in, out     packets
	rested      time.Time
	buffer      [maxPacket]byte
}

func (b *inbox) waiting() int { return int(b.read - b.taken) }

// watch returns the descriptor to wait on, or socket.NoFd and when to ask again.
func (b *inbox) watch(now time.Time) (fd int, rested time.Time) {
	switch {
	case b.device == nil || b.broken || b.waiting() >= inboxLen:
		return socket.NoFd, now
	case b.waiting() > 0 && now.Before(b.rested):
		return socket.NoFd, b.rested
	}
	return b.device.Fd(), now
}

// fill reads what the device has, and reports whether it had anything.
func (b *inbox) fill(now time.Time) bool {
	before := b.read
	for range min(readBatch, inboxLen-b.waiting()) {
		n, err := b.device.Read(b.buffer[:])
		if err != nil {
			b.broken = !errors.Is(err, syscall.EAGAIN) && !errors.Is(err, syscall.EINTR)
			break
		}
		b.in.push(b.buffer[:n])
		b.read++
	}
	b.rested = now.Add(readRest)
	return b.read > before
}

// take returns the oldest packet, which is valid until the next fill.
func (b *inbox) take() []byte {
	b.taken++
	return b.in.pop()
}

// discard throws away what programs sent while the node was off the air.
func (b *inbox) discard() {
	for range inboxLen / readBatch {
		for b.waiting() > 0 {
			b.take()
		}
		if b.device == nil || !b.fill(time.Time{}) {
			return
		}
	}
}

// output keeps a packet for flush. Writing it runs the kernel's whole stack, and the medium should not wait for that.
func (b *inbox) output(data []byte) {
	if b.device != nil {
		b.out.push(data)
	}
}

func (b *inbox) flush() {
	for !b.out.empty() {
		_, _ = b.device.Write(b.out.pop()) // a device that is down refuses packets, as a real one does
	}
}

func (b *inbox) dropped() uint64 {
	if d, ok := b.device.(interface{ Dropped() int }); ok {
		return uint64(d.Dropped())
	}
	return 0
}

// packets is a queue that uses its buffers again.
type packets struct {
	queue, spare [][]byte
	head         int
}

func (p *packets) empty() bool { return p.head == len(p.queue) }

func (p *packets) push(data []byte) {
	var buffer []byte
	if n := len(p.spare); n > 0 {
		buffer, p.spare = p.spare[n-1], p.spare[:n-1]
	}
	if p.head > len(p.queue)/2 {
		p.queue, p.head = p.queue[:copy(p.queue, p.queue[p.head:])], 0
	}
	p.queue = append(p.queue, append(buffer[:0], data...))
}

// pop returns a packet that is valid until the next push.
func (p *packets) pop() []byte {
	data := p.queue[p.head]
	p.head++
	p.spare = append(p.spare, data)
	return data
}
