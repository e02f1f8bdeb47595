package socket

import (
	"net/netip"
	"testing"
	"time"
)

func listen(t *testing.T, open func() (Socket, error)) Socket {
	s, err := open()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

func await(t *testing.T, s Socket) Datagram {
	for range 600 {
		s.Wait(100*time.Millisecond, NoFd)
		if d, ok := s.Receive(); ok {
			return d
		}
	}
	t.Fatal("nothing came")
	return Datagram{}
}

func TestAnAnswerFindsItsWayBack(t *testing.T) {
	server := listen(t, func() (Socket, error) { return Listen(nil, netip.MustParseAddrPort("127.0.0.1:0"), Block) })
	client := listen(t, func() (Socket, error) { return ListenFor(nil, server.Addr()) })
	if _, ok := server.Receive(); ok || !client.Addr().Addr().IsLoopback() {
		t.Fatalf("a datagram from nowhere, or a client on %v", client.Addr())
	}
	if err := client.Send([]byte("ping"), server.Addr()); err != nil {
		t.Fatal(err)
	}
	ping := await(t, server)
	if string(ping.Data) != "ping" || ping.From != client.Addr() {
		t.Fatalf("got %+v", ping)
	}

	// The kernel begins to stamp datagrams a moment after it is asked to.
	const unread = 10 * time.Millisecond
	for range 500 {
		if err := server.Send([]byte("pong"), ping.From); err != nil {
			t.Fatal(err)
		}
		time.Sleep(unread)
		if before, pong := time.Now(), await(t, client); string(pong.Data) == "pong" && pong.At.Before(before.Add(-unread/2)) {
			return
		}
	}
	t.Error("datagrams bear the time when they were read, not when they came")
}
