package label

import (
	"bytes"
	"encoding/base64"
	"fmt"

	"github.com/pyrit/pyrit"
)

// The text of an Info is textPrefix, and the closing label of shard 0 from its identity on, in base64url.
const textPrefix, identityOffset = "pyrit1", 8

// Text returns the text of the Info of an object with the given size.
func (o Object) Text(size int64) []byte {
	closing := Label{o, 0, Closing, size}.Append(nil)
	return base64.RawURLEncoding.AppendEncode([]byte(textPrefix), closing[identityOffset:])
}

// ParseText returns the closing label that the text of an Info stands for.
func ParseText(text []byte) (Label, error) {
	text = text[:min(len(text), 2*Size)] // A longer one is wrong anyway.
	if rest, ok := bytes.CutPrefix(text, []byte("pyrit")); ok && len(rest) > 0 && '2' <= rest[0] && rest[0] <= '9' {
		return Label{}, fmt.Errorf("%w: the Info %q is of a later version", ErrUnsupported, text)
	}
	start, rest := append([]byte(Magic), version, byte(Closing)), bytes.TrimPrefix(text, []byte(textPrefix))
	closing, _ := base64.RawURLEncoding.AppendDecode(start, rest) // The comparison below refuses what this does.
	l, err := Parse(closing)
	if err != nil || !bytes.Equal(l.Text(l.End), text) {
		return Label{}, fmt.Errorf("%w: %q is no Info, or is damaged or cut", pyrit.ErrOutOfRange, text)
	}
	return l, nil
}
