package integration

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/manet/manet/results"
)

// nodeProcess returns the process of a lab's node, or 0.
func nodeProcess(lab, node string) int {
	files, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, file := range files {
		// The match is exact, so no command line has the key.
		if line, _ := os.ReadFile(file); string(line) == "manet-node\x00"+lab+"\x00"+node+"\x00" {
			pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(file)))
			return pid
		}
	}
	return 0
}

func awaitNodeProcess(t *testing.T, lab, node string) (pid int) {
	t.Helper()
	eventually(t, node+" has a process", func() bool { pid = nodeProcess(lab, node); return pid != 0 })
	return pid
}

func TestUDPGoodputFollowsAirtime(t *testing.T) {
	const want = 8000.0 / (50 + 310 + (192 + 1064*8/2) + 10 + (192 + 14*8/2)) * 1000
	l := up(t, chain(2), "--transport", "udp", "--mac", "dcf", "--set", "radio.rate=2Mbps")
	if got := l.iperf("n1", "n2", "-u", "-l", "1000", "-b", "2M", "-w", "200K", "-t", "3"); math.Abs(got/want-1) > 0.04 {
		t.Errorf("iperf3 received %.0f kbit/s, and airtime allows %.0f", got, want)
	}
}

func TestUDPLabIsSteeredAndCapturedAsInMemory(t *testing.T) {
	t.Parallel()
	capture := filepath.Join(t.TempDir(), "air.pcap")
	l := up(t, chain(3), "--transport", "udp", "--pcap", capture)
	l.wantReplies("n1", "n3", 2, "-6", "-s", "8000")
	if sockets := l.on("n2", "ss", "-Hau").ok(); sockets != "" {
		t.Errorf("programs can see the underlay:\n%s", sockets)
	}
	l.do("link", "n1", "n2", "--delay", "30ms")
	if p := l.ping("n1", "n3", 5); p.received == 0 || p.min < 60 {
		t.Errorf("with 30 ms each way: %+v", p)
	}
	if routes := l.status().Nodes[0].Routes; len(routes) != 1 || routes[0].Next != "n2" {
		t.Errorf("n1 has the routes %+v", routes)
	}
	l.do("move", "n3", "900,0")
	if p := l.ping("n1", "n3", 2); p.received > 0 {
		t.Errorf("out of range: %+v", p)
	}
	pid := awaitNodeProcess(t, l.name, "n3")
	l.do("down")
	if alive(pid) || len(read(t, capture)) < 2*2*2*8000 {
		t.Errorf("n3 lives: %v; the capture has %d bytes", alive(pid), len(read(t, capture)))
	}
}

func TestUDPNodeIsLostAndComesBack(t *testing.T) {
	for name, c := range map[string]struct {
		signal syscall.Signal
		cause  string
		revive func(l *liveLab, pid int)
	}{
		"killed":   {syscall.SIGKILL, "was ended by signal 9", func(l *liveLab, _ int) { l.do("start", "n3") }},
		"woken":    {syscall.SIGSTOP, "did not answer", func(l *liveLab, pid int) { must(l.t, syscall.Kill(pid, syscall.SIGCONT)) }},
		"replaced": {syscall.SIGSTOP, "did not answer", func(l *liveLab, _ int) { l.do("start", "n3") }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := up(t, chain(3)+"traffic: [{name: feed, from: n3, to: n2, type: cbr, rate: 8kbps, size: 100}]", "--transport", "udp")
			pid := awaitNodeProcess(t, l.name, "n3")
			must(t, syscall.Kill(pid, c.signal))
			eventually(t, "n3 is off the air", func() bool { return !l.status().Nodes[2].On })
			l.try("status").ok("n3 is off the air: its process " + c.cause)
			l.try("stats").ok("No process: n3", c.cause)
			l.wantReplies("n1", "n2", 2)
			c.revive(l, pid)
			l.awaitPath("n1", "n3")
			l.try("down").ok("node n3 is off the air", "node n3 has joined")
			wantDead(t, pid)
		})
	}
}

func TestUDPNodesDieWithTheirLab(t *testing.T) {
	t.Parallel()
	l := up(t, chain(2), "--transport", "udp")
	running, stopped := awaitNodeProcess(t, l.name, "n1"), awaitNodeProcess(t, l.name, "n2")
	must(t, syscall.Kill(stopped, syscall.SIGSTOP))
	must(t, syscall.Kill(l.pid, syscall.SIGKILL))
	wantDead(t, running, stopped)
}

func TestUDPStallMakesPacketsLateAndNotLost(t *testing.T) {
	for _, who := range []string{"medium", "node"} {
		t.Run(who, func(t *testing.T) {
			t.Parallel()
			l := up(t, chain(2), "--transport", "udp")
			send, pid := l.sender(), l.pid
			if who == "node" {
				pid = awaitNodeProcess(t, l.name, "n1")
			}
			send(1) // a node watches for stalls only while it has traffic
			eventually(t, "the first packet is read", func() bool { return len(l.stats().Flows) > 0 })
			stall(t, pid, func() {
				for range 200 { // twice what the node's queue holds
					send(1)
					time.Sleep(2 * time.Millisecond)
				}
			})
			var r *results.Results
			eventually(t, "the packets are settled", func() bool {
				r = l.stats()
				return len(r.Flows) > 0 && r.Flows[0].Sent == 201 && r.Flows[0].InFlight == 0
			})
			if r.Flows[0].Received != 201 {
				t.Errorf("%+v", r.Flows[0])
			}
		})
	}
}

func TestUDPSimSaysThatItLostANode(t *testing.T) {
	t.Parallel()
	file := write(t, chain(2)+"duration: 1h\ntraffic: [{name: bulk, from: n1, to: n2, type: saturate}]")
	capture := filepath.Join(t.TempDir(), "air.pcap")
	sim := start(t, "manet", "sim", file, "--transport", "udp", "--json", "--pcap", capture)
	eventually(t, "the run has begun", func() bool { info, err := os.Stat(capture); return err == nil && info.Size() > 0 })
	must(t, syscall.Kill(awaitNodeProcess(t, nameOf(file), "n1"), syscall.SIGKILL))
	r := decode[results.Results](t, sim.wait().want(3, "n1 is off the air", "not the scenario's results").stdout)
	if f := r.Flows[0]; r.DurationS != 3600 || f.InFlight != 0 || f.Dropped["node_down"] == 0 {
		t.Errorf("after %v s: %+v", r.DurationS, f)
	}
}

func TestUDPWithoutRoot(t *testing.T) {
	t.Parallel()
	asUser(t, openTUN, chain(3), `
		manet run lab.yaml --transport udp -- manet exec n1 -- ping -c 1 -w 20 n3
		manet run lab.yaml --transport udp --routing none -- manet exec n1 -- ping -c 1 -w 20 n2
	`).wait().ok("from n3", "from n2", "Underlay:")
}

func TestUDPByHand(t *testing.T) {
	t.Parallel()
	output := run(t, "../scripts/examples/by-hand.sh").ok("Call established", "receiver")
	for _, want := range []string{`(?m)^n1-n3:udp/7000 .* voice +\d{2,} +\S+ +6\d\.\d `, `(?m)^n1-n3:tcp/5201\S* .* best-effort +\d{3,} `} {
		if !regexp.MustCompile(want).MatchString(output) {
			t.Errorf("nothing matches %s in\n%s", want, output)
		}
	}
}

func TestUDPNodeByHandOverIPv6EndsWhenItsMediumIsKilled(t *testing.T) {
	t.Parallel()
	name, key := newName(), filepath.Join(t.TempDir(), "key")
	run(t, "ip", "netns", "add", name).ok()
	t.Cleanup(func() { run(t, "ip", "netns", "delete", name).ok() })
	run(t, "ip", "-n", name, "link", "set", "lo", "up").ok()
	inside := func(command string) *process {
		return start(t, append([]string{"ip", "netns", "exec", name}, strings.Fields(command)...)...)
	}
	medium := inside("manet medium " + write(t, chain(2)) + " --listen :: --no-wait --patience 2s --key-file " + key)
	medium.awaitOutput("is running")
	inside("manet node n1 --medium ::1 --netns nowhere --key-file "+key).wait().want(3, "cannot use the namespace nowhere")
	medium.awaitOutput("n1 could not start")
	six := inside("manet node n1 --medium ::1 --key-file " + key)
	four := inside("manet node n2 --no-device --key-file " + key)
	medium.awaitOutput("n1 has joined from [::1]")
	medium.awaitOutput("n2 has joined from 127.0.0.1")
	inside("ip address show manet0").wait().ok("10.77.0.1/16")
	four.signal(syscall.SIGTERM).ok()
	medium.awaitOutput("its process has left")
	medium.signal(syscall.SIGKILL)
	six.wait().want(3, "is gone")
	inside("ip address show manet0").wait().want(1)
}
