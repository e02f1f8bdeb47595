package live

import (
	"strings"

	"github.com/manet/manet/internal/ledger"
	"github.com/manet/manet/internal/record"
	"github.com/manet/manet/internal/world"
	"github.com/manet/manet/results"
)

// Realtime says how well the lab has kept to the wall clock so far. It is quicker than Results.
func (l *Lab) Realtime() (r *results.Realtime) {
	l.Do(func(*world.World) { r = l.pacer.Realtime() })
	return r
}

// Record returns all that a report needs of a lab that has ended with these results.
func (l *Lab) Record(r *results.Results) *record.Run {
	var detail *ledger.Detail
	l.Do(func(w *world.World) { detail = w.Ledger().Detail() })
	if l.options.Audio && len(detail.Calls) == 0 {
		l.warnf("there is no sound to keep: no real program sent G.711 in RTP as a voice flow")
	}
	run := record.Of(l.Plan, r, detail)
	l.mu.Lock()
	defer l.mu.Unlock()
	if failed := l.outcome.FailedApps; len(failed) > 0 {
		run.Failure = "an app failed: " + strings.Join(failed, ", ")
	}
	return run
}
