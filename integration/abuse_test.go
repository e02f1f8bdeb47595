package integration

import (
	"encoding/binary"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// pour calls send so many times, and waits for the lab whenever the kernel's queue could be full.
func (l *liveLab) pour(node string, count int, send func(i int)) {
	var devices *os.File
	l.inside(node, func() (err error) { devices, err = os.Open("/proc/thread-self/net/dev"); return err })
	defer devices.Close()
	taken := func() int { // packets that the lab has read
		table := make([]byte, 4096)
		n, _ := devices.ReadAt(table, 0)
		_, row, _ := strings.Cut(string(table[:n]), "manet0:")
		packets, _ := strconv.Atoi(strings.Fields(row)[9])
		return packets
	}
	for i := 0; i < count; {
		before, burst := taken(), min(1000, count-i)
		for range burst {
			send(i)
			i++
		}
		for end := time.Now().Add(patience); taken() < before+burst; time.Sleep(200 * time.Microsecond) {
			if time.Now().After(end) {
				l.t.Fatalf("the lab has stopped reading, after %d packets", i)
			}
		}
	}
}

// wantBounded ends the test if the lab's memory after many more packets is much above what it was after the first.
func (l *liveLab) wantBounded(first, more func()) {
	l.t.Helper()
	first()
	before := residentMB(l.t, l.pid)
	more()
	if after := residentMB(l.t, l.pid); after > before+30 {
		l.t.Errorf("the lab has grown from %.0f to %.0f MB", before, after)
	}
	l.awaitPath("n1", "n3")
	wantAccounted(l.t, l.stats())
}

func TestMillionShortFlows(t *testing.T) {
	t.Parallel()
	l := up(t, chain(3))
	const ports = 50000
	flows := func(sockets, firstPort int) {
		for s := range sockets {
			var conn *net.UDPConn
			l.inside("n1", func() (err error) { conn, err = net.ListenUDP("udp4", &net.UDPAddr{Port: firstPort + s}); return err })
			l.pour("n1", ports, func(i int) {
				_, err := conn.WriteToUDPAddrPort([]byte("hello"), netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, 77, 0, 3}), uint16(1+i)))
				must(t, err)
			})
			conn.Close()
		}
	}
	l.wantBounded(func() { flows(4, 1000) }, func() { flows(16, 2000) })
	sent := 0
	for _, f := range l.stats().Flows {
		sent += f.Sent
	}
	if sent < 20*ports {
		t.Errorf("the results count %d packets", sent)
	}
}

func TestAnyBytesIntoADevice(t *testing.T) {
	t.Parallel()
	for _, routing := range []string{"static", "none"} {
		t.Run(routing, func(t *testing.T) {
			l, random := up(t, chain(3), "--routing", routing), rand.New(rand.NewPCG(1, 2))
			if routing == "none" {
				l.on("n1", "ip", "route", "add", "10.77.0.3", "via", "10.77.0.2").ok()
				l.on("n3", "ip", "route", "add", "10.77.0.1", "via", "10.77.0.2").ok()
			}
			var socket int
			l.inside("n1", func() error {
				device, err := net.InterfaceByName("manet0")
				if err == nil {
					socket, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
				}
				if err == nil {
					err = unix.Bind(socket, &unix.SockaddrLinklayer{Ifindex: device.Index})
				}
				return err
			})
			defer unix.Close(socket)
			junk := func() {
				l.pour("n1", 40000, func(int) {
					_, err := unix.Write(socket, mangled(random))
					must(t, err)
				})
			}
			l.wantBounded(junk, func() { junk(); junk() })
		})
	}
}

// mangled returns random bytes, most often under the start of an IP header from n1 to n3, so that they get further.
func mangled(random *rand.Rand) []byte {
	b := make([]byte, 48+random.IntN([]int{20, 1452}[random.IntN(2)]))
	for i := range min(len(b), 80) {
		b[i] = byte(random.Uint32())
	}
	proto := []byte{0, 1, 6, 17, 43, 44, 58, 60}[random.IntN(8)]
	switch random.IntN(3) {
	case 0:
		b[0], b[9] = 0x45, proto
		binary.BigEndian.PutUint16(b[2:], uint16(len(b)))
		copy(b[12:], []byte{10, 77, 0, 1, 10, 77, 0, 3})
	case 1:
		b[0], b[6] = 0x60, proto
		binary.BigEndian.PutUint16(b[4:], uint16(len(b)-40))
		copy(b[8:], net.ParseIP("fd77::1"))
		copy(b[24:], net.ParseIP("fd77::3"))
	}
	b[random.IntN(12)] ^= byte(random.IntN(2) << random.IntN(8))
	if random.IntN(8) == 0 {
		return b[:14+random.IntN(30)]
	}
	return b
}
