package pyrit

import (
	"fmt"

	"github.com/pyrit/pyrit/internal/gf"
)

// A Field is GF(2^w). Get one from [NewField].
//
// An element is a polynomial over GF(2) whose bit t is the coefficient of x^t,
// so a sum is an XOR. At width 8 it is a | b<<4, which stands for a + b·y, with
// a and b in the field of width 4 and y² = y + x. At width 16 it is a | b<<8,
// which stands for a + b·z, with a and b of width 8 and z² = z + 0x8a.
//
// A matrix is a slice of m rows of k elements: row i makes parity shard i.
type Field struct{ field gf.Field }

// NewField returns GF(2^w), for a width w of 2, 4, 6, 8, 10, 12, 16, 18, 20, 28,
// 36, 52, 58 or 60.
func NewField(w int) (Field, error) {
	f := Field{gf.New(w)}
	if f.Width() == 0 {
		return f, widthError(w)
	}
	return f, nil
}

func widthError(w int) error {
	return fmt.Errorf("%w: width %d is not usable; the usable widths are %s", ErrInvalidCode, w, list(gf.Widths))
}

// list joins numbers with commas, for an error.
func list(numbers []int) string {
	var s []byte
	for i, n := range numbers {
		if i > 0 {
			s = append(s, ", "...)
		}
		s = fmt.Append(s, n)
	}
	return string(s)
}

// Width returns w.
func (f Field) Width() int { return f.field.Width() }

// Mul returns a·b. It ignores bits beyond the field's width.
func (f Field) Mul(a, b uint64) uint64 { return f.field.Mul(a&f.field.Max(), b&f.field.Max()) }

// Inv returns 1/a, or 0 if a is 0. It ignores bits beyond the field's width.
func (f Field) Inv(a uint64) uint64 { return f.field.Inv(a & f.field.Max()) }
