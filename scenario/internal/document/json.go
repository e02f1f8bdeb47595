package document

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/manet/manet/scenario/internal/textfile"
)

// ParseJSON reads decoded text that must be JSON. Its errors are of the type *textfile.Error.
func ParseJSON(text string) (*Value, error) {
	r := &jsonReader{text: text, decoder: json.NewDecoder(strings.NewReader(text)), line: 1}
	r.decoder.UseNumber()
	v, err := r.value(0)
	if err != nil {
		return nil, err
	}
	if _, err := r.decoder.Token(); !errors.Is(err, io.EOF) {
		return nil, textfile.Errorf(r.lineNow(), "there is more text after the end of the JSON")
	}
	return v, nil
}

type jsonReader struct {
	budget
	text          string
	decoder       *json.Decoder
	counted, line int // the line at that offset
}

func (r *jsonReader) lineNow() int {
	offset := int(r.decoder.InputOffset())
	r.line += strings.Count(r.text[r.counted:offset], "\n")
	r.counted = offset
	return r.line
}

func (r *jsonReader) token() (json.Token, error) {
	t, err := r.decoder.Token()
	switch {
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return nil, textfile.Errorf(r.lineNow(), "the JSON ends too soon")
	case err != nil:
		return nil, textfile.Errorf(r.lineNow(), "this is not valid JSON: %w", err)
	}
	return t, nil
}

func (r *jsonReader) value(depth int) (*Value, error) {
	t, err := r.token()
	if err != nil {
		return nil, err
	}
	v := &Value{Line: r.lineNow()}
	switch t {
	case nil:
	case json.Delim('['):
		v.Kind = List
	case json.Delim('{'):
		v.Kind = Map
	default:
		v.Kind, v.Text = Scalar, fmt.Sprint(t)
	}
	if err := r.spend(v, depth); err != nil || v.Kind < List {
		return v, err
	}
	for r.decoder.More() {
		var key json.Token = ""
		if v.Kind == Map {
			if key, err = r.token(); err != nil {
				return nil, err
			}
		}
		item, err := r.value(depth + 1)
		if err != nil {
			return nil, err
		}
		item.Key, _ = key.(string)
		v.Items = append(v.Items, item)
	}
	_, err = r.token()
	return v, err
}
