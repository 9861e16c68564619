package shardfile

import "fmt"

// A Report says what state an object and its shards are in.
type Report struct {
	DataShards, ParityShards int

	// Size is the number of bytes in the object, and ShardSize that in a whole shard.
	// Both are −1 if every shard has lost its end.
	Size, ShardSize int64

	// Sources has an entry for each source, in their order.
	Sources []SourceReport

	// NeedRepair lists the shards that no source holds intact, ascending.
	NeedRepair []int

	// Lost lists the stripes that have fewer than k good chunks, ascending and joined where they touch.
	Lost []Range

	// Unread lists in the same way the stripes that would have k if the reads that failed had
	// given good chunks. They are not in Lost, since nobody knows.
	Unread []Range
}

// Whole reports whether every shard is there and intact.
func (r *Report) Whole() bool { return len(r.NeedRepair) == 0 }

// Recoverable reports whether all of the object can be read, and so all its shards repaired.
func (r *Report) Recoverable() bool { return len(r.Lost) == 0 && len(r.Unread) == 0 }

// A SourceReport says what one source is.
type SourceReport struct {
	State State
	Index int // Index is the number of the shard, or −1 if the source is no shard of the object.

	// Err says why the State is not Intact. For a Duplicate, it wraps ErrMangled if that copy is damaged.
	// For any damaged copy, it wraps ErrAmbiguous if the source also holds a part of another object,
	// which writing the shard over it would destroy, and else ErrMangled if it holds a part of another shard.
	Err error
}

// A State is the condition of a source.
type State int

// The states. The first three are those of the object's own shards, and so may Unreadable be on a server.
const (
	Intact     State = iota // It is a shard, exactly as it was written.
	Damaged                 // It is a shard, with wrong, missing or extra bytes. Its good chunks still count.
	Duplicate               // Another source holds the same shard, no worse. This one serves where that is damaged.
	Foreign                 // It is a shard of another object, or of a later version of the format.
	Unreadable              // Reading it failed.
	NotAShard               // It is empty or nil, or has nothing of a shard in it.
)

// String returns the state in lower-case words.
func (s State) String() string {
	if s < Intact || s > NotAShard {
		return fmt.Sprintf("State(%d)", int(s))
	}
	return [...]string{"intact", "damaged", "duplicate", "foreign", "unreadable", "not a shard"}[s]
}
