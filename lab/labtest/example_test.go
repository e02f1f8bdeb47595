package labtest_test

import (
	"net/http"
	"testing"

	"github.com/manet/manet/lab/labtest"
)

func ExampleParse() {
	// Write this as func TestPing(t *testing.T).
	_ = func(t *testing.T) {
		l := labtest.Parse(t, "topology: {type: chain, count: 4}")
		if output, err := l.Node("n1").Command("ping", "-c", "1", "n4").CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, output)
		}
	}
}

func TestHTTPOverThreeHops(t *testing.T) {
	t.Parallel()
	labtest.SkipIfUnable(t)
	l := labtest.Parse(t, "{topology: {type: chain, count: 4}, medium: {frame_loss: 10%, delay: 2ms}}")

	listener, err := l.Node("n4").Listen("tcp", ":80")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	go func() { _ = http.Serve(listener, http.NotFoundHandler()) }()

	client := http.Client{Transport: &http.Transport{DialContext: l.Node("n1").DialContext}}
	if response, err := client.Head("http://n4/"); err != nil || response.StatusCode != http.StatusNotFound {
		t.Fatal(response, err)
	}
}
