package integration

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"syscall"
	"time"

	"github.com/gopacket/gopacket/pcapgo"
)

// This file drives real programs on a lab's nodes, and reads what they themselves measured.

// pinged is ping's summary. Times are round trips in ms.
type pinged struct {
	sent, received int
	min, mean      float64
}

func (p pinged) loss() float64 { return 1 - float64(p.received)/float64(p.sent) }

var (
	pingCounts = regexp.MustCompile(`(\d+) packets transmitted, (\d+) received`)
	pingTimes  = regexp.MustCompile(`= ([\d.]+)/([\d.]+)/`)
)

// ping sends so many echo requests, 20 ms apart unless the flags say otherwise, and gives the last a second to return.
func (l *liveLab) ping(from, to string, count int, flags ...string) pinged {
	l.t.Helper()
	return readPing(l.on(from, slices.Concat([]string{"ping", "-qn", "-W", "1", "-i", "0.02", "-c", strconv.Itoa(count)}, flags, []string{to})...))
}

func readPing(done finished) (p pinged) {
	done.t.Helper()
	counts := pingCounts.FindStringSubmatch(done.stdout)
	if counts == nil {
		done.t.Fatalf("%s:\n%s%s", done.command, done.stdout, done.stderr)
	}
	p.sent, _ = strconv.Atoi(counts[1])
	p.received, _ = strconv.Atoi(counts[2])
	if times := pingTimes.FindStringSubmatch(done.stdout); times != nil {
		p.min, _ = strconv.ParseFloat(times[1], 64)
		p.mean, _ = strconv.ParseFloat(times[2], 64)
	}
	return p
}

// wantReplies ends the test unless so many pings are answered. Unlike ping, it waits for late ones.
func (l *liveLab) wantReplies(from, to string, count int, flags ...string) {
	l.t.Helper()
	l.on(from, slices.Concat([]string{"ping", "-qn", "-w", "20", "-i", "0.1", "-c", strconv.Itoa(count)}, flags, []string{to})...).ok()
}

// iperfServer starts a server for one test, which reports in JSON.
func (l *liveLab) iperfServer(node string) *process {
	l.t.Helper()
	server := l.start(node, "iperf3", "--server", "--one-off", "--json")
	l.awaitPort(node, "tcp", 5201)
	return server
}

// iperf runs a test with the client's flags, and returns the kbit/s that the server received: the median of its
// intervals, which leaves out the start, the end and any hiccup of the host.
func (l *liveLab) iperf(from, to string, flags ...string) float64 {
	l.t.Helper()
	server := l.iperfServer(to)
	l.on(from, append([]string{"iperf3", "--client", to}, flags...)...).ok()
	report := decode[struct {
		Intervals []struct {
			Sum struct {
				Seconds float64
				Rate    float64 `json:"bits_per_second"`
			}
		}
	}](l.t, server.wait().ok())
	var rates []float64
	for _, interval := range report.Intervals {
		if interval.Sum.Seconds > 0.9 {
			rates = append(rates, interval.Sum.Rate/1000)
		}
	}
	if len(rates) == 0 {
		l.t.Fatal("iperf3 reported no whole second")
	}
	slices.Sort(rates)
	return rates[len(rates)/2]
}

// flood starts 8 Mbit/s of UDP towards an iperfServer, until the test ends.
func (l *liveLab) flood(from, to string) {
	l.t.Helper()
	l.start(from, "iperf3", "--client", to, "--udp", "--bitrate", "8M", "--time", "600")
}

// tcpdump captures a node's device to a file, and returns once it does.
func (l *liveLab) tcpdump(node, file, filter string) *process {
	l.t.Helper()
	p := l.start(node, "tcpdump", "-Z", "root", "-U", "--immediate-mode", "-s", "256", "-i", "manet0", "-w", file, filter)
	p.awaitOutput("listening on")
	return p
}

// heard is a call as captures at its two ends show it.
type heard struct {
	spoilt float64 // the share of packets lost, or later than 150 ms
	delay  float64 // the mean of those that arrived, in ms
}

// sippCall makes a call of 7 s of G.711 to port 6000, with no DSCP. Once the sound has begun it calls meanwhile, if that
// is not nil. The first 2 s are left out of the result.
func (l *liveLab) sippCall(from, to string, meanwhile func()) (h heard) {
	l.t.Helper()
	const packets, leftOut, late = 236, 70, 150 * time.Millisecond
	if err := os.Symlink("/usr/share/sip-tester", filepath.Join(l.dir, "pcap")); !errors.Is(err, fs.ErrExist) {
		must(l.t, err)
	}
	near, far := l.address(from), l.address(to)
	l.awaitPath(from, to)
	filter := "src " + near + " and udp dst port 6000 and greater 200"
	programs := []*process{
		l.tcpdump(from, "sent.pcap", filter), l.tcpdump(to, "received.pcap", filter),
		l.start(to, "sipp", "-sn", "uas", "-i", far, "-mi", far, "-rtp_echo", "-m", "1", "-nostdin"),
	}
	l.awaitPort(to, "udp", 5060)
	programs = append(programs, l.start(from, "sipp", "-sn", "uac_pcap", far, "-i", near, "-mi", near, "-m", "1", "-nostdin"))
	eventually(l.t, "the call has sound", func() bool { return len(l.rtp("received.pcap")) > 10 })
	if meanwhile != nil {
		meanwhile()
	}
	eventually(l.t, "the call is over", func() bool { return len(l.rtp("sent.pcap")) >= packets })
	time.Sleep(2 * late)
	for _, p := range programs {
		p.signal(syscall.SIGKILL)
	}

	sent, arrivals, arrived := l.rtp("sent.pcap")[leftOut:], map[uint16]time.Time{}, 0.0
	for _, p := range l.rtp("received.pcap") {
		arrivals[p.number] = p.at
	}
	for _, p := range sent {
		at, ok := arrivals[p.number]
		if ok {
			h.delay, arrived = h.delay+at.Sub(p.at).Seconds()*1000, arrived+1
		}
		if !ok || at.Sub(p.at) > late {
			h.spoilt++
		}
	}
	return heard{h.spoilt / float64(len(sent)), h.delay / max(arrived, 1)}
}

type rtpPacket struct {
	number uint16
	at     time.Time
}

// rtp reads a capture of RTP over IPv4 as far as it has been written.
func (l *liveLab) rtp(file string) (packets []rtpPacket) {
	f, err := os.Open(filepath.Join(l.dir, file))
	must(l.t, err)
	defer f.Close()
	for reader, err := pcapgo.NewReader(f); err == nil; {
		data, info, err := reader.ReadPacketData()
		if err != nil {
			break
		}
		const sequenceAt = 20 + 8 + 2
		packets = append(packets, rtpPacket{binary.BigEndian.Uint16(data[sequenceAt:]), info.Timestamp})
	}
	return packets
}

// baresipCall makes a call of G.711 both ways, marked EF, to port 7000. It calls meanwhile, if that is not nil, once the
// call is established, and returns when the caller has hung up. The flows are in the lab's stats.
func (l *liveLab) baresipCall(from, to string, length time.Duration, meanwhile func()) {
	l.t.Helper()
	phone, err := filepath.Abs("../scripts/examples/phone.sh")
	must(l.t, err)
	l.start(to, phone, "600")
	l.awaitPort(to, "udp", 5060)
	caller := l.start(from, phone, strconv.Itoa(int(length.Seconds())), to)
	caller.awaitOutput("Call established")
	if meanwhile != nil {
		meanwhile()
	}
	caller.wait().ok()
}
