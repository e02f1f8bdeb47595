package udp

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"strings"

	"github.com/manet/manet/netem/udp/internal/wire"
)

// Key is the secret of one lab. Whoever has it can join as any node that has no process.
type Key wire.Key

// NewKey returns a random key.
func NewKey() (k Key) {
	rand.Read(k[:])
	return k
}

// MarshalText returns the key as 64 hexadecimal digits.
func (k Key) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, k[:]), nil }

// UnmarshalText reads 64 hexadecimal digits, with any white space around them.
func (k *Key) UnmarshalText(text []byte) error {
	b, err := hex.DecodeString(strings.TrimSpace(string(text)))
	if err != nil || len(b) != len(k) {
		return errors.New("a key is 64 hexadecimal digits") // and the error does not show any of it
	}
	if Key(b) == (Key{}) {
		return errNoKey
	}
	*k = Key(b)
	return nil
}

var errNoKey = errors.New("a key of zeros is no secret")
