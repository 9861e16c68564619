package pyrit_test

import (
	"fmt"

	"github.com/pyrit/pyrit"
)

func gf16() pyrit.Field {
	f, err := pyrit.NewField(4)
	check(err)
	return f
}

func ExampleField() {
	f, err := pyrit.NewField(4)
	check(err)
	fmt.Println(f.Mul(7, 11), f.Inv(7), f.Mul(7, f.Inv(7)))
	// Output: 15 9 1
}

// A product in the field, by way of the ring.
func ExampleRing() {
	f := gf16()
	r := f.Ring()
	entry, data := r.FromField(pyrit.Sparse, 7), r.FromField(pyrit.Embedding, 11)
	product := r.Mul(entry, data)
	fmt.Printf("%05b · %05b = %05b, which is %d = %d\n", entry, data, product, r.ToField(pyrit.Embedding, product), f.Mul(7, 11))
	// Output: 11000 · 01011 = 01111, which is 15 = 15
}

func ExampleTransform() {
	r := gf16().Ring()
	for _, t := range []pyrit.Transform{pyrit.Isomorphism, pyrit.Embedding, pyrit.Parity, pyrit.Sparse} {
		p := r.FromField(t, 0b0111)
		fmt.Printf("%05b and back to %04b: %v\n", p, r.ToField(t, p), t)
	}
	// Output:
	// 11000 and back to 0111: Isomorphism
	// 00111 and back to 0111: Embedding
	// 10111 and back to 0111: Parity
	// 11000 and back to 0111: Sparse
}

func ExampleField_Cauchy() {
	fmt.Println(gf16().Cauchy([]uint64{0, 7}, []uint64{8, 2, 1}))
	// Output: [[1 1 1] [1 4 8] [1 3 13]] <nil>
}

func ExampleField_SparsestCauchy() {
	f := gf16()
	random, err := f.RandomCauchy(8, 4, 1)
	check(err)
	best, err := f.SparsestCauchy(8, 4, 1000, 1)
	check(err)
	fmt.Println(f.FieldCost(random))
	fmt.Println(f.RingCost(random))
	fmt.Println(f.RingCost(best))
	// Output:
	// {228 1.78125} <nil>
	// {204 1.59375} <nil>
	// {188 1.46875} <nil>
}

func ExampleField_AverageFactor() {
	f := gf16()
	factor, err := f.AverageFactor(8, 4)
	check(err)
	fmt.Printf("%.2f terms an entry, factor %.2f\n", f.AverageWeight(), factor)
	// Output: 1.67 terms an entry, factor 1.56
}

func ExampleField_Invert() {
	fmt.Println(gf16().Invert([][]uint64{{1, 1}, {1, 2}}))
	// Output: [[11 10] [10 10]] <nil>
}

func ExampleField_Vandermonde() {
	f := gf16()
	g, err := f.Vandermonde(5, 5)
	check(err)
	_, err = pyrit.NewEncoder(5, 5, 4, pyrit.WithMatrix(g))
	check(err)
	fmt.Println(f.RingCost(g))
	// Output: {120 1.2} <nil>
}

func ExampleField_SearchMonomial() {
	fmt.Println(gf16().SearchMonomial(4, 3, 1000))
	// Output: [[1 1 1 1] [1 2 4 8] [1 4 15 2]] <nil>
}

func ExampleSchedule() {
	// Each row holds a shift of a0 + x·a1 + x²·a2.
	s, err := gf16().Schedule([][]uint64{{1, 2, 4, 1}, {2, 4, 8, 1}, {4, 8, 15, 1}}, 1e5)
	check(err)
	fmt.Print(s)
	fmt.Println(s.Terms(), s.Cost().XORs)
	fmt.Println(s.Apply([]uint64{0, 1, 0, 0}))
	// Output:
	// t0 = x^3*a0 + x^4*a1 + a2
	// p0 = a3 + x^2*t0
	// p1 = a3 + x^3*t0
	// p2 = a3 + x^4*t0
	// 9 48
	// [2 4 8] <nil>
}
