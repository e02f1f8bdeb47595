package trcf_test

import (
	"fmt"
	"slices"
	"testing"
)

func TestSlotsAreReusedAlongAChain(t *testing.T) {
	for seed := range 10 {
		a := newAir(t, "topology: {type: chain, count: 12, spacing: 200m}\ntraffic: [{name: talk, from: n1, to: n12, type: call}]", fmt.Sprint("seed=", seed))
		a.until(2)
		held := a.holdings(a.until(3))
		if len(held) != 22 {
			t.Errorf("seed %d: 11 hops hold %d slots", seed, len(held))
		}
		for h, turns := range held {
			if turns.collided > 0 {
				t.Errorf("seed %d: %+v: %+v", seed, h, turns)
			}
		}
	}
}

// Two pairs that start far apart take the same slots. Then one comes to where the other hears it, or only senses it.
func TestPairsThatMeetDrawApart(t *testing.T) {
	for _, x := range []int{100, 400, 700} {
		for seed := range 5 {
			a := newAir(t, fmt.Sprintf(`
radio: {sense_range: 550m}
nodes: [{name: a, at: [0, 0]}, {name: b, at: [200, 0]}, {name: c, at: [5000, 0]}, {name: d, at: [5200, 0]}]
traffic: [{name: ab, from: a, to: b, %[1]s}, {name: cd, from: c, to: d, %[1]s}]
events: [{t: 2s, move: c, to: [%d, 0]}, {t: 2s, move: d, to: [%d, 0]}]`, voice, x, x+200), fmt.Sprint("seed=", seed))
			a.until(1)
			if before := a.holdings(a.until(2)); before[holding{1, 2, 0}].sent == 0 || before[holding{3, 4, 0}].sent == 0 {
				t.Fatalf("the pairs do not share a slot: %v", before)
			}
			a.until(2.5)
			for h, turns := range a.holdings(a.until(6)) {
				if turns.collided > 0 {
					t.Errorf("at %d m, seed %d: %+v: %+v", x, seed, h, turns)
				}
			}
			wantClear(t, a.Results().Flow("ab"))
			wantClear(t, a.Results().Flow("cd"))
		}
	}
}

// c hears only b, which is silent in most of the slots in which it receives long packets.
func TestLongPacketsAreSafeFromAHiddenCaller(t *testing.T) {
	a := newAir(t, `
radio: {rate: 2Mbps}
topology: {type: chain, count: 4, spacing: 200m}
traffic:
  - {name: cam, from: n1, to: n2, type: cbr, rate: 560kbps, size: 1400, class: video}
  - {name: talk, from: n3, to: n4, type: call, start: 3s}`)
	a.until(2)
	for h, turns := range a.holdings(a.until(6)) {
		if turns.collided > 0 {
			t.Errorf("%+v: %+v", h, turns)
		}
	}
	wantClear(t, a.Results().Flow("cam"))
	wantClear(t, a.Results().Flow("talk"))
}

func TestSlotsOfADeadSenderComeFree(t *testing.T) {
	a := newAir(t, pair+"traffic: [{name: f, from: n1, to: n2, "+voice+"}]\nevents: [{t: 2s, stop: n1}]")
	if a.until(1.9); !slices.Equal(a.free(), []int{9, 9, 9}) {
		t.Fatalf("free: %v", a.free())
	}
	if a.until(2.6); !slices.Equal(a.free(), []int{10, 10}) {
		t.Errorf("free: %v", a.free())
	}
}

func TestARelayThatWasOffIsReservedAgain(t *testing.T) {
	a := newAir(t, `
warmup: 4s
topology: {type: chain, count: 3, spacing: 200m}
traffic: [{name: talk, from: n1, to: n3, type: call}]
events: [{t: 2s, stop: n2}, {t: 2200ms, start: n2}]`)
	a.until(4)
	if held := a.holdings(a.until(6)); len(held) != 4 {
		t.Errorf("slots in use: %v", held)
	}
	wantClear(t, a.Results().Flow("talk"))
}
