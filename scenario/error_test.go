package scenario

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"testing"
)

func TestBadScenarios(t *testing.T) {
	const flow = two + "traffic:\n  - {name: f, from: n1, to: n2, "
	for _, c := range [][2]string{
		{"", "bad.yaml: the scenario is empty"},
		{"- a\n- b", "bad.yaml:1|keys with values"},
		{"seed: 1", "no nodes"},
		{two + "radio:\n\trange: 5m", "bad.yaml:3|tab"},
		{two + "radio: {range: 5m", "bad.yaml:2|not valid YAML"},
		{two + "---\nseed: 2", "bad.yaml:3|second YAML document"},
		{two + "\x00\x01", "bad.yaml:2|not text"},
		{two + "name: caf\xe9", "bad.yaml:2|UTF-8"},
		{"{\"nodes\": [\"a\"],\n\"sede\": 1}", `bad.yaml:2|"seed"`},
		{two + "medum: {loss: 1%}", `bad.yaml:2: unknown key "medum"; did you mean "medium"?`},
		{two + "loss: 1%", `belongs under "medium"`},
		{two + "seed:3", "bad.yaml:2|a colon and a space"},
		{two + "apps: [{node: n1, run: echo a,b}]", "comma in quotes"},
		{two + "mac:\n  rts: true\n  best-effort: {cw_min: x}", "bad.yaml:4"},
		{two + "seed: 1\nSeed: 2", "bad.yaml:3|also on line 2"},
		{two + "medium:\n  loss: 0.1", "bad.yaml:3: medium.loss|10% or 0.1%"},
		{two + "medium:\n  loss: 101%", "bad.yaml:3|0 to 100%"},
		{two + "medium: udp", "{transport: ...}"},
		{two + "duration: -1s", "0 or more"},
		{two + "duration: 1s\nwarmup: 1s", "bad.yaml:3|nothing to measure"},
		{two + "radio: {range: 0}", "radio.range|1m to"},
		{two + "radio: {rate: 54Mbps}", "1Mbps, 2Mbps, 5.5Mbps, 11Mbps"},
		{two + "radio: {sense_range: 9m}", "less than the range"},
		{two + "radio: {propagation: disk}", `"disc"`},
		{two + "mac: ecda", `bad.yaml:2|"edca"`},
		{two + "mac:\n  rts: true\n  type: dfc", `bad.yaml:4|"dcf"`},
		{two + "mac:\n  type: dcf\n  rst: true", `bad.yaml:4|"rts"`},
		{two + "mac:\n  type: dcf\n  txop: true", "bad.yaml:4|txop belongs to edca"},
		{two + "mac:\n  voice:\n    aifsn: 9999", "bad.yaml:4: mac.voice.aifsn|out of range"},
		{two + "mac: [dcf, edca]", "one name"},
		{"topology: {type: chain, count: 900000000}", "count|4096"},
		{"topology: {type: chain, count: 1e30}", "count|4096"},
		{"topology: {type: chain}", "count"},
		{"topology: {count: 2}", "type"},
		{"topology: {type: random, count: 2}", "needs an area"},
		{"topology: {type: chain, count: 4096}\nnodes: [{name: x, at: [0, 0]}]", "limit of 4096"},
		{two + "nodes: [{name: m2, profile: low}]", `unknown node "m2"|"n2"`},
		{two + "mobility: {model: group, area: [9, 9], speed: [5m/s, 1m/s]}", "lowest speed comes first"},
		{"nodes:\n  - {name: ../../x}", "bad.yaml:2: nodes[0].name"},
		{"nodes: ['a; reboot']", "cannot be a name"},
		{"nodes: [-a]", "cannot be a name"},
		{"nodes: [12]", `"n12"`},
		{"nodes: [localhost]", "calls itself"},
		{"nodes:\n- a\n- A", "bad.yaml:3|another node"},
		{"nodes:\n- {at: [0, 0]}", `bad.yaml:2|"name" is missing`},
		{"nodes: [{name: a, position: [0, 0]}]", `"at"`},
		{"nodes: [{name: a, at: [1, 2, 3]}]", "two distances"},
		{"nodes: [{name: a, at: [.inf, 0]}]", "not a distance"},
		{"nodes: [{name: a, at: [1e9, 0]}]", "too far out"},
		{"nodes: [{name: a, namespace: ../x}]", "namespace"},
		{"nodes: [{name: a, namespace: x}, {name: b, namespace: x}]", "another node joins"},
		{"nodes:\n- name: a\n  path:\n  - {t: 2s, at: [0, 0]}\n  - {t: 1s, at: [0, 0]}", "bad.yaml:5: nodes[0].path[1].t|earlier"},
		{two + "name: a/b", "bad.yaml:2: name"},
		{two + "links:\n  - {between: [n1, zed], down: true}", `bad.yaml:3|"zed"`},
		{two + "links: [{from: n1, down: true}]", "between"},
		{two + "qos: {rules: [{port: 9-5}]}", "5-9"},
		{two + "qos: {rules: [{port: 70000}]}", "65535"},
		{flow + "type: cbr}", "needs a rate"},
		{flow + "rate: 1Gbps, size: 1}", "a second|limit"},
		{flow + "rate: 1kbps, size: 1473}", "1 to 1472"},
		{flow + "type: call, start: 2s, stop: 1s}", "not after the start"},
		{flow + "type: call}\n  - {name: F.back, from: n1, to: n2, type: saturate}", "bad.yaml:4|taken"},
		{flow + "type: call, port: 9}\n  - {from: n2, to: n1, type: saturate, port: 9}", `"f.back" already uses port 9`},
		{flow + "type: call}\nrouting: none", "bad.yaml:2: traffic|kernel routes"},
		{flow + "type: call}\nexpect:\n  - g.mos > 4", `bad.yaml:5|unknown flow "g"`},
		{flow + "type: call}\nexpect:\n  - f.mso > 4", `bad.yaml:5|"mos"`},
		{two + "apps: [{name: ../log, node: n1, run: ls}]", "cannot be a name"},
		{two + "apps: [{node: n1, run: [ls, -l]}]", "one value"},
		{two + "apps: [{name: x, node: n1, run: ls}, {name: x, node: n2, run: ls}]", "another app"},
		{two + "events: [{stop: n1}]", `"t" is missing`},
		{two + "events: [{t: 1s, move: n1}]", "needs a place"},
		{two + "events: [{t: 1s, stop: n1, start: n2}]", "exactly one"},
	} {
		_, err := Parse("bad.yaml", []byte(c[0]))
		refused(t, err, c[1])
	}
	if _, err := Load("testdata/absent.yaml"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gives %v", err)
	}
}

func gzipped(text string) string {
	var b bytes.Buffer
	w, _ := gzip.NewWriterLevel(&b, gzip.BestSpeed)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return b.String()
}

func repeat(n int, format string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i, i+1)
	}
	return b.String()
}

func TestLimits(t *testing.T) {
	huge := strings.Repeat(" ", 4<<20+1)
	for _, c := range [][2]string{
		{huge, "limit of 4 MiB"},
		{gzipped(huge), "decompressed|limit of 4 MiB"},
		{gzipped(gzipped(two)), "more than once"},
		{gzipped(two)[:20], "damaged"},
		{"a: " + strings.Repeat("[", 1000), "32 levels"},
		{strings.Repeat("- ", 1000), "32 levels"},
		{`{"a":` + strings.Repeat("[", 1000) + strings.Repeat("]", 1000) + "}", "32 levels"},
		{"a0: &a0 x\n" + repeat(40, "a%[2]d: &a%[2]d [*a%[1]d]\n"), "32 levels"},
		{"a0: &a0 x\n" + repeat(25, "a%[2]d: &a%[2]d [*a%[1]d, *a%[1]d]\n"), "limit of 500000|aliases"},
		{"a: &a " + strings.Repeat("x", 50_000) + "\nb: [" + strings.Repeat("*a, ", 1000) + "]", "aliases|32 MiB"},
		{"a: &a [*a]", "no finished anchor"},
		{strings.Repeat("1,", 300_000), "punctuation"},
		{repeat(1001, "k%d: %d\n"), "more keys"},
		{strings.Repeat("k", 150) + ": {" + strings.Repeat("k", 150) + ": 1}", "key is longer"},
		{strings.Repeat("-\n", 11_000), "empty values"},
		{"nodes: [" + repeat(4097, "n%d-%d,") + "]", "4097|4096"},
		{two + "traffic: [" + strings.Repeat("{from: n1, to: n2, rate: 8Mbps, size: 10},", 21) + "]", "traffic[20]|all together"},
	} {
		_, err := Parse("bad.yaml", []byte(c[0]))
		refused(t, err, c[1])
	}
	_, err := Load("/dev/zero")
	refused(t, err, "limit of 4 MiB")
}

// FuzzParse holds that a scenario is either refused with an *Error, or makes a plan that can be sent as JSON.
func FuzzParse(f *testing.F) {
	f.Add(full(f), "mac=dcf")
	f.Add(`{"topology": {"type": "grid", "count": 4}}`, "nodes.0=n2")
	f.Add("x-a: &a {model: group, area: [9, 9]}\nmobility: {<<: *a}\nnodes: [a, b]", "nodes.*.at=[1, 2]")
	f.Fuzz(func(t *testing.T, text, override string) {
		if strings.Contains(text+override, "/") && strings.Contains(strings.ToLower(text+override), "trace") {
			return // keep away from the host's files
		}
		s, err := Parse("testdata/fuzz.yaml", []byte(text), strings.Fields(override)...)
		if err != nil {
			refused(t, err, "")
			return
		}
		if _, err := json.Marshal(resolved(t, s)); err != nil {
			t.Error(err)
		}
	})
}
