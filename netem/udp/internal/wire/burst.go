package wire

import "encoding/binary"

// Turn numbers the round trips of a session, from 1. It wraps round.
type Turn uint32

const (
	partHeaderLen = 7
	partLen       = maxPayload - partHeaderLen
	// maxParts keeps a burst well within a socket's default buffer.
	maxParts = 16
	burstLen = maxParts * partLen
)

// MaxMessage is the size of the longest message.
const MaxMessage = 16 << 20

// Burst is what one side sends in one turn: a message, or as much of one as may be under way at once.
type Burst struct {
	Turn Turn
	More bool // the message goes on in the next turn
	Data []byte
}

// Cut returns the next burst of a message, and the rest.
func Cut(turn Turn, message []byte) (Burst, []byte) {
	n := min(len(message), burstLen)
	return Burst{turn, n < len(message), message[:n]}, message[n:]
}

// Part is one datagram of a burst. All but the last are full.
type Part struct {
	Turn         Turn
	Index, Count uint8
	More         bool
	Data         []byte
}

// Parts yields the burst's parts. An empty burst has one.
func (b Burst) Parts(yield func(Part) bool) {
	count := max(1, (len(b.Data)+partLen-1)/partLen)
	for i := range count {
		if !yield(Part{b.Turn, uint8(i), uint8(count), b.More, b.Data[i*partLen : min(len(b.Data), (i+1)*partLen)]}) {
			return
		}
	}
}

// Last reports whether the part ends its burst.
func (p Part) Last() bool { return p.Index == p.Count-1 }

func (Part) kind() Kind { return KindPart }

func (p Part) append(b []byte) []byte {
	return append(append(binary.BigEndian.AppendUint32(b, uint32(p.Turn)), p.Index, p.Count, flag(p.More)), p.Data...)
}

func parsePart(b []byte) (Part, error) {
	if len(b) < partHeaderLen {
		return Part{}, ErrJunk
	}
	p := Part{Turn(binary.BigEndian.Uint32(b)), b[4], b[5], b[6] != 0, b[partHeaderLen:]}
	if p.Count > maxParts || p.Index >= p.Count || len(p.Data) > partLen || !p.Last() && len(p.Data) < partLen {
		return Part{}, ErrJunk
	}
	return p, nil
}

// Assembler puts the parts of one turn together, in whatever order and however often they come.
type Assembler struct {
	burst   Burst
	count   uint8  // 0 until a part has come
	missing uint32 // a bit for each part
	buffer  []byte
}

// Expect forgets the last burst and waits for that of a turn.
func (a *Assembler) Expect(turn Turn) { a.burst, a.count = Burst{Turn: turn}, 0 }

// Add takes a part from Open or Parts. It returns true once in a turn, with a burst that is valid until Expect.
func (a *Assembler) Add(p Part) (Burst, bool) {
	if p.Turn != a.burst.Turn {
		return Burst{}, false
	}
	if a.count == 0 {
		a.count, a.missing = p.Count, 1<<p.Count-1
		if need := int(p.Count) * partLen; len(a.buffer) < need {
			a.buffer = make([]byte, need)
		}
	}
	if p.Count != a.count || a.missing&(1<<p.Index) == 0 {
		return Burst{}, false
	}
	a.missing &^= 1 << p.Index
	start := int(p.Index) * partLen
	copy(a.buffer[start:], p.Data)
	if p.Last() {
		a.burst.More, a.burst.Data = p.More, a.buffer[:start+len(p.Data)]
	}
	return a.burst, a.missing == 0
}
