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

	// For a while after its last packet a process looks up every heartbeat, and so knows when the host has stalled it.
	heartbeat = 25 * time.Millisecond
	activeFor = 2 * time.Second
	minStall  = 5 * time.Millisecond
	maxBurst  = 32 // packets that a program may well have sent at one instant
)

// inbox is a node process's device, with the packets on their way in and out.
type inbox struct {
	device Device // nil if there is none
	broken bool   // as when someone has deleted it

	read, offered, taken uint64 // packets since the process started; the medium is told of those offered
	in, out              packets
	buffer               [maxPacket]byte

	lastRead, looked time.Time
	spacing          time.Duration // between offers while a pile is handed over; else 0
	lastOffer        time.Time
}

func (b *inbox) waiting() int { return int(b.read - b.taken) }

// watch returns the descriptor to wait on, if any, and how long the wait may be if nothing else ends it.
func (b *inbox) watch(now time.Time, longest time.Duration) (fd int, wait time.Duration) {
	if wait = longest; b.active(now) {
		wait = min(wait, heartbeat)
	}
	if b.spacing > 0 {
		wait = min(wait, max(b.spacing, readRest))
	}
	switch rest := readRest - now.Sub(b.lastRead); {
	case b.device == nil || b.broken || b.waiting() >= inboxLen:
		return socket.NoFd, wait
	case b.waiting() > 0 && rest > 0:
		return socket.NoFd, min(wait, rest)
	}
	return b.device.Fd(), wait
}

func (b *inbox) active(now time.Time) bool { return now.Sub(b.lastRead) < activeFor }

// look follows a wait that was to last so long at most. It reports whether there are new packets to offer.
//
// What piled up in the device during a stall is offered at twice the rate at which it came. All at once, a steady
// stream would overflow the node's queue, and the host's fault would look like the radio's.
func (b *inbox) look(now time.Time, wait time.Duration, readable bool) bool {
	stall := now.Sub(b.looked) - max(wait, 0)
	b.looked = now
	switch {
	case b.device == nil || b.broken:
	case stall > minStall: // which may have come after the wait, so readable says nothing
		if pile := b.fill(now, inboxLen); pile > maxBurst {
			b.spacing, b.lastOffer = max(1, stall/time.Duration(2*pile)), now
		}
	case readable:
		b.fill(now, readBatch)
	}
	fresh := b.read - b.offered
	if b.spacing > 0 {
		if due := now.Sub(b.lastOffer) / b.spacing; uint64(due) < fresh {
			fresh, b.lastOffer = uint64(due), b.lastOffer.Add(due*b.spacing)
		} else {
			b.spacing = 0
		}
	}
	b.offered += fresh
	return fresh > 0
}

// fill reads so many packets at most, and returns how many there were.
func (b *inbox) fill(now time.Time, most int) (count int) {
	for ; count < most && b.waiting() < inboxLen; count++ {
		n, err := b.device.Read(b.buffer[:])
		if err != nil {
			b.broken = !errors.Is(err, syscall.EAGAIN) && !errors.Is(err, syscall.EINTR)
			break
		}
		b.in.push(b.buffer[:n])
		b.read++
		b.lastRead = now
	}
	return count
}

// take returns the oldest packet, which is valid until the next fill.
func (b *inbox) take() []byte {
	b.taken++
	return b.in.pop()
}

// discard throws away what programs sent while the node was off the air.
func (b *inbox) discard(now time.Time) {
	for range 2 {
		if b.device != nil {
			b.fill(now, inboxLen)
		}
		for b.waiting() > 0 {
			b.take()
		}
	}
	b.offered, b.spacing, b.looked = b.read, 0, now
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
