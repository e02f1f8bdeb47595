package lab_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/manet/manet/lab"
	"github.com/manet/manet/lab/labtest"
	"github.com/manet/manet/scenario"
)

func TestMain(m *testing.M) {
	if err := lab.CheckHost(context.Background()); err != nil && os.Getenv("CI") != "true" {
		fmt.Println("skipping the examples, which need root or user namespaces:", err)
		_ = flag.Set("test.skip", "^Example")
	}
	m.Run()
}

func pair() *scenario.Scenario {
	return &scenario.Scenario{Topology: scenario.Topology{Type: scenario.Chain, Count: 2}}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want one with %q", err, text)
	}
}

func TestTwentyLabsLeaveTheProcessAsItWas(t *testing.T) {
	labtest.SkipIfUnable(t)
	count := func(dir string) int {
		entries, err := os.ReadDir("/proc/self/" + dir)
		must(t, err)
		return len(entries)
	}
	cycle := func() {
		s := pair()
		s.Apps = []scenario.App{{Node: "n1", Run: "sleep 600", Background: true}}
		l, err := lab.Start(t.Context(), s, lab.Options{Name: fmt.Sprint("cycle", os.Getpid()), Out: t.TempDir(), Pcap: t.TempDir() + "/air"})
		must(t, err)
		_, err = l.Node("n1").Dial("tcp", "n2:1")
		wantError(t, err, "refused")
		must(t, l.Close())
	}
	cycle()
	goroutines, files, threads := goleak.IgnoreCurrent(), count("fd"), count("task")
	defer debug.SetGCPercent(debug.SetGCPercent(-1)) // the collector would close what we had lost
	for range 20 {
		cycle()
	}
	goleak.VerifyNone(t, goroutines)
	if now := count("fd"); now > files {
		t.Errorf("%d descriptors have become %d", files, now)
	}
	// The runtime keeps as many threads as were ever blocked at once.
	if now := count("task"); now > threads+runtime.GOMAXPROCS(0)+12 {
		t.Errorf("%d threads have become %d", threads, now)
	}
}

func TestDatagrams(t *testing.T) {
	labtest.SkipIfUnable(t)
	for _, c := range []struct{ network, listen, dial, from string }{
		{"udp", ":7", "n2:7", "10.77.0.1"},
		{"udp4", "n2:7", "10.77.0.2:7", "10.77.0.1"},
		{"udp6", "n2:7", "N2:7", "fd77::1"},
		{"udp", ":7", "[fe80::2%manet0]:7", "fe80::1"},
		{"udp", ":7", "10.77.255.255:7", "10.77.0.1"},
	} {
		t.Run(c.dial, func(t *testing.T) {
			t.Parallel()
			l := labtest.Start(t, pair())
			server, err := l.Node("n2").ListenPacket(c.network, c.listen)
			must(t, err)
			defer server.Close()
			client, err := l.Node("n1").Dial(c.network, c.dial)
			must(t, err)
			defer client.Close()
			_, err = client.Write([]byte("hello"))
			must(t, err)
			must(t, server.SetReadDeadline(time.Now().Add(time.Minute)))
			data := make([]byte, 100)
			n, from, err := server.ReadFrom(data)
			must(t, err)
			if udp, ok := from.(*net.UDPAddr); !ok || udp.IP.String() != c.from || string(data[:n]) != "hello" {
				t.Errorf("got %q from %v", data[:n], from)
			}
		})
	}
}

func TestDialHeedsItsContextAndPowerChanges(t *testing.T) {
	labtest.SkipIfUnable(t)
	l := labtest.Start(t, pair())
	listener, err := l.Node("n2").Listen("tcp", ":80")
	must(t, err)
	defer listener.Close()
	must(t, l.Node("n1").Stop())
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := l.Node("n1").DialContext(ctx, "tcp", "n2:80"); err == nil || l.Status().Nodes[0].On {
		t.Error("a node that is off has made a connection")
	}
	must(t, l.Node("n1").Start())
	conn, err := l.Node("n1").Dial("tcp", "n2:80")
	must(t, err)
	conn.Close()
}

func TestMistakesAreNamed(t *testing.T) {
	labtest.SkipIfUnable(t)
	_, err := lab.Start(t.Context(), &scenario.Scenario{}, lab.Options{})
	if _, ok := errors.AsType[*scenario.Error](err); !ok {
		t.Errorf("an empty scenario gave %v", err)
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := lab.Start(cancelled, pair(), lab.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled start gave %v", err)
	}

	l := labtest.Start(t, pair())
	_, err = lab.Start(t.Context(), pair(), lab.Options{Name: l.Name()})
	wantError(t, err, "already running")
	wantError(t, l.Node("n3").Command("true").Run(), `"n3"`)
	wantError(t, l.Node("n3").Stop(), `"n3"`)
	wantError(t, l.Link("n1", "n2", scenario.Impairment{Loss: new(200 * scenario.Percent)}), "100%")
	_, err = l.Node("n1").Dial("tcp", "nowhere.invalid:80")
	wantError(t, err, "no such node")
	_, err = l.Node("n1").Listen("unix", "socket")
	wantError(t, err, "unknown network")

	must(t, l.Close())
	_, err = l.Node("n1").Listen("tcp", ":80")
	wantError(t, err, "has ended")
	wantError(t, l.Node("n1").Stop(), "has ended")
	if output, err := l.Node("n1").Command("true").CombinedOutput(); err == nil || !strings.Contains(string(output), "has ended") {
		t.Errorf("a program in a closed lab: %v, %s", err, output)
	}
	if len(l.Results().Nodes) != 2 {
		t.Error("a closed lab has no results")
	}
}
