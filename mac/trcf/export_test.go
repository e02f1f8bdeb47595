package trcf

import (
	"time"

	"github.com/manet/manet/mac"
)

// Layout tells the tests that watch the air where the slots are.
func Layout(s mac.Settings) (superframe, slot time.Duration, slots int) {
	l := s.(*settings).layout()
	return l.superframe, l.slot, l.slots
}
