// Package document reads YAML and JSON into one plain tree that remembers its lines, within limits of size and depth.
// Scalars stay as they were written: what they mean is up to the key that they stand under.
package document

import (
	"encoding/json"
	"strconv"
	"strings"

	"github.com/manet/manet/scenario/internal/textfile"
)

// The limits of a document. The last two hold with every alias written out.
const (
	MaxDepth  = 32
	MaxValues = 500_000
	maxText   = 32 << 20
)

// Kind is the shape of a value.
type Kind uint8

// The kinds.
const (
	Null Kind = iota
	Scalar
	List
	Map
)

// Value is a part of a document.
type Value struct {
	Kind     Kind
	Line     int
	Override string   // the KEY=VALUE that put it here, if the file did not
	Key      string   // under which it stands in a map, as written
	Text     string   // of a scalar
	Items    []*Value // of a list or a map
}

// Fold returns the spelling of a key that all its variants share: Frame-Loss is frame_loss.
func Fold(key string) string { return folding.Replace(strings.ToLower(strings.TrimSpace(key))) }

var folding = strings.NewReplacer("-", "_", " ", "_")

// Get returns a map's value under a folded key, or a list's at an index, or nil. So does a nil value.
func (v *Value) Get(key string) *Value {
	switch {
	case v == nil:
	case v.Kind == List:
		if i, err := strconv.Atoi(key); err == nil && i >= 0 && i < len(v.Items) {
			return v.Items[i]
		}
	default:
		for _, item := range v.Items {
			if item.Key == key || Fold(item.Key) == key {
				return item
			}
		}
	}
	return nil
}

// Given reports whether there is a value, and it is not null.
func (v *Value) Given() bool { return v != nil && v.Kind != Null }

// Parse reads decoded text. Its errors are of the type *textfile.Error.
func Parse(text string) (*Value, error) {
	if strings.HasPrefix(strings.TrimSpace(text), "{") && json.Valid([]byte(text)) {
		return ParseJSON(text)
	}
	return parseYAML(text)
}

// budget counts what a document has used of its limits.
type budget struct{ values, text int }

func (b *budget) spend(v *Value, depth int) error {
	b.values++
	b.text += len(v.Text)
	switch {
	case depth > MaxDepth:
		return tooDeep(v.Line)
	case b.values > MaxValues:
		return tooMany(v.Line)
	case b.text > maxText:
		return textfile.Errorf(v.Line, "with its aliases written out, the text passes the limit of %d MiB", maxText>>20)
	}
	return nil
}

func tooDeep(line int) error {
	return textfile.Errorf(line, "nesting is deeper than the limit of %d levels", MaxDepth)
}

func tooMany(line int) error {
	return textfile.Errorf(line, "there are more values than the limit of %d, counting those that aliases repeat", MaxValues)
}
