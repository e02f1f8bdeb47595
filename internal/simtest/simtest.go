// Package simtest lets a test write its network as a scenario.
package simtest

import (
	"testing"

	"github.com/manet/manet/internal/plan"
	"github.com/manet/manet/scenario"
)

// Plan resolves a scenario, with overrides as for --set. A bad one ends the test.
func Plan(t testing.TB, yaml string, overrides ...string) *plan.Plan {
	t.Helper()
	s, err := scenario.Parse("test.yaml", []byte(yaml), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	p, err := s.Plan()
	if err != nil {
		t.Fatal(err)
	}
	return p
}
