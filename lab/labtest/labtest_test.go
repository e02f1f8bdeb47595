package labtest_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/manet/manet/lab/labtest"
)

// spy is a test whose failure is ours to look at.
type spy struct {
	testing.TB
	log      strings.Builder
	failed   bool
	cleanups []func()
}

func (s *spy) Logf(format string, args ...any)   { fmt.Fprintf(&s.log, format+"\n", args...) }
func (s *spy) Errorf(format string, args ...any) { s.failed = true; s.Logf(format, args...) }
func (s *spy) Failed() bool                      { return s.failed }
func (s *spy) Cleanup(f func())                  { s.cleanups = append(s.cleanups, f) }

func TestFilesAreKeptOnlyOnFailure(t *testing.T) {
	labtest.SkipIfUnable(t)
	for _, c := range []struct{ run, expect, complaint string }{
		{"echo said", "feed.sent > 0", ""},
		{"echo said; exit 3", "feed.sent > 0", "apps failed: app"},
		{"echo said", "feed.loss > 0.5", "expected feed.loss > 0.5"},
	} {
		tmp, s := t.TempDir(), &spy{TB: t}
		t.Setenv("TMPDIR", tmp)
		l := labtest.Parse(s, `
topology: {type: chain, count: 2}
traffic: [{name: feed, from: n1, to: n2, type: saturate}]
apps: [{name: app, node: n1, run: "`+c.run+`"}]
expect: [`+c.expect+`]`)
		if err := l.Wait(t.Context()); (err != nil) != strings.Contains(c.run, "exit") {
			t.Errorf("waiting for %q: %v", c.run, err)
		}
		s.cleanups[0]()

		kept, _ := filepath.Glob(tmp + "/*/*")
		if c.complaint == "" {
			if s.failed || len(kept) > 0 {
				t.Errorf("a good test kept %v, and logged: %s", kept, &s.log)
			}
			continue
		}
		if len(kept) != 3 || filepath.Base(kept[1]) != "report.html" || !s.failed {
			t.Fatalf("a bad test kept %v, and logged: %s", kept, &s.log)
		}
		for _, text := range []string{c.complaint, filepath.Dir(kept[0]), "FLOW"} {
			if !strings.Contains(s.log.String(), text) {
				t.Errorf("the log lacks %q: %s", text, &s.log)
			}
		}
		if log, _ := os.ReadFile(kept[0]); string(log) != "said\n" {
			t.Errorf("%s has %q", kept[0], log)
		}
	}
}

func BenchmarkStartAndStop(b *testing.B) {
	labtest.SkipIfUnable(b)
	for b.Loop() {
		s := &spy{TB: b}
		labtest.Parse(s, "topology: {type: chain, count: 3}")
		if s.cleanups[0](); s.failed {
			b.Fatal(&s.log)
		}
	}
}
