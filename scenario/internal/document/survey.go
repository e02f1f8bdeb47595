package document

import (
	"strings"

	"github.com/goccy/go-yaml/token"

	"github.com/manet/manet/scenario/internal/textfile"
)

// The YAML library takes hundreds of bytes for a token, copies the enclosing keys for each, and takes time that grows
// with the square of a map's keys and of the values left empty. These limits are checked before it runs.
const (
	maxMarks     = 250_000
	maxKeys      = 1000
	maxKeyLength = 200    // with the keys that it stands under
	maxOddities  = 10_000 // empty values, anchors and tags
)

// countMarks bounds the tokens by the characters that can start or end one.
func countMarks(text string) error {
	marks, line := 0, 1
	for i := range len(text) {
		if text[i] == '\n' {
			line++
		}
		if strings.IndexByte(",:-[]{}?!&*#'\"|>%.", text[i]) < 0 || text[i] == '.' && i > 0 && text[i-1] != '\n' {
			continue
		}
		if marks++; marks > maxMarks {
			return textfile.Errorf(line, "there are more punctuation marks than YAML's limit of %d; a larger scenario can be JSON", maxMarks)
		}
	}
	return nil
}

// A level is a list or a map that is still open.
type level struct {
	column   int // of its dashes or keys; 0 within brackets
	isMap    bool
	keys     int
	key      int  // length of the present one
	hasValue bool // the present entry of a map in braces has its colon
}

type surveyor struct {
	open     []level
	oddities int
}

func survey(tokens token.Tokens) error {
	var s surveyor
	var before *token.Token
	for _, t := range tokens {
		if t.Type == token.CommentType {
			continue
		}
		if before == nil {
			before = t
		}
		s.see(before, t)
		line := t.Position.Line
		switch {
		case len(s.open) > MaxDepth:
			return tooDeep(line)
		case len(s.open) > 0 && s.open[len(s.open)-1].keys > maxKeys:
			return textfile.Errorf(line, "there are more keys in one place than the limit of %d", maxKeys)
		case t.Type == token.MappingValueType && s.name(before) > maxKeyLength:
			return textfile.Errorf(line, "with those that it stands under, this key is longer than the limit of %d characters", maxKeyLength)
		case s.oddities > maxOddities:
			return textfile.Errorf(line, "there are more empty values, anchors and tags than the limit of %d", maxOddities)
		}
		before = t
	}
	return nil
}

// name records the present key, and returns the length of all that are open.
func (s *surveyor) name(key *token.Token) (length int) {
	s.open[len(s.open)-1].key = len(key.Value)
	for _, l := range s.open {
		length += l.key
	}
	return length
}

func (s *surveyor) see(before, t *token.Token) {
	var flow *level
	if n := len(s.open); n > 0 && s.open[n-1].column == 0 {
		flow = &s.open[n-1]
	}
	switch t.Type {
	case token.AnchorType, token.TagType, token.MappingKeyType, token.DocumentHeaderType, token.DocumentEndType:
		s.oddities++
	case token.SequenceStartType, token.MappingStartType:
		s.open = append(s.open, level{isMap: t.Type == token.MappingStartType})
	case token.CollectEntryType, token.SequenceEndType, token.MappingEndType:
		if flow == nil {
			return
		}
		if before.Type == token.MappingValueType || flow.isMap && !flow.hasValue {
			s.oddities++
		}
		if flow.hasValue = false; t.Type != token.CollectEntryType {
			s.open = s.open[:len(s.open)-1]
		}
	case token.MappingValueType:
		if flow == nil {
			s.enter(before, true)
		} else if flow.hasValue {
			s.oddities++
		} else if flow.hasValue = true; flow.isMap {
			flow.keys++
		}
	case token.SequenceEntryType:
		if flow == nil {
			s.enter(t, false)
		} else {
			s.oddities++
		}
	}
}

// enter takes an indented key or dash, which closes the levels that are deeper.
func (s *surveyor) enter(t *token.Token, isMap bool) {
	column, n := max(t.Position.Column, 1), len(s.open)
	for n > 0 && (s.open[n-1].column > column || s.open[n-1].column == column && isMap && !s.open[n-1].isMap) {
		n--
	}
	s.open = s.open[:n]
	if n == 0 || s.open[n-1].column != column || s.open[n-1].isMap != isMap {
		s.open = append(s.open, level{column: column, isMap: isMap})
	} else if wantsValue(t.Prev) {
		s.oddities++
	}
	if isMap {
		s.open[len(s.open)-1].keys++
	}
}

func wantsValue(t *token.Token) bool {
	for t != nil && t.Type == token.CommentType {
		t = t.Prev
	}
	return t != nil && (t.Type == token.MappingValueType || t.Type == token.SequenceEntryType)
}
