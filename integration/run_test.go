package integration

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/manet/manet/results"
)

const feed = "traffic: [{name: feed, from: n1, to: n2, type: cbr, rate: 400kbps, size: 500}]\n"

func TestRunEndsWithItsForegroundApps(t *testing.T) {
	t.Parallel()
	out, file := t.TempDir(), write(t, chain(3)+`
apps:
  - {name: server, node: n3, run: "trap 'echo goodbye; exit 1' TERM; sleep 600 & wait", background: true}
  - {name: client, node: n1, run: "pwd; echo $MANET_NODE; ping -c 2 -i 0.1 -w 20 n3", start: 500ms}`)
	done := manet(t, "run", file, "--out", out, "--json", "--verbose")
	r := decode[results.Results](t, done.ok("client | n1\n"))
	if f := flow(t, r, "n3", "icmp", 0); f.Received < 2 || f.Hops != 2 || r.DurationS < 0.5 || r.Realtime == nil {
		t.Errorf("results: %+v", r)
	}
	if read(t, out+"/results.json") != done.stdout {
		t.Error("results.json is not what was printed")
	}
	if log := read(t, out+"/client.log"); !strings.HasPrefix(log, filepath.Dir(file)+"\nn1\nPING") {
		t.Errorf("client.log: %s", log)
	}
	if log := read(t, out+"/server.log"); !strings.Contains(log, "goodbye") {
		t.Errorf("the server was not asked to end: %q", log)
	}
	wantNoLeftovers(t, nameOf(file))
}

func TestRunLastsExactlyItsDuration(t *testing.T) {
	t.Parallel()
	file := write(t, chain(2)+feed+"apps: [{name: slow, node: n1, run: sleep 600}]")
	r := decode[results.Results](t, manet(t, "run", file, "--duration", "1s", "--json").ok("slow was still running"))
	if r.DurationS != 1 || r.Flow("feed").Sent != 100 {
		t.Errorf("results: %+v", r)
	}
}

func TestRunExitStatus(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		yaml   string
		args   []string
		status int
		text   string
	}{
		"app":         {yaml: `apps: [{name: bad, node: n1, run: "echo no luck; exit 5"}]`, status: 1, text: "status 5, after printing:\n  no luck"},
		"missing app": {yaml: `apps: [{node: n1, run: no-such-program}]`, status: 1, text: "not found"},
		"expectation": {yaml: feed + "duration: 200ms\nexpect: [feed.loss > 0.5]", status: 1, text: "feed.loss > 0.5"},
		"scenario":    {yaml: "mack: dcf", status: 2, text: ".yaml:3"},
		"name":        {args: []string{"--name", "../up"}, status: 2, text: "cannot name a lab"},
		"no dashes":   {args: []string{"true"}, status: 2, text: "unexpected argument"},
		"out":         {args: []string{"--out", "/dev/null/out"}, status: 3, text: "/dev/null/out"},
		"command":     {args: []string{"--", "sh", "-c", "manet exec n1 -- ping -c 1 -w 20 n2 && exit 9"}, status: 9, text: "n1 > n2"},
		"no command":  {args: []string{"--", "no-such-program"}, status: 127, text: "no-such-program"},
		"down inside": {args: []string{"--", "manet", "down"}},
		"half set up": {yaml: "nodes: [{name: n2, namespace: no-such-namespace}]", status: 3, text: "node n2 cannot join"},
		"own network": {yaml: "nodes: [{name: n2, namespace: /proc/self/ns/net}]", status: 3, text: "the one that the lab runs in"},
	} {
		t.Run(name, func(t *testing.T) {
			file := write(t, chain(2)+c.yaml)
			manet(t, append([]string{"run", file}, c.args...)...).want(c.status, c.text)
			wantNoLeftovers(t, nameOf(file))
		})
	}
}

// startRun starts `manet run`, and returns once the lab answers.
func startRun(t *testing.T, file string, flags ...string) *process {
	t.Helper()
	p := start(t, append([]string{"manet", "run", file}, flags...)...)
	eventually(t, "the lab is up", func() bool { return manet(t, "stats", "--lab", nameOf(file)).status == 0 })
	return p
}

func TestInterruptWritesResults(t *testing.T) {
	t.Parallel()
	out, file := t.TempDir(), write(t, chain(2)+feed+"duration: 1h")
	startRun(t, file, "--out", out).signal(syscall.SIGINT).want(130, "feed")
	if r := decode[results.Results](t, read(t, out+"/results.json")); r.Flow("feed") == nil {
		t.Errorf("results: %+v", r)
	}
	wantNoLeftovers(t, nameOf(file))
}

func TestInterruptDuringSetUp(t *testing.T) {
	t.Parallel()
	for _, verb := range []string{"run", "up"} {
		file := write(t, "topology: {type: grid, count: 2000}\nduration: 1h")
		p := start(t, "manet", verb, file)
		eventually(t, "set-up has begun", func() bool { return len(leftovers(nameOf(file))) > 0 })
		p.signal(syscall.SIGINT).want(130)
		wantNoLeftovers(t, nameOf(file))
	}
}

func TestFullDiskIsReportedAndSpoilsNoFile(t *testing.T) {
	t.Parallel()
	file := write(t, chain(2)+feed+`apps: [{name: chatty, node: n1, run: "seq 100000"}]`)
	const script = `mount -t tmpfs -o size=64k none "$1" && cd "$1" && echo earlier >results.json &&
		{ manet run "$2" --out . --pcap air.pcap; echo "status $?"; cat results.json; ls -A; }`
	output := run(t, "unshare", "--mount", "sh", "-c", script, "sh", t.TempDir(), file).
		ok("status 3", "results.json: no space left", "log of app chatty is cut short", "earlier", "feed")
	if strings.Contains(output, ".manet-") {
		t.Errorf("a draft is left:\n%s", output)
	}
}

func TestUpStaysUntilDown(t *testing.T) {
	t.Parallel()
	out := t.TempDir()
	l := up(t, chain(2)+feed+"duration: 10ms\nexpect: [feed.sent < 5]", "--out", out)
	eventually(t, "the duration is past", func() bool { return l.stats().Flow("feed").Sent > 10 })
	manet(t, "ls").ok(l.name)
	manet(t, "up", write(t, chain(2)), "--name", l.name).want(2, "already running")
	l.try("down").want(1, "feed.sent < 5")
	decode[results.Results](t, read(t, out+"/results.json"))
	wantNoLeftovers(t, l.name)
	l.try("stats").want(2, l.name)
	eventually(t, "the lab's process has ended", func() bool { return !alive(l.pid) })
}

func TestUpReadsAScenarioFromAPipe(t *testing.T) {
	t.Parallel()
	name := newName()
	run(t, "sh", "-c", `echo "$2" | manet up /dev/stdin --name "$1" | cat && manet down "$1"`, "sh", name, chain(2)).ok(name + " is up")
}

func TestTwoLabsWithTheSameNodes(t *testing.T) {
	t.Parallel()
	first, second := up(t, chain(2)), up(t, chain(2))
	manet(t, "stats").want(2, "--lab")
	second.do("link", "n1", "n2", "--down")
	if p := second.ping("n1", "n2", 2, "-W", "0.2"); p.received > 0 {
		t.Errorf("%+v across a cut", p)
	}
	first.wantReplies("n1", "n2", 2)
	manet(t, "run", write(t, chain(2)), "--set", "name="+first.name, "--", "sh", "-c", `echo "in $MANET_LAB"`).ok("in " + first.name + "-2")
	second.do("down")
	first.wantReplies("n1", "n2", 2)
}

func TestExec(t *testing.T) {
	t.Parallel()
	l := up(t, chain(2))
	l.on("n1", "sh", "-c", "exit 7").want(7)
	l.on("n1", "no-such-program").want(127, "command not found")
	l.on("n1", "/etc/passwd").want(126)
	l.on("n2", "sh", "-c", `pwd; manet exec n1 -- uname -n`).ok(l.dir + "\nn1\n")

	cmd := exec.Command("manet", "exec", "--lab", l.name, "n1", "--", "cat")
	cmd.Stdin = strings.NewReader("through")
	startCmd(t, cmd).wait().ok("through")

	p := l.start("n1", "sh", "-c", "trap 'exit 42' USR1; echo ready; while sleep 0.05; do :; done")
	p.awaitOutput("ready")
	p.signal(syscall.SIGUSR1).want(42)
}

func TestShellExamples(t *testing.T) {
	t.Parallel()
	for script, text := range map[string]string{"lossy-path": "over the lossy one", "moving-call": "Call established", "partition": "healed"} {
		t.Run(script, func(t *testing.T) {
			t.Parallel()
			run(t, "../scripts/examples/"+script+".sh").ok(text)
		})
	}
}

func TestExampleScenariosWithApps(t *testing.T) {
	t.Parallel()
	files, _ := filepath.Glob("../examples/*.yaml")
	found := 0
	for _, file := range files {
		if data, _ := os.ReadFile(file); strings.Contains(string(data), "\napps:") {
			found++
			t.Run(filepath.Base(file), func(t *testing.T) {
				t.Parallel()
				manet(t, "run", file, "--name", newName()).ok("FLOW")
			})
		}
	}
	if found == 0 {
		t.Error("no example has apps")
	}
}
