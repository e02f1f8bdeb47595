package tun_test

import (
	"errors"
	"net"
	"os"
	"runtime"
	"syscall"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/manet/manet/tun"
)

func TestDevices(t *testing.T) {
	for name, c := range map[string]struct {
		open   func(string) (*tun.Device, error)
		header int
	}{"TUN": {tun.OpenTUN, 0}, "TAP": {tun.OpenTAP, 14}} {
		t.Run(name, func(t *testing.T) {
			must := func(err error) {
				t.Helper()
				if err != nil {
					t.Fatal(err)
				}
			}
			runtime.LockOSThread() // and so the thread ends with the test, and its namespace with it
			if err := unix.Unshare(unix.CLONE_NEWNET); err != nil && os.Getenv("CI") != "true" {
				t.Skipf("needs root: %v", err)
			} else {
				must(err)
			}
			device, err := c.open("test0")
			must(err)
			if flags, _ := unix.FcntlInt(uintptr(device.Fd()), unix.F_GETFD, 0); flags&unix.FD_CLOEXEC == 0 {
				t.Error("children would inherit the device")
			}
			packet := make([]byte, 2000)
			if _, err := device.Read(packet); !errors.Is(err, syscall.EAGAIN) {
				t.Errorf("reading an idle device: %v", err)
			}

			link, err := netlink.LinkByName("test0")
			must(err)
			address, _ := netlink.ParseAddr("10.77.0.1/16")
			must(errors.Join(netlink.AddrAdd(link, address), netlink.LinkSetUp(link)))
			conn, err := net.ListenUDP("udp4", &net.UDPAddr{Port: 9})
			must(err)
			defer conn.Close()
			_, err = conn.WriteToUDP([]byte("hello"), &net.UDPAddr{IP: net.IPv4(10, 77, 255, 255), Port: 10})
			must(err)
			const headers = 20 + 8
			for n := 0; n != c.header+headers+5; { // past the kernel's own IPv6
				n, err = device.Read(packet)
				must(err)
			}
			if got := string(packet[c.header+headers:][:5]); got != "hello" {
				t.Errorf("read %q", got)
			}
			if n, err := device.Write(packet[:c.header+headers+5]); n != c.header+headers+5 || err != nil {
				t.Errorf("wrote %d bytes: %v", n, err)
			}

			must(device.Close())
			if _, err := netlink.LinkByName("test0"); err == nil {
				t.Error("the device outlived Close")
			}
		})
	}
}
