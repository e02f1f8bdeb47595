package lab_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"time"

	"github.com/manet/manet/lab"
	"github.com/manet/manet/scenario"
)

// Package net/http over three hops.
func Example() {
	l, err := lab.Start(context.Background(), &scenario.Scenario{
		Topology: scenario.Topology{Type: scenario.Chain, Count: 4},
	}, lab.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer l.Close()

	listener, err := l.Node("n4").Listen("tcp", ":80")
	if err != nil {
		log.Fatal(err)
	}
	server := http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "hello") })}
	go func() { _ = server.Serve(listener) }()
	defer server.Close()

	client := http.Client{Transport: &http.Transport{DialContext: l.Node("n1").DialContext, DisableKeepAlives: true}}
	response, err := client.Get("http://n4/")
	if err != nil {
		log.Fatal(err)
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	fmt.Printf("%s, over %v hops\n", body, l.Results().Flow("n1-n4:tcp/80").Hops)
	// Output: hello, over 3 hops
}

// Real programs see a link change at once.
func ExampleNode_Command() {
	l, err := lab.Start(context.Background(), &scenario.Scenario{
		Nodes: []scenario.Node{{Name: "base"}, {Name: "rover", At: scenario.Point{100, 0}}},
	}, lab.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer l.Close()

	fmt.Println("near:", l.Node("base").Command("ping", "-c", "1", "rover").Run())
	if err := l.Node("rover").Move(scenario.Point{900, 0}, 0); err != nil {
		log.Fatal(err)
	}
	fmt.Println("far:", l.Node("base").Command("ping", "-c", "1", "-W", "0.1", "rover").Run())
	// Output:
	// near: <nil>
	// far: exit status 1
}

func ExampleLab_Link() {
	l, err := lab.Start(context.Background(), &scenario.Scenario{
		Topology: scenario.Topology{Type: scenario.Chain, Count: 2},
	}, lab.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer l.Close()
	if err := l.Link("n1", "n2", scenario.Impairment{Delay: new(20 * time.Millisecond)}); err != nil {
		log.Fatal(err)
	}

	began := time.Now()
	_, err = l.Node("n1").Dial("tcp", "n2:80")
	fmt.Println(err)
	fmt.Println("after a round trip of at least 40 ms:", time.Since(began) >= 40*time.Millisecond)
	// Output:
	// dial tcp 10.77.0.2:80: connect: connection refused
	// after a round trip of at least 40 ms: true
}
