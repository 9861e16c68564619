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
	passes, room := ceilDiv(len(s.out), perPass), perPass
	perPass = min(room, roundUp(ceilDiv(len(s.out), passes), 2)) // evenly
	// Shards at like addresses evict each other from L1. A copy in scratch stays.
	stash := passes >= a.kernel.stashFrom && s.in[0].shard != inScratch
	var stashed [2 * maxTileInputs]bool
	for pass := range passes {
		first := pass * perPass
		out := s.out[first:min(first+perPass, len(s.out))]
		if t == Embedding {
			a.emit(op.Clear + (5*room-1)/8)
		} else {
			a.emit(op.Clear + (len(out)-1)/2)
		}
		for j := range s.in {
			if pass%2 == 1 { // start with what is still in L1
				j = len(s.in) - 1 - j
			}
			var coefs uint32
			for i := range out {
				coefs |= uint32(s.coef[(first+i)*len(s.in)+j]) << (4 * i)
			}
			switch {
			case coefs == 0:
			case stash && stashed[j]:
				a.addProduct(lane{inScratch, s.free + 4*j}, coefs, t)
			case stash:
				stashed[j] = true
				a.load(s.in[j])
				a.emit(op.Stash, a.offset(s.free+4*j))
				a.multiply(coefs, t)
			default:
				a.addProduct(s.in[j], coefs, t)
			}
		}
		for i := range min(len(out), len(s.base)) {
			a.addProduct(s.base[first+i], 1<<(4*i), t)
		}
		for i, l := range out {
			switch t {
			case Embedding:
				a.emit(op.Reduce + i)
			case Isomorphism:
				a.emit(op.Lower + i)
			}
			a.store(i, l)
		}
	}
}

// addProduct adds l times nibble i of coefs to accumulator i, in the ring.
func (a *assembler) addProduct(l lane, coefs uint32, t Transform) {
	switch fused := op.Fused + 3*int(coefs&0xff); {
	case t != Parity || coefs&0xff == 0 || a.kernel.pairs > 1 && l.shard != inScratch:
		a.load(l)
		a.multiply(coefs, t)
	case l.shard == inScratch:
		a.emit(fused+2, a.offset(l.word))
		a.multiply(coefs&^0xff, t)
	default:
		a.emit(fused+l.word/4, uint32(l.shard*op.ShardStride))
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
