package scenario_test

import (
	"fmt"
	"time"

	"github.com/manet/manet/scenario"
)

func ExampleScenario() {
	s := &scenario.Scenario{
		Nodes: []scenario.Node{{Name: "car"}, {Name: "base", At: scenario.Point{200, 0}}},
		Links: []scenario.Link{{
			Between:    [2]string{"car", "base"},
			Impairment: scenario.Impairment{Loss: new(5 * scenario.Percent), Delay: new(20 * time.Millisecond)},
		}},
		Traffic: []scenario.Source{{From: "car", To: "base", Rate: 64 * scenario.Kbps, Class: scenario.Video}},
		Events:  []scenario.Event{{T: 10 * time.Second, Move: "cat", To: scenario.Point{-100, 0}, Speed: 15}},
	}
	fmt.Println(s.Check())
	// Output: events[0].move: unknown node "cat"; did you mean "car"?
}

func ExampleParse() {
	s, err := scenario.Parse("chain.yaml", []byte("topology: {type: chain, count: 3}"), "mac=dcf", "medium.loss=2%")
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(s.Name, s.MAC.Type, s.Medium.Loss)
	// Output: chain dcf 2%
}
