package pyrit

import "github.com/pyrit/pyrit/internal/op"

// product emits s in the way that suits the kernel.
func (a *assembler) product(s *stage, t Transform) {
	switch {
	case a.kernel.scalar && t == Parity:
		a.horner(s)
	case a.lookingUp:
		a.lookUp(s)
	default:
		a.stubs(s, t)
	}
}

// stubs emits s as passes over the inputs, each of which fills the accumulators.
func (a *assembler) stubs(s *stage, t Transform) {
	perPass := 2 * a.kernel.pairs
	if t == Embedding {
		perPass = op.Embedded(a.kernel.pairs)
	}
	passes := ceilDiv(len(s.out), perPass)
	perPass = min(perPass, roundUp(ceilDiv(len(s.out), passes), 2)) // evenly
	var stashed []bool
	switch {
	case s.in[0].shard == inScratch:
	case a.kernel.pairs == 1 && (passes < a.kernel.stashFrom || s.passesWithTallies(t) < a.kernel.stashFrom):
		a.onePair(s, t)
		return
	case passes >= a.kernel.stashFrom: // shards at like addresses evict each other from L1; a copy stays
		stashed = make([]bool, 2*maxTileInputs)
	}
	for pass := range passes {
		first := pass * perPass
		out := s.out[first:min(first+perPass, len(s.out))]
		a.pass(s, first, len(out), pass%2 == 1, t, stashed)
		for i, l := range out {
			a.store(i, l)
		}
	}
}

// pass leaves n outputs, from first on, in the accumulators. Every other pass goes
// backward, to start with what is still in L1. Unless stashed is nil, inputs are
// copied to scratch, and it says which have been.
func (a *assembler) pass(s *stage, first, n int, backward bool, t Transform, stashed []bool) {
	if t == Embedding {
		a.emit(op.Clear + (5*op.Embedded(a.kernel.pairs)-1)/8)
	} else {
		a.emit(op.Clear + (n-1)/2)
	}
	for j := range s.in {
		if backward {
			j = len(s.in) - 1 - j
		}
		switch coefs := s.column(j, first, n); {
		case coefs == 0:
		case stashed == nil:
			a.addProduct(s.in[j], coefs, t)
		case stashed[j]:
			a.addProduct(lane{inScratch, s.free + 4*j}, coefs, t)
		default:
			stashed[j] = true
			a.load(s.in[j])
			a.emit(op.Stash, a.offset(s.free+4*j))
			a.multiply(coefs, t)
		}
	}
	for i := range min(n, len(s.base)) {
		a.addProduct(s.base[first+i], 1<<(4*i), t)
	}
	for i := range n {
		switch t {
		case Embedding:
			a.emit(op.Reduce + i)
		case Isomorphism:
			a.emit(op.Lower + i)
		}
	}
}

// column returns input j's coefficients in n rows from first on, a nibble each.
func (s *stage) column(j, first, n int) (coefs uint32) {
	for i := range n {
		coefs |= uint32(s.coef[(first+i)*len(s.in)+j]) << (4 * i)
	}
	return coefs
}

// addProduct adds l times nibble i of coefs to accumulator i, in the ring.
func (a *assembler) addProduct(l lane, coefs uint32, t Transform) {
	switch fused := op.Fused + op.Ways*int(coefs&0xff); {
	case t == Embedding && a.kernel.pairs == 1 && l.shard != inScratch:
		a.emit(op.LoadEmbedded+2*int(coefs&15)+l.word/4, uint32(l.shard*op.ShardStride))
		a.multiply(coefs&^15, t)
	case t != Parity || coefs&0xff == 0 || a.kernel.pairs > 1 && l.shard != inScratch:
		a.load(l)
		a.multiply(coefs, t)
	case l.shard == inScratch:
		a.emit(fused+op.FromScratch, a.offset(l.word))
		a.multiply(coefs&^0xff, t)
	default:
		a.emit(fused+op.FromLow+l.word/4, uint32(l.shard*op.ShardStride))
	}
}

// multiply is addProduct for the input that is loaded.
func (a *assembler) multiply(coefs uint32, t Transform) {
	if t == Embedding {
		for acc := 0; coefs != 0; acc, coefs = acc+1, coefs>>4 {
			if c := int(coefs & 15); c != 0 {
				a.emit(op.MulEmbedded + 4*c + acc)
			}
		}
		return
	}
	if t == Isomorphism {
		a.emit(op.Lift)
	}
	for pair := 0; coefs != 0; pair, coefs = pair+1, coefs>>8 {
		if stub := int(coefs & 0xff); stub != 0 {
			a.emit(op.Mul + op.Pairs*stub + pair)
		}
	}
}
