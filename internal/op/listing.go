package op

import (
	"fmt"
	"slices"
	"strings"
)

// A family is the routines from first up to the next family's.
type family struct {
	first    int
	name     string
	member   func(i int) string // This describes a member. It is nil if there is only one, or if all do the same.
	operands string             // Each letter is a shard, word, offset or k. Those after '*', the count, repeat.
}

func numbered(format string, first int) func(int) string {
	return func(i int) string { return fmt.Sprintf(format, first+i) }
}

func accumulatorOrHalf(i int) string { return fmt.Sprint("acc", i/2, [...]string{"", "[:2]"}[i%2]) }

func coefficients(pair int) string { return fmt.Sprintf("×%d ×%d", pair&15, pair>>4) }

// blockFamilies and spanFamilies are functions and not variables, so that the linker can drop them.
func blockFamilies() []family {
	return []family{
		{NextBlock, "NextBlock", nil, ""},
		{AddShardToInput, "AddShardToInput", nil, "s"},
		{SumShards, "SumShards", nil, "*s"},
		{InputToScratch, "InputToScratch", nil, "o"},
		{ShardsToScratch, "ShardsToScratch", nil, "*swo"},
		{Horner, "Horner", nil, "*o"},
		{MultiplesToScratch, "MultiplesToScratch", nil, "o"},
		{AddVectorsToShard, "AddVectorsToShard", nil, "oooos"},
		{LowToInput, "LowToInput", nil, "s"},
		{HighToInput, "HighToInput", nil, "s"},
		{ScratchToInput, "ScratchToInput", nil, "o"},
		{ClearPairs, "ClearPairs", numbered("%d", 1), ""},
		{Unrolled, "Unrolled", func(r int) string { return fmt.Sprintf("rows %d–%d", r-r%UnrolledRows, r) }, "k"},
		{EmbeddedStub, "EmbeddedStub", func(i int) string { return fmt.Sprintf("×%d acc%d", i/4, i%4) }, ""},
		{ReduceAcc, "ReduceAcc", numbered("acc%d", 0), ""},
		{LoadingEmbeddedStub, "LoadingEmbeddedStub", func(i int) string {
			return fmt.Sprintf("×%d %s", i/2, [...]string{"low", "high"}[i%2])
		}, "s"},
		{StartPass, "StartPass", func(i int) string { return startNames[i] }, "o"},
		{NextPass, "NextPass", betweenPasses, "oo"},
		{NextTally, "NextTally", func(i int) string { return [...]string{"clear", "swap"}[i] }, "o"},
		{AddToTally, "AddToTally", numbered("%02b", 1), ""},
		{AddPairToTally, "AddPairToTally", nil, "o"},
		{LastPass, "LastPass", betweenPasses, "oo"},
		{StoreAll, "StoreAll", func(i int) string { return startNames[i/3] }, ""},
		{ShardToAcc, "ShardToAcc", accumulatorOrHalf, "sw"},
		{AccToShard, "AccToShard", accumulatorOrHalf, "sw"},
		{AddAccToShard, "AddAccToShard", numbered("acc%d", 0), "sw"},
		{AddProductToShard, "AddProductToShard", numbered("×%d", 0), "sw"},
		{SumVectors, "SumVectors", numbered("%d words", 1), "*o"},
		{RegistersToVectors, "RegistersToVectors", numbered("%d words", 1), "*o"},
		{Stub, "Stub", func(i int) string { return fmt.Sprint(coefficients(i/MaxPairs), " pair", i%MaxPairs) }, ""},
		{LoadingStub, "LoadingStub", func(i int) string {
			return coefficients(i/Sources) + " " + sourceNames[i%Sources]
		}, "s"},
		{WholeStub, "WholeStub", numbered("×%d", 0), "s"},
	}
}

var startNames = [Starts]string{"clear", "pair", "tally"}

func betweenPasses(i int) string { return startNames[1+i%2] + "→" + startNames[i/2] }

var sourceNames = [Sources]string{"low", "scratch", "low+tally", "high+tally"}

func quad(position int) string {
	outer, left, right := QuadTwiddles(position)
	return fmt.Sprintf("×%d ×%d ×%d", outer, left, right)
}

func spanFamilies() []family {
	return []family{
		{first: Convert, name: "Convert"},
		{first: Compare, name: "Compare"},
		{first: Stream, name: "Stream"},
		{first: Read, name: "Read", member: numbered("×%d", 0)},
		{first: Write, name: "Write", member: numbered("×%d", 0)},
		{first: Product, name: "Product", member: numbered("×%d", 0)},
		{first: AddProduct, name: "AddProduct", member: numbered("×%d", 0)},
		{first: AddZProduct, name: "AddZProduct", member: numbered("×%d", 0)},
		{first: Forward, name: "Forward", member: numbered("×%d", 0)},
		{first: Inverse, name: "Inverse", member: numbered("×%d", 0)},
		{first: ForwardQuad, name: "ForwardQuad", member: quad},
		{first: InverseQuad, name: "InverseQuad", member: quad},
		{first: ReadQuad, name: "ReadQuad", member: quad},
	}
}

// find returns a routine's family, and the words that tell it from the other members.
func find(families []family, routine int) (f family, words []string) {
	for _, next := range families {
		if next.first <= routine {
			f = next
		}
	}
	if f.member != nil {
		words = append(words, f.member(routine-f.first))
	}
	return f, words
}

func line(name string, words []string) string {
	return strings.TrimSpace(fmt.Sprintf("%-16s %s", name, strings.Join(words, " "))) + "\n"
}

// ListBlocks returns a block program of the kernel as text, with a line for each routine.
func (k *Target) ListBlocks(program []uint32) string {
	var text strings.Builder
	for len(program) > 0 {
		routine := int(program[0])
		if k.Addresses != nil {
			routine = slices.Index(k.Addresses[:], uintptr(uint64(program[0])|uint64(program[1])<<32))
		}
		program = program[2:]
		f, words := find(blockFamilies(), routine)
		if f.first == LoadingStub && (routine-LoadingStub)%Sources == FromScratch {
			f.operands = "o"
		}
		if f.first == StoreAll {
			f.operands = "o" + strings.Repeat("sw", (routine-StoreAll)%3+1) + "*osw"
		}
		for ; f.operands != ""; program = program[1:] {
			kind, operand := f.operands[0], program[0]
			f.operands = f.operands[1:]
			switch {
			case kind == '*':
				f.operands = strings.Repeat(f.operands, int(operand))
			case kind == 's':
				words = append(words, fmt.Sprint("shard", operand/ShardStride))
			case kind == 'w':
				words = append(words, fmt.Sprint("word", operand))
			case kind == 'k':
				words = append(words, fmt.Sprintf("inputs%d–%d", uint8(operand>>8), uint8(operand>>8)+uint8(operand)-1))
			case operand == Shift:
				words = append(words, "shift")
			default:
				words = append(words, fmt.Sprint("@", operand))
			}
		}
		text.WriteString(line(f.name, words))
	}
	return text.String()
}

// ListSpans returns a span program as text, with a line for each step.
func ListSpans(steps []Step) string {
	var text strings.Builder
	for _, s := range steps {
		f, words := find(spanFamilies(), int(s.Routine))
		for _, o := range []Operand{s.Dst, s.Src} {
			switch {
			case f.first == ReadQuad && o.IsShard():
				words = append(words, fmt.Sprintf("shards%d–%d", o.Index(), o.Index()+3))
			case f.first == ReadQuad:
				words = append(words, fmt.Sprintf("slots%d–%d", o, o+3))
			case o.IsShard():
				words = append(words, fmt.Sprint("shard", o.Index()))
			case s.Count > 1:
				words = append(words, fmt.Sprintf("slots%d–%d", o, int(o)+int(s.Count)-1))
			default:
				words = append(words, fmt.Sprint("slot", o))
			}
		}
		text.WriteString(line(f.name, words))
	}
	return text.String()
}
