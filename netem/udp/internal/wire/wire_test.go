package wire

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

var (
	key, otherKey = &Key{1}, &Key{2}
	challenge     = Challenge{Nonce{3}, Cookie{4}}
	hello         = Hello{challenge.Nonce, challenge.Cookie, "a"}
)

func TestHandshakeSurvives(t *testing.T) {
	for _, name := range []string{"a", strings.Repeat("x", MaxName)} {
		want := Hello{challenge.Nonce, challenge.Cookie, name}
		if got, err := ParseHello(key, want.Datagram(key)); got != want || err != nil {
			t.Errorf("got %+v, %v", got, err)
		}
	}
	if got, err := ParseChallenge(key, challenge.Datagram(key)); got != challenge || err != nil {
		t.Errorf("got %+v, %v", got, err)
	}
	for cause, authentic := range map[Cause]bool{WrongVersion: false, WrongKey: false, UnknownName: true, NameTaken: true} {
		want := Refusal{challenge.Nonce, cause, Version, authentic}
		if got, err := ParseRefusal(key, want.Datagram(key)); got != want || err != nil {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
	}
}

func TestNoAnswerIsLongerThanAHello(t *testing.T) {
	shortest := len(hello.Datagram(key))
	if len(challenge.Datagram(key)) >= shortest || len(Refusal{}.Datagram(key)) >= shortest {
		t.Error("an answer could amplify a flood")
	}
	if _, err := ParseHello(key, hello.Datagram(otherKey)[:shortest-1]); !errors.Is(err, ErrJunk) {
		t.Errorf("a short Hello gave %v, and so earns an answer", err)
	}
}

func TestStrangersKeepTheirNonce(t *testing.T) {
	newer := hello.Datagram(key)
	newer[2]++
	for want, d := range map[error][]byte{ErrKey: hello.Datagram(otherKey), ErrVersion: newer} {
		if got, err := ParseHello(key, d); !errors.Is(err, want) || got != (Hello{Nonce: hello.Nonce}) {
			t.Errorf("got %+v, %v; want only the nonce, and %v", got, err, want)
		}
	}
}

func TestEveryBitIsAuthenticated(t *testing.T) {
	for name, c := range map[string]struct {
		datagram []byte
		accepts  func([]byte) bool
	}{
		"hello":     {hello.Datagram(key), func(d []byte) bool { _, err := ParseHello(key, d); return err == nil }},
		"challenge": {challenge.Datagram(key), func(d []byte) bool { _, err := ParseChallenge(key, d); return err == nil }},
		"refusal":   {Refusal{Cause: NameTaken}.Datagram(key), func(d []byte) bool { r, _ := ParseRefusal(key, d); return r.Authentic }},
		"sealed": {Seal(NewSealer(key, challenge, ToNode), Pulse{1, 2}), func(d []byte) bool {
			_, err := NewOpener(key, challenge, ToNode).Open(d)
			return err == nil
		}},
	} {
		if !c.accepts(slices.Clone(c.datagram)) {
			t.Errorf("%s is refused whole", name)
		}
		for bit := range 8 * len(c.datagram) {
			d := slices.Clone(c.datagram)
			d[bit/8] ^= 1 << (bit % 8)
			if c.accepts(d) || c.accepts(slices.Clone(c.datagram[:bit/8])) {
				t.Errorf("%s is accepted with bit %d changed, or cut there", name, bit)
			}
		}
	}
}

func TestSealedDatagramsOpenOnceAndInOnePlace(t *testing.T) {
	sealer := NewSealer(key, challenge, ToNode)
	first, second := slices.Clone(Seal(sealer, Bye{true})), slices.Clone(Seal(sealer, Pulse{7, 8}))
	for name, o := range map[string]*Opener{
		"key":       NewOpener(otherKey, challenge, ToNode),
		"direction": NewOpener(key, challenge, ToMedium),
		"session":   NewOpener(key, Challenge{Nonce{9}, challenge.Cookie}, ToNode),
	} {
		if _, err := o.Open(slices.Clone(first)); !errors.Is(err, ErrKey) {
			t.Errorf("another %s: %v", name, err)
		}
	}
	o := NewOpener(key, challenge, ToNode)
	if got, err := o.Open(slices.Clone(second)); err != nil || got.Pulse != (Pulse{7, 8}) {
		t.Errorf("got %+v, %v", got, err)
	}
	if got, err := o.Open(slices.Clone(first)); err != nil || !got.Bye.Rejoin {
		t.Errorf("overtaken: got %+v, %v", got, err)
	}
	for _, d := range [][]byte{first, second} {
		if _, err := o.Open(d); !errors.Is(err, ErrReplay) {
			t.Errorf("again: %v", err)
		}
	}
}

func TestMessagesSurviveAnyOrderAndRepeats(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(0, 40).Draw(t, "parts")*partLen + rapid.SampledFrom([]int{0, 1, 700, partLen - 1}).Draw(t, "more")
		message := make([]byte, size)
		for i := range message {
			message[i] = byte(i % 251)
		}
		sealer, opener := NewSealer(key, challenge, ToNode), NewOpener(key, challenge, ToNode)
		var a Assembler
		var got []byte
		var stale []Part
		for turn, rest, more := ^Turn(0), message, true; more; turn++ {
			var burst Burst
			burst, rest = Cut(turn, rest)
			parts := slices.Collect(burst.Parts)
			a.Expect(turn)
			complete := 0
			for _, p := range rapid.Permutation(slices.Concat(parts, parts, stale)).Draw(t, "order") {
				d := Seal(sealer, p)
				opened, err := opener.Open(d)
				if err != nil || len(d)+40+8 > 1500 {
					t.Fatalf("%d bytes: %v", len(d), err)
				}
				if b, ok := a.Add(opened.Part); ok {
					complete++
					got, more = append(got, b.Data...), b.More
				}
			}
			if complete != 1 {
				t.Fatalf("complete %d times", complete)
			}
			stale = parts
		}
		if !bytes.Equal(got, message) {
			t.Fatalf("%d bytes came out of %d, or others", len(got), len(message))
		}
	})
}

// FuzzDatagram is what anyone can send.
func FuzzDatagram(f *testing.F) {
	f.Add(hello.Datagram(otherKey))
	f.Add(challenge.Datagram(otherKey))
	f.Add(Refusal{Cause: NameTaken}.Datagram(otherKey))
	f.Add(Seal(NewSealer(otherKey, challenge, ToNode), Part{Count: 1}))
	opener := NewOpener(key, challenge, ToNode)
	f.Fuzz(func(t *testing.T, d []byte) {
		_, helloErr := ParseHello(key, d)
		_, challengeErr := ParseChallenge(key, d)
		refusal, _ := ParseRefusal(key, d)
		_, openErr := opener.Open(slices.Clone(d))
		if helloErr == nil || challengeErr == nil || refusal.Authentic || openErr == nil {
			t.Errorf("%x passed without the key", d)
		}
	})
}

// FuzzPayload is what a holder of the key can send.
func FuzzPayload(f *testing.F) {
	f.Add(uint8(KindPart), Part{1, 0, 2, false, make([]byte, partLen)}.append(nil), Part{1, 1, 2, true, []byte{1}}.append(nil))
	f.Add(uint8(KindPulse), Pulse{}.append(nil), Bye{}.append(nil))
	f.Fuzz(func(t *testing.T, kind uint8, first, second []byte) {
		var a Assembler
		a.Expect(1)
		size := 0
		for _, b := range [][]byte{first, second} {
			if opened, err := parsePayload(Kind(kind), b); err == nil && opened.Kind == KindPart {
				size += len(opened.Part.Data)
				if burst, ok := a.Add(opened.Part); ok && len(burst.Data) > size {
					t.Errorf("%d bytes came out of %d", len(burst.Data), size)
				}
			}
		}
	})
}
