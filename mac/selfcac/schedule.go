package selfcac

import "time"

// kind is the type of a slot.
type kind uint8

const (
	constant kind = iota // packed from the start of the cycle
	variable             // packed from its end
	kinds
)

// span is a stretch of the slots of one kind. Its offset is the sum of the slots before it.
type span struct {
	kind           kind
	offset, length time.Duration
}

func (s span) end() time.Duration { return s.offset + s.length }

func (s span) overlaps(o span) bool {
	return s.kind == o.kind && s.offset < o.end() && o.offset < s.end()
}

// close moves s up if it lies behind a gap that is closed, and reports whether s survives that.
func (s *span) close(gap span) bool {
	if s.overlaps(gap) {
		return false
	}
	if s.kind == gap.kind && s.offset >= gap.end() {
		s.offset -= gap.length
	}
	return true
}

// moveNotice is how many PREAMBLEs announce a move before it is made, so that an owner who misses some still moves in step.
const moveNotice = 4

// move is the closing of a gap. There is one at a time.
type move struct {
	gap    span
	serial uint8
	in     uint8 // cycles until it is made; 0 once it has been
}

// schedule is all that the members of a cluster know of its cycle, and all that a new head needs.
type schedule struct {
	lineage uint32 // drawn by the head that began the schedule, and kept by those that take it over
	total   [kinds]time.Duration
	count   [kinds]uint16
	move    move // the latest
}

// edition names the positions that slots have. An offset means nothing in any other.
type edition struct {
	lineage uint32
	moves   uint8 // made so far
}

func (s *schedule) edition() edition {
	if s.move.in > 0 {
		return edition{s.lineage, s.move.serial - 1}
	}
	return edition{s.lineage, s.move.serial}
}

func (s *schedule) empty() bool { return s.total == [kinds]time.Duration{} }

func (s *schedule) covers(slot span) bool { return slot.end() <= s.total[slot.kind] }

// advance goes on to the next cycle, and reports whether that makes the move.
func (s *schedule) advance() bool {
	m := &s.move
	if m.in == 0 {
		return false
	}
	if m.in--; m.in > 0 {
		return false
	}
	s.total[m.gap.kind] -= m.gap.length
	return true
}
