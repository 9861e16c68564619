package gf

import "sync"

// The towers. An element of width 8 is a0 | a1<<4, which stands for a0 + a1·y
// with a0 and a1 of width 4 and y² = y + x. An element of width 16 is a0 | a1<<8,
// which stands for a0 + a1·z with a0 and a1 of width 8 and z² = z + Beta.

// Beta defines width 16. It is part of the stored format.
const Beta = 0x8a

// The numbers of nonzero elements, which logarithms are taken modulo.
const (
	Order8  = 1<<8 - 1
	Order16 = 1<<16 - 1

	// cosets is Order16 / Order8: the elements of width 16 fall into that number of sets
	// whose members differ only by a factor of width 8.
	cosets = 257
)

// logs8 holds the logarithms of width 8, to the base x² + y. The entry for zero
// is so large that any sum with it lands in the zeros at the end of exp.
var logs8 = func() (t struct {
	log [256]uint16
	exp [1024]uint8
}) {
	mul := func(a, b uint64) uint64 { return ring4.Reduce(ring4.Mul(a, b)) }
	t.log[0] = 511
	a, b := uint64(1), uint64(0)
	for i := range Order8 {
		e := uint8(a | b<<4)
		t.log[e], t.exp[i], t.exp[i+Order8] = uint16(i), e, e
		// (a + b·y)(x² + y) = x²·a + x·b + (a + b + x²·b)·y.
		a, b = mul(4, a)^mul(2, b), a^b^mul(4, b)
	}
	return t
}()

// Log8 returns the logarithm of a nonzero element of width 8.
func Log8(a uint8) int { return int(logs8.log[a]) }

// Exp8 returns the element of width 8 with the logarithm n, which is below 2·Order8.
func Exp8(n int) uint8 { return logs8.exp[n&1023] }

// Mul8 returns a·b at width 8.
func Mul8(a, b uint8) uint8 { return logs8.exp[(logs8.log[a]+logs8.log[b])&1023] }

// Div8 returns a/b at width 8, for b other than 0.
func Div8(a, b uint8) uint8 { return logs8.exp[(logs8.log[a]+Order8-logs8.log[b])&1023] }

// TowerMul returns a·b at width 4, 8 or 16.
func TowerMul(a, b uint16) uint16 {
	if a|b < 1<<8 {
		return uint16(Mul8(uint8(a), uint8(b)))
	}
	return mul16(a, b)
}

func mul16(a, b uint16) uint16 {
	a0, a1, b0, b1 := uint8(a), uint8(a>>8), uint8(b), uint8(b>>8)
	low := Mul8(a0, b0)
	return uint16(low^Mul8(Beta, Mul8(a1, b1))) | uint16(low^Mul8(a0^a1, b0^b1))<<8
}

// TowerInv returns 1/a at width 4, 8 or 16, for a other than 0.
func TowerInv(a uint16) uint16 {
	if a < 1<<8 {
		return uint16(Div8(1, uint8(a)))
	}
	// The product of a and its conjugate, in which z + 1 replaces z, has width 8.
	a0, a1 := uint8(a), uint8(a>>8)
	norm := Mul8(a0, a0^a1) ^ Mul8(Beta, Mul8(a1, a1))
	return uint16(Div8(a0^a1, norm)) | uint16(Div8(a1, norm))<<8
}

// Logs16 gives the logarithms of width 16 from tables of one entry for each coset.
type Logs16 struct {
	log [256]uint16    // log[a] is the logarithm of a + z.
	exp [cosets]uint16 // exp[n] has the logarithm n.
}

// Logarithms16 returns the tables, which it builds on first use.
var Logarithms16 = sync.OnceValue(func() *Logs16 {
	// The 257th power of this base is x² + y, the base at width 8.
	const base = 0x208
	t, power := new(Logs16), uint16(1)
	for n := range cosets {
		t.exp[n] = power
		if n > 0 {
			low, high := uint8(power), uint8(power>>8)
			t.log[Div8(low, high)] = uint16((n + Order16 - cosets*Log8(high)) % Order16)
		}
		power = mul16(power, base)
	}
	return t
})

// Log returns the logarithm of a nonzero element.
func (t *Logs16) Log(a uint16) int {
	low, high := uint8(a), uint8(a>>8)
	if high == 0 {
		return cosets * Log8(low)
	}
	return (cosets*Log8(high) + int(t.log[Div8(low, high)])) % Order16
}

// Exp returns the element with the logarithm n, which is below Order16.
func (t *Logs16) Exp(n int) uint16 {
	coset, factor := t.exp[n%cosets], Exp8(n/cosets)
	return uint16(Mul8(uint8(coset), factor)) | uint16(Mul8(uint8(coset>>8), factor))<<8
}
