// Package codec writes the seam's events and commands as bytes, and plays them back. One function describes each type
// for both directions, so the two cannot disagree.
package codec

import (
	"encoding/binary"
	"errors"
	"math"
)

// errMalformed is a message that is cut short, or holds what no sender writes.
var errMalformed = errors.New("malformed message")

// maxField is the length of the longest frame or packet.
const maxField = math.MaxUint16

// coder appends fields to b, or takes them from its front. While it writes, it changes none of them.
type coder struct {
	b       []byte
	reading bool
	bad     bool // after which every field reads as zero
}

// require refuses a message that is being read.
func (c *coder) require(holds bool) {
	if c.reading && !holds {
		c.bad, c.b = true, nil
	}
}

func (c *coder) take(n int) []byte {
	if c.require(n <= len(c.b)); c.bad {
		return nil
	}
	field := c.b[:n:n]
	c.b = c.b[n:]
	return field
}

func unsigned[T ~uint8 | ~uint16 | ~uint32 | ~uint64](c *coder, v *T) {
	if !c.reading {
		c.b = binary.AppendUvarint(c.b, uint64(*v))
		return
	}
	x, n := binary.Uvarint(c.b)
	c.require(n > 0 && uint64(T(x)) == x)
	if *v = 0; !c.bad {
		*v, c.b = T(x), c.b[n:]
	}
}

func signed[T ~int | ~int32 | ~int64](c *coder, v *T) {
	if !c.reading {
		c.b = binary.AppendVarint(c.b, int64(*v))
		return
	}
	x, n := binary.Varint(c.b)
	c.require(n > 0 && int64(T(x)) == x)
	if *v = 0; !c.bad {
		*v, c.b = T(x), c.b[n:]
	}
}

func float[T ~float64](c *coder, v *T) {
	if !c.reading {
		c.b = binary.BigEndian.AppendUint64(c.b, math.Float64bits(float64(*v)))
		return
	}
	*v = 0
	if b := c.take(8); !c.bad {
		*v = T(math.Float64frombits(binary.BigEndian.Uint64(b)))
	}
}

// flags packs up to seven switches into a byte, the first lowest.
func (c *coder) flags(switches ...*bool) {
	var bits uint8
	for i, on := range switches {
		if *on {
			bits |= 1 << i
		}
	}
	unsigned(c, &bits)
	if c.reading {
		c.require(bits>>len(switches) == 0)
		for i, on := range switches {
			*on = bits&(1<<i) != 0
		}
	}
}

// length codes how many items follow. It is never more than the bytes left, so it is safe to allocate by.
func (c *coder) length(n, most int) int {
	count := uint32(n)
	unsigned(c, &count)
	if c.require(int64(count) <= int64(min(most, len(c.b)))); c.bad {
		return 0
	}
	return int(count)
}

// bytes codes a field of bytes. When read, it is part of the message, or nil if it is empty.
func (c *coder) bytes(v *[]byte, most int) {
	n := c.length(len(*v), most)
	switch {
	case !c.reading:
		c.b = append(c.b, *v...)
	case n == 0:
		*v = nil
	default:
		*v = c.take(n)
	}
}

// list codes a slice. When read, it uses the slice's room again.
func list[T any](c *coder, v *[]T, most int, item func(*coder, *T)) {
	n := c.length(len(*v), most)
	if c.reading {
		*v = append((*v)[:0], make([]T, n)...)
	}
	for i := range *v {
		item(c, &(*v)[i])
	}
}
