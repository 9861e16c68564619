//go:build isal

package main

/*
#cgo CFLAGS: -Wno-deprecated-declarations
#cgo LDFLAGS: -lisal
#include <stdint.h>
#include <isa-l.h>

// The library has this, but not every version of its header does.
void ec_encode_data_avx2(int, int, int, unsigned char *, unsigned char **, unsigned char **);

// From version 2.31 on, ec_init_tables makes tables for GFNI if the CPU has that, and this makes those for AVX2.
void ec_init_tables_base(int, int, unsigned char *, unsigned char *) __attribute__((weak));

static void initTables(int avx2, int k, int rows, unsigned char *matrix, unsigned char *tables) {
	(avx2 && ec_init_tables_base ? ec_init_tables_base : ec_init_tables)(k, rows, matrix, tables);
}

// The loop is here so that ISA-L does not pay for cgo on each call. shards holds
// the k inputs and then the outputs of each stripe.
static void run(int avx2, int size, int k, int rows, unsigned char *tables, uintptr_t *shards, int stripes, int first, int calls) {
	for (int i = 0; i < calls; i++) {
		unsigned char **in = (unsigned char **)shards + (first + i) % stripes * (k + rows);
		(avx2 ? ec_encode_data_avx2 : ec_encode_data)(size, k, rows, tables, in, in + k);
	}
}

// decoder fills tables to make the shards out from the shards in. The first lost outputs are data, and as
// many inputs at the end are parity. It inverts only the lost columns, which is the fastest way to use ISA-L.
static int decoder(int avx2, unsigned char *code, int k, int *in, int *out, int lost, int rows, unsigned char *tables) {
	int data = k - lost;
	unsigned char square[rows * rows], inverse[rows * rows], solution[rows * k], present[rows * k], *from[rows], *to[rows];
	for (int i = 0; i < rows; i++) { // Each row is an equation in the outputs: that of a stand-in, or of a wanted parity shard.
		unsigned char *row = code + (i < lost ? in[data + i] : out[i]) * k;
		for (int j = 0; j < rows; j++) square[i * rows + j] = j < lost ? row[out[j]] : j == i;
		for (int j = 0; j < k; j++) present[i * k + j] = j < data ? row[in[j]] : j - data == i;
		from[i] = present + i * k;
		to[i] = solution + i * k;
	}
	if (gf_invert_matrix(square, inverse, rows) != 0) return -1;
	initTables(avx2, rows, rows, inverse, tables);
	(avx2 ? ec_encode_data_avx2 : ec_encode_data)(k, rows, rows, tables, from, to);
	initTables(avx2, k, rows, solution, tables);
	return 0;
}
*/
import "C"

import (
	"errors"
	"fmt"
	"slices"
	"unsafe"
)

var isalVersion = fmt.Sprintf("%d.%d.%d", C.ISAL_MAJOR_VERSION, C.ISAL_MINOR_VERSION, C.ISAL_PATCH_VERSION)

// An isalJob is a matrix, expanded to ISA-L's tables, and the shards it acts on.
type isalJob struct {
	tables []C.uchar
	rows   int
	shards []C.uintptr_t
	turn   int
}

// address is safe to hand to C: the stripes outlive the race, and Go does not move the heap.
func address(shard []byte) C.uintptr_t { return C.uintptr_t(uintptr(unsafe.Pointer(&shard[0]))) }

// isalEntrants keeps the tables between calls, unless the losses change.
func isalEntrants(s *stripes, kernel string) []entrant {
	if s.task > rebuildAny || !s.fitsOneByte() || kernel == "generic" || s.variant.groups > 0 {
		return nil
	}
	k, avx2 := C.int(s.k), C.int(0)
	if kernel == "avx2" {
		avx2 = 1
	}
	run := func(j *isalJob, calls int) error {
		if j.rows > 0 {
			stripes := len(j.shards) / (s.k + j.rows)
			C.run(avx2, C.int(s.size), k, C.int(j.rows), &j.tables[0],
				&j.shards[0], C.int(stripes), C.int(j.turn), C.int(calls))
			j.turn = (j.turn + calls) % stripes
		}
		return nil
	}

	code := make([]C.uchar, (s.k+s.m)*s.k)
	C.gf_gen_cauchy1_matrix(&code[0], C.int(s.k+s.m), k)
	encoder := &isalJob{tables: make([]C.uchar, 32*s.k*s.m), rows: s.m}
	C.initTables(avx2, k, C.int(s.m), &code[s.k*s.k], &encoder.tables[0])
	for _, shard := range slices.Concat(s.all...) {
		encoder.shards = append(encoder.shards, address(shard))
	}

	decoder := &isalJob{tables: make([]C.uchar, 32*s.k*s.m)}
	var order []C.int
	decode := func(lost []int, calls int) error {
		order, decoder.shards = order[:0], decoder.shards[:0]
		for i := 0; len(order) < s.k; i++ {
			if !slices.Contains(lost, i) {
				order = append(order, C.int(i))
			}
		}
		for _, i := range lost {
			if i < s.k {
				order = append(order, C.int(i))
			}
		}
		lostData := len(order) - s.k
		for _, i := range lost {
			if i >= s.k && s.rebuildsParity() {
				order = append(order, C.int(i))
			}
		}
		for _, i := range order {
			decoder.shards = append(decoder.shards, address(s.all[0][i]))
		}
		decoder.rows = len(order) - s.k
		if decoder.rows > 0 && C.decoder(avx2, &code[0], k, &order[0], &order[s.k],
			C.int(lostData), C.int(decoder.rows), &decoder.tables[0]) != 0 {
			return errors.New("singular matrix")
		}
		return run(decoder, calls)
	}

	e := entrant{column: isal, prepare: func() error { return run(encoder, 1) }}
	e.check = func() error {
		return errors.Join(e.prepare(), s.checkRebuild(func(lost []int) error { return decode(lost, 1) }))
	}
	e.run = [...]func(int) error{
		encode:     func(calls int) error { return run(encoder, calls) },
		rebuild:    func(calls int) error { return decode(s.losses(), calls) },
		rebuildAny: repeat(func() error { return decode(s.losses(), 1) }),
	}[s.task]
	return []entrant{e}
}
