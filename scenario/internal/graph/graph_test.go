package graph

import (
	"fmt"
	"strings"
	"testing"
)

func describe(g *Graph) (text string) {
	for _, n := range g.Nodes {
		if text += n.ID; n.At != nil {
			text += fmt.Sprintf("@%.0f,%.0f", n.At.X, n.At.Y)
		}
		text += " "
	}
	return text + fmt.Sprint(g.Links)
}

var good = map[string][2]string{
	"meshnet-lab with no nodes, and a link twice": {`{"links": [
		{"source": 1, "target": "0002", "source_tq": 0.5}, {"source": "0002", "target": "1", "source_tq": 0.8, "target_tq": 0.6},
		{"source": 1, "target": 1}]}`, "1 0002 [{[1 2] [60% 80%]}]"},
	"NetJSON in a collection": {`{"type": "NetworkCollection", "collection": [{"type": "NetworkRoutes"}, {"type": "NetworkGraph",
		"nodes": [{"id": "a"}, {"id": "b"}, {"id": "alone"}],
		"links": [{"source": "b", "target": "a", "cost": 9, "properties": {"lq": 0.9, "nlq": 0.7}}]}]}`, "a b alone [{[1 2] [90% 70%]}]"},
	"positions": {`{"Links": [], "Nodes": [{"id": "a", "location": {"lat": 60, "lng": 10}},
		{"id": "b", "properties": {"location": {"lat": 60.001, "lng": 10.002}}}, {"id": "c", "x": -5, "y": "6"}]}`, "a@0,0 b@111,111 c@-5,6 []"},
}

func TestParse(t *testing.T) {
	for name, c := range good {
		if g, err := Parse(c[0], 1e8); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := describe(g); got != c[1] {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c[1])
		}
	}
}

func TestDamage(t *testing.T) {
	var crowd strings.Builder
	for i := range 4096 {
		fmt.Fprintf(&crowd, `{"source": "hub", "target": %d},`, i)
	}
	for text, want := range map[string]string{
		"{\"links\": [\n{\"source\": 1}]}":  `line 2: this entry needs "target"`,
		"{\"links\": [\n\n{\"source\": 1,}": "line 3: this is not valid JSON",
		"{\"links\": [":                     "ends too soon",
		`{"links": []} {}`:                  "more text",
		`{"links": 3}`:                      "must be a list",
		`{"links": []}`:                     "no nodes",
		`[1]`:                               `no "links"`,
		`{"collection": [{"links": []}, {"links": []}]}`:            "second graph",
		`{"links": [{"source": 1, "target": 2, "source_tq": 200}]}`: "from 0 to 1",
		`{"links": [], "nodes": [{"id": 1, "x": 1e99, "y": 0}]}`:    "must be a number",
		`{"links": [` + crowd.String() + `{}]}`:                     "limit of 4096",
	} {
		if _, err := Parse(text, 1e8); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q gives %v; want %q", text, err, want)
		}
	}
}

// FuzzParse holds that each link joins two different nodes of the graph.
func FuzzParse(f *testing.F) {
	for _, c := range good {
		f.Add(c[0])
	}
	f.Fuzz(func(t *testing.T, text string) {
		g, err := Parse(text, 1e8)
		if err != nil {
			return
		}
		for _, l := range g.Links {
			if l.Ends[0] == 0 || l.Ends[0] >= l.Ends[1] || int(l.Ends[1]) > len(g.Nodes) || min(l.Quality[0], l.Quality[1]) < 0 {
				t.Fatalf("%+v among %d nodes", l, len(g.Nodes))
			}
		}
	})
}
