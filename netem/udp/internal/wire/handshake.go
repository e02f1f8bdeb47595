package wire

import (
	"crypto/hmac"
	"crypto/sha256"
)

// Nonce is drawn by a node each time that it sets out to join. Answers echo it.
type Nonce [16]byte

// Cookie is the medium's challenge. A Hello that returns it cannot be a recording.
type Cookie [16]byte

const (
	nonceEnd  = prefixLen + len(Nonce{})
	cookieEnd = nonceEnd + len(Cookie{})

	challengeLen = cookieEnd + tagLen
	refusalLen   = nonceEnd + 1 + tagLen
)

// MaxName is the length of the longest node name in a Hello.
const MaxName = 255

// Hello asks to join as a node. It is longer than any answer, so nobody can use a medium to amplify a flood.
type Hello struct {
	Nonce  Nonce
	Cookie Cookie // zero until the medium has sent one
	Name   string
}

// Datagram returns the signed Hello.
func (h Hello) Datagram(key *Key) []byte {
	d := append(appendPrefix(nil, KindHello), h.Nonce[:]...)
	return sign(key, append(append(d, h.Cookie[:]...), h.Name...))
}

// ParseHello reads a Hello. With ErrVersion and ErrKey it still returns the nonce, for a Refusal.
func ParseHello(key *Key, d []byte) (Hello, error) {
	kind, err := KindOf(d)
	if kind != KindHello || len(d) <= challengeLen {
		return Hello{}, ErrJunk
	}
	h := Hello{Nonce: Nonce(d[prefixLen:nonceEnd])}
	switch {
	case err != nil:
		return h, err
	case len(d) > challengeLen+MaxName:
		return Hello{}, ErrJunk
	case !signed(key, d):
		return h, ErrKey
	}
	h.Cookie, h.Name = Cookie(d[nonceEnd:cookieEnd]), string(d[cookieEnd:len(d)-tagLen])
	return h, nil
}

// Challenge answers a Hello that lacks the right cookie.
type Challenge struct {
	Nonce  Nonce
	Cookie Cookie
}

// Datagram returns the signed Challenge.
func (c Challenge) Datagram(key *Key) []byte {
	return sign(key, append(append(appendPrefix(nil, KindChallenge), c.Nonce[:]...), c.Cookie[:]...))
}

// ParseChallenge reads a Challenge.
func ParseChallenge(key *Key, d []byte) (Challenge, error) {
	if kind, err := KindOf(d); err != nil || kind != KindChallenge || len(d) != challengeLen {
		return Challenge{}, ErrJunk
	}
	if !signed(key, d) {
		return Challenge{}, ErrKey
	}
	return Challenge{Nonce(d[prefixLen:nonceEnd]), Cookie(d[nonceEnd:cookieEnd])}, nil
}

// Cause is why a Hello is refused.
type Cause uint8

// The causes.
const (
	WrongVersion Cause = iota + 1
	WrongKey
	UnknownName
	NameTaken
)

// Refusal answers a Hello that is not let in. Its layout is the same in all versions.
type Refusal struct {
	Nonce Nonce
	Cause Cause

	// ParseRefusal sets these.
	Version   uint8 // the medium's
	Authentic bool
}

// Datagram returns the Refusal. One for a stranger is not signed: the signature would let it try keys at leisure.
func (r Refusal) Datagram(key *Key) []byte {
	d := append(append(appendPrefix(nil, KindRefusal), r.Nonce[:]...), byte(r.Cause))
	if r.Cause == WrongVersion || r.Cause == WrongKey {
		return append(d, make([]byte, tagLen)...)
	}
	return sign(key, d)
}

// ParseRefusal reads a Refusal of any version, signed or not.
func ParseRefusal(key *Key, d []byte) (Refusal, error) {
	if kind, _ := KindOf(d); kind != KindRefusal || len(d) != refusalLen {
		return Refusal{}, ErrJunk
	}
	return Refusal{Nonce(d[prefixLen:nonceEnd]), Cause(d[nonceEnd]), d[2], signed(key, d)}, nil
}

// NewCookie returns the cookie for a Hello. The secret is the medium's own, and the context is all that must not
// change between the challenge and its return.
func NewCookie(secret *Key, nonce Nonce, context string) Cookie {
	return Cookie(signature(secret, append(nonce[:], context...)))
}

func signature(key *Key, b []byte) []byte {
	h := hmac.New(sha256.New, key[:])
	h.Write(b)
	return h.Sum(nil)[:tagLen]
}

func sign(key *Key, d []byte) []byte { return append(d, signature(key, d)...) }

func signed(key *Key, d []byte) bool {
	return hmac.Equal(d[len(d)-tagLen:], signature(key, d[:len(d)-tagLen]))
}
