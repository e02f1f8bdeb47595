// Package clock is the virtual clock: scenario time, and timers that fire in a fixed order.
package clock

import (
	"math"
	"math/bits"
	"time"
)

// Time is an instant of scenario time, in nanoseconds since the start.
type Time int64

// Never is later than every event. A duration can be added to it without overflow.
const Never Time = math.MaxInt64 / 2

// At returns the instant d after the start.
func At(d time.Duration) Time { return Time(d) }

// Add returns the instant d after t.
func (t Time) Add(d time.Duration) Time { return t + Time(d) }

// Sub returns the time from u to t.
func (t Time) Sub(u Time) time.Duration { return time.Duration(t - u) }

// Seconds returns the time since the start.
func (t Time) Seconds() float64 { return float64(t) / 1e9 }

func (t Time) String() string { return time.Duration(t).String() }

// Rank orders timers that are due at one instant, lowest first. It has 24 bits.
// Timers of one rank fire in the order in which they were set.
type Rank uint32

const sequenceBits = 40

// Clock holds the present time and the timers that are set. The zero value stands at the start.
type Clock struct {
	now      Time
	next     Time // of heap[0], kept here to save most callers a cache line
	sequence uint64
	heap     []entry
}

type entry struct {
	at    Time
	order uint64
	timer *Timer
}

// ahead returns 1 if e fires before o, else 0. It compares time and order as one 128-bit number, which takes no branch.
func (e *entry) ahead(o *entry) int {
	_, borrow := bits.Sub64(e.order, o.order, 0)
	_, borrow = bits.Sub64(uint64(e.at), uint64(o.at), borrow)
	return int(borrow)
}

// arity is the number of children in the heap. Most timers rise to its top and leave from there, so it pays to be shallow.
const arity = 4

// Now returns the present time.
func (c *Clock) Now() Time { return c.now }

// Next returns the time of the earliest timer, or Never.
func (c *Clock) Next() Time {
	if len(c.heap) == 0 {
		return Never
	}
	return c.next
}

// Advance moves the clock on to t and fires nothing. Timers that it passes fire late, at the next RunUntil.
func (c *Clock) Advance(t Time) { c.now = max(c.now, t) }

// RunUntil fires every timer due by t, in order, and leaves the clock at t.
func (c *Clock) RunUntil(t Time) {
	for len(c.heap) > 0 && c.next <= t {
		timer := c.heap[0].timer
		c.Advance(c.next)
		c.remove(0)
		timer.fire()
	}
	c.Advance(t)
}

// StopAll stops every timer.
func (c *Clock) StopAll() {
	for _, e := range c.heap {
		e.timer.index = -1
	}
	clear(c.heap)
	c.heap = c.heap[:0]
}

// Timer returns a stopped timer of rank 0 that calls fire.
func (c *Clock) Timer(fire func()) *Timer { return c.RankedTimer(0, fire) }

// RankedTimer returns a stopped timer that calls fire.
func (c *Clock) RankedTimer(rank Rank, fire func()) *Timer {
	t := new(Timer)
	t.Init(c, rank, fire)
	return t
}

// Timer calls a function at a set time. It can be set again and again, and setting it allocates nothing.
type Timer struct {
	clock *Clock
	fire  func()
	rank  Rank
	index int32 // in the heap; -1 while stopped
}

// Init makes t a stopped timer that calls fire. It is for a timer within another struct, which must then not be copied.
func (t *Timer) Init(c *Clock, rank Rank, fire func()) {
	*t = Timer{clock: c, fire: fire, rank: rank, index: -1}
}

// Set replaces the timer's time. A time in the past means now, and Never stops it.
func (t *Timer) Set(at Time) {
	if at >= Never {
		t.Stop()
		return
	}
	c := t.clock
	c.sequence = (c.sequence + 1) & (1<<sequenceBits - 1)
	e := entry{max(at, c.now), uint64(t.rank)<<sequenceBits | c.sequence, t}
	if t.index < 0 {
		c.heap = append(c.heap, e)
		c.up(len(c.heap)-1, e)
		return
	}
	c.place(int(t.index), e)
}

// After sets the timer to d from now.
func (t *Timer) After(d time.Duration) { t.Set(t.clock.now.Add(d)) }

// Stop cancels the timer if it is set.
func (t *Timer) Stop() {
	if t.index >= 0 {
		t.clock.remove(int(t.index))
	}
}

// Pending reports whether the timer is set.
func (t *Timer) Pending() bool { return t.index >= 0 }

// When returns the time that the timer is set to, or Never.
func (t *Timer) When() Time {
	if t.index < 0 {
		return Never
	}
	return t.clock.heap[t.index].at
}

func (c *Clock) remove(i int) {
	c.heap[i].timer.index = -1
	n := len(c.heap) - 1
	last := c.heap[n]
	c.heap = c.heap[:n]
	if i < n {
		c.place(i, last)
	}
}

// place puts e where it belongs, given a hole at i.
func (c *Clock) place(i int, e entry) {
	h := c.heap
	for {
		first := arity*i + 1
		if first >= len(h) {
			break
		}
		// Which child is first cannot be predicted, so it is found by arithmetic.
		child := first
		if first+arity <= len(h) {
			c := (*[arity]entry)(h[first:])
			left, right := c[1].ahead(&c[0])&1, 2+c[3].ahead(&c[2])&1
			child += left + (right-left)&-c[right].ahead(&c[left])
		} else {
			for next := first + 1; next < len(h); next++ {
				child += (next - child) & -h[next].ahead(&h[child])
			}
		}
		if h[child].ahead(&e) == 0 {
			break
		}
		h[i] = h[child]
		h[i].timer.index = int32(i)
		i = child
	}
	c.up(i, e)
}

func (c *Clock) up(i int, e entry) {
	h := c.heap
	for i > 0 {
		parent := (i - 1) / arity
		if e.ahead(&h[parent]) == 0 {
			break
		}
		h[i] = h[parent]
		h[i].timer.index = int32(i)
		i = parent
	}
	h[i] = e
	e.timer.index = int32(i)
	c.next = h[0].at
}
