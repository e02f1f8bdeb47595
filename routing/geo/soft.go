package geo

import (
	"time"

	"github.com/manet/manet/internal/clock"
)

// soft is a bounded table whose entries go when they have not been used for a while. Their memory is used again.
type soft[K comparable, V any] struct {
	clock   *clock.Clock
	timer   *clock.Timer
	life    time.Duration
	limit   int
	index   map[K]*softEntry[K, V]
	entries []*softEntry[K, V] // oldest first; beyond its length lie the spare ones
}

type softEntry[K comparable, V any] struct {
	key   K
	used  clock.Time
	value V
}

func newSoft[K comparable, V any](c *clock.Clock, life time.Duration, limit int) *soft[K, V] {
	s := &soft[K, V]{clock: c, life: life, limit: limit, index: map[K]*softEntry[K, V]{}}
	s.timer = c.Timer(s.sweep)
	return s
}

// peek returns an entry, or nil, and does not count as a use.
func (s *soft[K, V]) peek(key K) *V {
	if e := s.index[key]; e != nil {
		return &e.value
	}
	return nil
}

// use returns an entry, which it adds if need be, or nil if the table is full.
func (s *soft[K, V]) use(key K) *V {
	e := s.index[key]
	if e == nil {
		n := len(s.entries)
		if n == s.limit {
			return nil
		}
		if n < cap(s.entries) {
			e = s.entries[:n+1][n]
		}
		if e == nil {
			e = new(softEntry[K, V])
		}
		*e = softEntry[K, V]{key: key}
		s.entries, s.index[key] = append(s.entries, e), e
		if n == 0 {
			s.timer.After(s.life)
		}
	}
	e.used = s.clock.Now()
	return &e.value
}

func (s *soft[K, V]) sweep() {
	kept := 0
	for i, e := range s.entries {
		if s.clock.Now().Sub(e.used) >= s.life {
			delete(s.index, e.key)
			continue
		}
		s.entries[i], s.entries[kept] = s.entries[kept], e
		kept++
	}
	s.entries = s.entries[:kept]
	if kept > 0 {
		s.timer.After(s.life / 2)
	}
}
