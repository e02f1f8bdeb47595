package integration

import (
	"bufio"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/gopacket/gopacket/pcapgo"

	"github.com/manet/manet/results"
)

// stall stops a process while f runs, as a busy host would.
func stall(t *testing.T, pid int, f func()) {
	t.Helper()
	must(t, syscall.Kill(pid, syscall.SIGSTOP))
	defer func() { must(t, syscall.Kill(pid, syscall.SIGCONT)) }()
	eventually(t, "the lab has stopped", func() bool { return procStat(pid)[0] == "T" })
	f()
}

// sender returns a function that sends so many datagrams from n1 to port 9000 of n2, which takes them.
func (l *liveLab) sender() func(count int) {
	var from, to *net.UDPConn
	l.inside("n1", func() (err error) { from, err = net.ListenUDP("udp4", nil); return err })
	l.inside("n2", func() (err error) { to, err = net.ListenUDP("udp4", &net.UDPAddr{Port: 9000}); return err })
	l.t.Cleanup(func() { from.Close(); to.Close() })
	return func(count int) {
		for range count {
			_, err := from.WriteToUDP(make([]byte, 500), &net.UDPAddr{IP: net.IPv4(10, 77, 0, 2), Port: 9000})
			must(l.t, err)
		}
	}
}

func TestStallMakesPacketsLateAndNotLost(t *testing.T) {
	t.Parallel()
	l := up(t, chain(2))
	send := l.sender()
	stall(t, l.pid, func() {
		for range 500 { // five times what the node's queue holds
			send(1)
			time.Sleep(2 * time.Millisecond)
		}
	})
	var r *results.Results
	eventually(t, "the packets are settled", func() bool {
		r = l.stats()
		return len(r.Flows) > 0 && r.Flows[0].Sent == 500 && r.Flows[0].InFlight == 0
	})
	if r.Flows[0].Received != 500 || r.Realtime.KeptUp || r.Realtime.LagMs.Max < 900 {
		t.Errorf("after a stall of a second: %+v, %+v", r.Flows[0], r.Realtime)
	}
	l.try("down").want(0, "fell behind real time")
}

func TestKernelDropsAreCounted(t *testing.T) {
	t.Parallel()
	l := up(t, chain(2))
	send := l.sender()
	stall(t, l.pid, func() { send(5000) })
	eventually(t, "each packet is counted by the kernel or by its flow", func() bool {
		r := l.stats()
		return len(r.Flows) > 0 && r.Nodes[0].KernelDrops > 0 && r.Nodes[0].KernelDrops+r.Flows[0].Sent == 5000
	})
	l.try("stats").ok("ernel")
}

func TestStrict(t *testing.T) {
	t.Parallel()
	file := write(t, chain(2)+feed+"duration: 1h")
	p := startRun(t, file, "--strict", "--max-lag", "1s")
	stall(t, p.cmd.Process.Pid, func() { time.Sleep(1200 * time.Millisecond) })
	p.wait().want(4, "fell behind real time by", "FELL BEHIND")
	wantNoLeftovers(t, nameOf(file))
}

// flood54 puts 3 MB a second on the air.
const flood54 = "topology: {type: chain, count: 2}\nradio: {phy: 802.11a}\ntraffic: [{name: bulk, from: n1, to: n2, type: saturate, size: 1400}]\n"

func TestCaptureReadersComeAndGo(t *testing.T) {
	t.Parallel()
	fifo := filepath.Join(t.TempDir(), "air")
	must(t, syscall.Mkfifo(fifo, 0o600))
	l := up(t, chain(2)+feed, "--pcap", fifo) // with no reader yet
	for range 2 {
		run(t, "tcpdump", "-Z", "root", "-nr", fifo, "-c", "3", "udp").ok("10.77.0.1", "> 10.77.0.2")
		l.wantReplies("n1", "n2", 3)
	}
	l.do("down")
}

func TestStuckCaptureReaderDoesNotStallTheLab(t *testing.T) {
	t.Parallel()
	reader, writer, err := os.Pipe()
	must(t, err)
	defer reader.Close()
	file := write(t, flood54)
	cmd := exec.Command("manet", "run", file, "--pcap", "-")
	cmd.Stdout = writer
	p := startCmd(t, cmd)
	writer.Close()
	eventually(t, "more has been sent than the capture can hold", func() bool {
		stats := manet(t, "stats", "--json", "--lab", nameOf(file))
		return stats.status == 0 && decode[results.Results](t, stats.stdout).Flow("bulk").Received*1400 > 18<<20
	})
	p.signal(syscall.SIGINT).want(0, "left out of the capture", "bulk")
}

func TestVanishedCaptureReaderDoesNotKillTheLab(t *testing.T) {
	t.Parallel()
	run(t, "bash", "-o", "pipefail", "-c", `manet run "$0" --duration 1s --pcap - | head -c 100 | wc -c`, write(t, flood54)).ok("100\n", "bulk")
}

func TestCaptureFileHasEveryFrame(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "air.pcap")
	l := up(t, flood54, "--pcap", path)
	l.on("n2", "sleep", "1").ok()
	r := decode[results.Results](t, l.do("down", "--json"))
	f, err := os.Open(path)
	must(t, err)
	defer f.Close()
	capture, err := pcapgo.NewReader(bufio.NewReader(f))
	must(t, err)
	frames := 0
	for ; err == nil; frames++ {
		_, _, err = capture.ZeroCopyReadPacketData()
	}
	if sent := r.Nodes[0].FramesSent + r.Nodes[1].FramesSent; frames-1 != sent || sent < 1000 {
		t.Errorf("the capture has %d of %d frames, and then: %v", frames-1, sent, err)
	}
}
