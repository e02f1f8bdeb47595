package wire

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"math"

	"github.com/pion/transport/v3/replaydetector"
)

// SessionID names a session in its sealed datagrams.
type SessionID uint64

// Session returns the id of the session that the cookie opens.
func (c Cookie) Session() SessionID { return SessionID(binary.BigEndian.Uint64(c[:])) }

// Direction is the way that a datagram travels. Each has its own key, so none can be sent back to its sender.
type Direction string

// The directions.
const (
	ToNode   Direction = "manet to node"
	ToMedium Direction = "manet to medium"
)

const (
	sessionEnd = prefixLen + 8
	headerLen  = sessionEnd + 8 // then the counter
	ivLen      = 12             // GCM's nonce is the end of the header

	maxPayload = MaxDatagram - headerLen - tagLen

	// replayWindow is how far a datagram may be overtaken. One that comes later still is as good as lost.
	replayWindow = 256
)

func newAEAD(key *Key, c Challenge, way Direction) cipher.AEAD {
	secret, err := hkdf.Key(sha256.New, key[:], append(c.Nonce[:], c.Cookie[:]...), string(way), len(key))
	if err != nil {
		panic(err) // only for a length that SHA-256 cannot give
	}
	block, err := aes.NewCipher(secret)
	if err != nil {
		panic(err) // only for a length that AES does not take
	}
	aead, err := cipher.NewGCM(block)
	if err != nil {
		panic(err) // only for a cipher other than AES
	}
	return aead
}

// Sealer seals the datagrams of one direction of a session. There must be no second one: it would repeat counters.
type Sealer struct {
	aead    cipher.AEAD
	session SessionID
	counter uint64
	buffer  [MaxDatagram]byte
}

// NewSealer returns the Sealer of the session that a challenge opened.
func NewSealer(key *Key, c Challenge, way Direction) *Sealer {
	return &Sealer{aead: newAEAD(key, c, way), session: c.Cookie.Session()}
}

// Payload is what a sealed datagram holds: a Part, a Pulse or a Bye.
type Payload interface {
	kind() Kind
	append([]byte) []byte
}

// Seal returns a datagram, which is valid until the next call.
func Seal[P Payload](s *Sealer, p P) []byte {
	s.counter++
	header := binary.BigEndian.AppendUint64(appendPrefix(s.buffer[:0], p.kind()), uint64(s.session))
	header = binary.BigEndian.AppendUint64(header, s.counter)
	plain := p.append(header)[headerLen:]
	return s.buffer[:headerLen+len(s.aead.Seal(plain[:0], header[headerLen-ivLen:], plain, header))]
}

// SessionOf returns the session that a sealed datagram claims to be of.
func SessionOf(d []byte) (SessionID, error) {
	kind, err := KindOf(d)
	if err != nil {
		return 0, err
	}
	if kind < KindPart || len(d) < headerLen+tagLen {
		return 0, ErrJunk
	}
	return SessionID(binary.BigEndian.Uint64(d[prefixLen:])), nil
}

// Opener opens the datagrams of one direction of a session, each at most once.
type Opener struct {
	aead   cipher.AEAD
	replay replaydetector.ReplayDetector
}

// NewOpener returns the Opener of the session that a challenge opened.
func NewOpener(key *Key, c Challenge, way Direction) *Opener {
	return &Opener{newAEAD(key, c, way), replaydetector.New(replayWindow, math.MaxUint64)}
}

// Opened is an authentic datagram. Kind says which of the other fields is set.
type Opened struct {
	Kind  Kind
	Part  Part
	Pulse Pulse
	Bye   Bye
}

// Open checks and decrypts d in place.
func (o *Opener) Open(d []byte) (Opened, error) {
	if _, err := SessionOf(d); err != nil {
		return Opened{}, err
	}
	header, sealed := d[:headerLen], d[headerLen:]
	plain, err := o.aead.Open(sealed[:0], header[headerLen-ivLen:], sealed, header)
	if err != nil {
		return Opened{}, ErrKey
	}
	accept, fresh := o.replay.Check(binary.BigEndian.Uint64(header[sessionEnd:]))
	if !fresh {
		return Opened{}, ErrReplay
	}
	accept()
	return parsePayload(Kind(header[3]), plain)
}

func parsePayload(kind Kind, b []byte) (Opened, error) {
	switch {
	case kind == KindPart:
		part, err := parsePart(b)
		return Opened{Kind: kind, Part: part}, err
	case kind == KindPulse && len(b) == 16:
		return Opened{Kind: kind, Pulse: Pulse{binary.BigEndian.Uint64(b), binary.BigEndian.Uint64(b[8:])}}, nil
	case kind == KindBye && len(b) == 1:
		return Opened{Kind: kind, Bye: Bye{b[0] != 0}}, nil
	}
	return Opened{}, ErrJunk
}

// Pulse says that its sender is alive. A node's also counts its device's packets since it started, so that a later
// pulse makes up for a lost one.
type Pulse struct {
	Read    uint64 // and ready to be given a time
	Dropped uint64 // by the kernel
}

func (Pulse) kind() Kind { return KindPulse }

func (p Pulse) append(b []byte) []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(b, p.Read), p.Dropped)
}

// Bye ends a session.
type Bye struct {
	Rejoin bool // the medium has given the node up, and will let it join afresh
}

func (Bye) kind() Kind { return KindBye }

func (y Bye) append(b []byte) []byte { return append(b, flag(y.Rejoin)) }

func flag(set bool) byte {
	if set {
		return 1
	}
	return 0
}
