package shardfile

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pyrit/pyrit/shardfile/internal/fetch"
	"github.com/pyrit/pyrit/shardfile/internal/find"
	"github.com/pyrit/pyrit/shardfile/internal/label"
)

// Check reads all of every shard, and reports on them and on their object. It takes sources as
// [Open] does, but an object that is lost is no error: the report says so. It holds one chunk in memory.
//
// A failed read is no proof of loss. If the verdict on some bytes depends on reads that failed,
// Check returns the report together with an error that wraps [ErrUnreadable] and their errors.
func Check(sources []Source) (*Report, error) { return CheckContext(context.Background(), sources, 1) }

// CheckContext is [Check] with the parallel, cancellable reads of [OpenContext]. It has to wait
// for slow sources, since it judges them too. It holds up to 8 MiB, or one chunk for each parallel read.
func CheckContext(ctx context.Context, sources []Source, parallel int) (*Report, error) {
	s, err := find.NewSurvey(ctx, sources, parallel, find.Thorough)
	if err != nil {
		return nil, err
	}
	c := checker{Survey: s, report: &Report{DataShards: s.K, ParityShards: s.M, Size: -1, ShardSize: -1}}
	if s.HasEnd {
		c.report.Size, c.report.ShardSize = s.Size, s.ShardSize()
	}
	for _, claim := range s.Claims {
		c.copies = append(c.copies, shardCopy{Claim: claim})
	}
	if err := c.checkStripes(ctx); err != nil {
		return nil, err
	}
	c.judgeSurvey(ctx)
	c.judgeSources(ctx)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return c.report, c.doubt
}

// A checker is the state of one call of Check.
type checker struct {
	*find.Survey
	report *Report
	doubt  error // doubt is the error for the first range in report.Unread.

	copies  []shardCopy
	buffers [][]byte // These are not in use by a read.
}

// A shardCopy is a shard as one source holds it.
type shardCopy struct {
	find.Claim
	badChunks int64
	fault     error // fault is the first thing that was found wrong.
}

var errLabel = errors.New("a label is wrong")

func (c *shardCopy) noteFault(err error, at int64) {
	if c.fault == nil && err != nil {
		c.fault = fmt.Errorf("%w at byte %d", err, at)
	}
}

// checkStripes reads every record of every copy, some stripes at a time.
func (c *checker) checkStripes(ctx context.Context) error {
	crew := fetch.NewCrew(ctx, c.Parallel)
	defer crew.Dismiss()
	room := make([]byte, c.LabelOf(0, 0, c.Size).ChunkSize()+label.SumSize) // No chunk is kept, so all share this.
	stripes := make([]stripe, min(stripesAtOnce(c.Survey), c.Stripes()))
	for first := int64(0); first < c.Stripes(); first += int64(len(stripes)) {
		stripes = stripes[:min(int64(len(stripes)), c.Stripes()-first)]
		for n := range stripes {
			stripes[n].reset(c.LabelOf(0, first+int64(n), c.Size), func(int) []byte { return room })
		}
		for i := range c.copies {
			c.checkCopy(&crew, &c.copies[i], stripes)
		}
		if err := crew.Finish(); err != nil {
			return err
		}
		for n := range stripes {
			if err := c.judgeStripe(ctx, &stripes[n]); err != nil {
				return err
			}
		}
	}
	return nil
}

// A recordState is what is wrong with the parts of a record. Only a shard's last record has a closing label.
type recordState struct{ label, chunk, closing error }

// deadAfter is the number of failures in a row from which a source is read only now and then.
// Fewer are more likely to be bad sectors, and the chunks after those should be judged.
const deadAfter = 3

// checkCopy starts a task that checks a copy's records in some stripes.
func (c *checker) checkCopy(crew *fetch.Crew, held *shardCopy, stripes []stripe) {
	source := held.Source
	if source.Failures.Load() >= deadAfter && source.IsResting() {
		source.NoteRest(len(stripes))
		held.badChunks += int64(len(stripes)) // If a stripe needs one of them, a rescue will read it.
		return
	}
	for crew.IsFull() && crew.Err == nil {
		crew.Wait(nil)
	}
	var buffer []byte
	if last := len(c.buffers) - 1; last >= 0 {
		buffer, c.buffers = c.buffers[last], c.buffers[:last]
	}
	ctx, from, first := crew.Ctx, held.Claim, stripes[0].Stripe()
	crew.Start(func() fetch.Report {
		states := make([]recordState, len(stripes))
		buffer = resized(buffer, len(stripes)*c.RecordSize()+label.Size)
		err := c.readRecords(ctx, from, first, states, buffer)
		return func() error {
			c.buffers = append(c.buffers, buffer)
			if err == nil {
				c.noteRecords(held, stripes, states)
			}
			return err
		}
	})
}

// readRecords checks the records of a shard from the stripe first on, with one read if it can.
// It returns only an error that stops the call.
func (c *checker) readRecords(ctx context.Context, from find.Claim, first int64, states []recordState, buffer []byte) error {
	start, last := c.RecordOffset(first), c.LabelOf(0, first+int64(len(states))-1, c.Size)
	end := last.Offset() + label.Size + int64(last.ChunkSize()) + label.SumSize
	if last.Kind == label.BeforeLastChunk {
		end += label.Size
	}
	wholeErr := from.Source.Read(ctx, buffer[:end-start], start+from.Shift)
	var stop error
	// part returns n bytes at an offset of the shard. If the one read failed, it reads them on their own.
	part := func(offset int64, n int) ([]byte, error) {
		b, err := buffer[offset-start:][:n], cmp.Or(stop, wholeErr)
		if err != nil && !fetch.Stops(err) {
			err = from.Source.Read(ctx, b, offset+from.Shift)
		}
		if fetch.Stops(err) {
			stop = err
		}
		return b, err
	}
	scratch := new([label.Size]byte)
	checkLabel := func(l label.Label) error {
		b, err := part(l.Offset(), label.Size)
		if err == nil && !bytes.Equal(b, l.Append(scratch[:0])) {
			return errLabel
		}
		return err
	}
	for n := range states {
		l := c.LabelOf(from.Index, first+int64(n), c.Size)
		chunk, err := part(l.Offset()+label.Size, l.ChunkSize()+label.SumSize)
		if err == nil {
			err = l.CheckChunk(chunk, scratch)
		}
		states[n] = recordState{chunk: err, label: checkLabel(l)}
		if l.Kind == label.BeforeLastChunk {
			l.Kind = label.Closing
			states[n].closing = checkLabel(l)
		}
	}
	return stop
}

func (c *checker) noteRecords(held *shardCopy, stripes []stripe, states []recordState) {
	for n, state := range states {
		s := &stripes[n]
		held.noteFault(cmp.Or(state.chunk, state.label), s.Offset())
		held.noteFault(state.closing, c.ShardSize()-label.Size)
		if !fetch.IsReadError(s.attempts[held.Index].err) {
			s.attempts[held.Index] = attempt{held.Place, state.chunk}
		}
		if state.chunk == nil {
			s.markGood(held.Index)
		} else {
			held.badChunks++
		}
		if fetch.IsReadError(state.chunk) {
			held.Source.NoteFailure()
		} else {
			held.Source.NoteSuccess()
		}
	}
}

// judgeStripe reports a stripe as lost or unread just where a Reader would fail on it.
func (c *checker) judgeStripe(ctx context.Context, s *stripe) error {
	if s.good >= s.K || c.Present < c.K {
		return nil
	}
	for i := range s.K {
		s.want(i)
	}
	if err := rescue(ctx, c.Survey, s); err != nil || s.isSettled() {
		return err
	}
	isInDoubt, err := shortage(c.Survey, s)
	c.noteShortage(Range(s.Span()), isInDoubt, err)
	return nil
}

func (c *checker) noteShortage(r Range, isInDoubt bool, err error) {
	if isInDoubt {
		c.report.Unread, c.doubt = appendRange(c.report.Unread, r), cmp.Or(c.doubt, err)
	} else {
		c.report.Lost = appendRange(c.report.Lost, r)
	}
}

// judgeSurvey reports the bytes on whose account Open would fail.
func (c *checker) judgeSurvey(ctx context.Context) {
	err := c.WhyNotOpen()
	if err == nil {
		return
	}
	lacking, isInDoubt := c.From(0), c.Present+len(c.Catalog.Load().Failures) >= c.K
	if c.Present >= c.K {
		lacking, isInDoubt = c.From(c.Size-1), slices.ContainsFunc(c.Sources, func(s *find.Source) bool { return s.Failure != nil })
	}
	c.noteShortage(Range(lacking), isInDoubt, c.Explain(ctx, err))
}

var (
	errForeign   = errors.New("it is a shard of another object")
	errDuplicate = errors.New("another source holds the same shard")
)

// judgeSources fills in the state of each source, and the shards that need repair.
func (c *checker) judgeSources(ctx context.Context) {
	// A source with parts of two shards is reported as the one that it has more of.
	own := make([]*shardCopy, len(c.Sources))
	for i := range c.copies {
		held, number := &c.copies[i], c.copies[i].Source.Number
		if !c.IsArchive(held.Claim) && (own[number] == nil || held.badChunks < own[number].badChunks) {
			own[number] = held
		}
	}
	r, best := c.report, make([]*shardCopy, c.Shards())
	r.Sources = make([]SourceReport, len(c.Sources))
	for i, source := range c.Sources {
		if own[i] == nil {
			r.Sources[i] = c.judgeStranger(ctx, source)
			continue
		}
		r.Sources[i] = c.judgeCopy(ctx, own[i])
		rival := best[own[i].Index]
		if rival == nil || cmp.Or(cmp.Compare(r.Sources[i].State, r.Sources[rival.Source.Number].State), cmp.Compare(own[i].badChunks, rival.badChunks)) < 0 {
			best[own[i].Index] = own[i]
		}
	}
	for i, held := range own {
		if held != nil && held != best[held.Index] {
			r.Sources[i].State, r.Sources[i].Err = Duplicate, errDuplicate
		}
	}
	for index, held := range best {
		if held == nil || r.Sources[held.Source.Number].State != Intact {
			r.NeedRepair = append(r.NeedRepair, index)
		}
	}
}

// judgeStranger reports on a source that is no shard of the object.
func (c *checker) judgeStranger(ctx context.Context, s *find.Source) SourceReport {
	if len(s.Labels) > 0 && !s.Holds(c.Object) {
		return SourceReport{Foreign, -1, errForeign}
	}
	state, err := whyNoShard(ctx, s)
	return SourceReport{state, -1, err}
}

func (c *checker) judgeCopy(ctx context.Context, held *shardCopy) SourceReport {
	fault := held.fault
	switch size := held.Source.Size; {
	case !c.HasEnd:
		fault = cmp.Or(fault, errors.New("it has lost its end"))
	case size != c.ShardSize():
		fault = fmt.Errorf("it has %d bytes, not %d", size, c.ShardSize())
	}
	if fault == nil {
		return SourceReport{Intact, held.Index, nil}
	}
	err := fmt.Errorf("%d of %d chunks are bad; %w", held.badChunks, c.Stripes(), fault)
	if cause := held.Source.LikelyCause(ctx); cause != nil {
		err = fmt.Errorf("%w; %w", err, cause)
	}
	return SourceReport{Damaged, held.Index, err}
}
