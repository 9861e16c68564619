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
// [Open] does, but an object that is lost is no error: the report says so. It holds one chunk in
// memory. A stripe with fewer than k good chunks it reads again, just as a [Reader] would.
//
// A failed read is no proof of loss. If the verdict on some bytes depends on reads that failed,
// Check returns the report together with an error that wraps [ErrUnreadable] and their errors.
func Check(sources []Source) (*Report, error) {
	return CheckContext(context.Background(), sources, usualParallel(sources))
}

// CheckContext is [Check] with the parallel, cancellable reads of [OpenContext]. It has to wait
// for slow sources, since it judges them too. It holds up to 8 MiB, or one chunk for each parallel read.
func CheckContext(ctx context.Context, sources []Source, parallel int) (*Report, error) {
	s, call, err := newSurvey(ctx, sources, parallel, find.Thorough)
	if err != nil {
		return nil, err
	}
	defer call.Close()
	c := checker{Survey: s, call: call, report: &Report{DataShards: s.K, ParityShards: s.M, Size: -1, ShardSize: -1}}
	if s.HasEnd {
		c.report.Size, c.report.ShardSize = s.Size, s.ShardSize()
	}
	for _, claim := range s.Claims {
		c.copies = append(c.copies, shardCopy{Claim: claim})
	}
	if err := c.checkStripes(); err != nil {
		return nil, err
	}
	c.judgeSurvey()
	c.judgeSources()
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return c.report, c.doubt
}

// A checker is the state of one call of Check.
type checker struct {
	*find.Survey
	call   *fetch.Call
	reader *Reader // reader is nil until a stripe has too few good chunks.
	report *Report
	doubt  error // doubt is the error for the first range in report.Unread.

	copies  []shardCopy
	buffers [][]byte // These are not in use by a read.
}

// A shardCopy is a shard as one source holds it.
type shardCopy struct {
	find.Claim
	badChunks     int64
	hasWrongLabel bool
	fault         error // fault is the first thing that was found wrong.
}

var errLabel = errors.New("a label is wrong")

func (c *shardCopy) noteFault(err error, at int64) {
	if c.fault == nil && err != nil {
		c.fault = fmt.Errorf("%w at byte %d", err, at)
	}
}

// checkStripes reads every record of every copy, some stripes at a time.
func (c *checker) checkStripes() error {
	pool := c.call.NewPool()
	defer pool.Close()
	most := min(stripesAtOnce(c.Object, c.call.IsParallel()), c.Stripes())
	isGood := make([]bool, int(most)*c.Shards()) // This has a row for each stripe, and a column for each shard.
	for first := int64(0); first < c.Stripes(); first += most {
		count := int(min(most, c.Stripes()-first))
		clear(isGood)
		for i := range c.copies {
			c.checkCopy(&pool, &c.copies[i], first, count, isGood)
		}
		if err := pool.Finish(); err != nil {
			return err
		}
		for n := range count {
			if err := c.judgeStripe(first+int64(n), isGood[n*c.Shards():][:c.Shards()]); err != nil {
				return err
			}
		}
	}
	return nil
}

// A recordState is what is wrong with the parts of a record. Only a shard's last record has a closing label.
type recordState struct{ label, chunk, closing error }

// checkCopy starts a task that checks a copy's records in count stripes from first on.
func (c *checker) checkCopy(pool *fetch.Pool, held *shardCopy, first int64, count int, isGood []bool) {
	source := &held.Source.Source
	if source.IsDead() {
		source.Rest(count)
		held.badChunks += int64(count) // If a stripe needs one of them, judgeStripe will read it.
		return
	}
	for pool.IsFull() && pool.Err == nil {
		pool.Wait()
	}
	var buffer []byte
	if last := len(c.buffers) - 1; last >= 0 {
		buffer, c.buffers = c.buffers[last], c.buffers[:last]
	}
	buffer = resized(buffer, count*c.RecordSize()+label.Size)
	object, size, from, states := c.Object, c.Size, held.Claim, make([]recordState, count)
	pool.Go(fetch.Task{Source: source,
		Work: func(call *fetch.Call) error { return readRecords(call, object, size, from, first, states, buffer) },
		Done: func(err error) error {
			c.buffers = append(c.buffers, buffer)
			for n := 0; n < count && err == nil; n++ {
				c.noteRecord(held, first+int64(n), states[n])
				isGood[n*c.Shards()+held.Index] = isGood[n*c.Shards()+held.Index] || states[n].chunk == nil
			}
			return err
		},
	})
}

// readRecords checks the records of a shard from the stripe first on, with one read if it can. size is
// that of the object. It returns only an error that stops the call.
func readRecords(
	call *fetch.Call, o label.Object, size int64, from find.Claim, first int64, states []recordState, buffer []byte,
) error {
	source, start, last := &from.Source.Source, o.RecordOffset(first), o.LabelOf(0, first+int64(len(states))-1, size)
	end := last.ChunkRange().End + label.SumSize
	if last.Kind == label.BeforeLastChunk {
		end += label.Size
	}
	wholeErr := call.Read(source, buffer[:end-start], start+from.Shift, source.Size())
	var stop error
	// part returns n bytes at an offset of the shard. If the one read failed, it reads them on their own.
	part := func(offset int64, n int) ([]byte, error) {
		b, err := buffer[offset-start:][:n], cmp.Or(stop, wholeErr)
		if err != nil && !fetch.Stops(err) {
			err = call.Read(source, b, offset+from.Shift, source.Size())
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
		l := o.LabelOf(from.Index, first+int64(n), size)
		states[n].label = checkLabel(l)
		chunk, err := part(l.Offset()+label.Size, l.ChunkSize()+label.SumSize)
		if err == nil {
			err = l.CheckChunk(chunk, scratch)
		}
		states[n].chunk = err
		if l.Kind == label.BeforeLastChunk {
			l.Kind = label.Closing
			states[n].closing = checkLabel(l)
		}
	}
	return stop
}

func (c *checker) noteRecord(held *shardCopy, stripe int64, state recordState) {
	held.noteFault(cmp.Or(state.chunk, state.label), c.RecordOffset(stripe))
	held.noteFault(state.closing, c.ShardSize()-label.Size)
	held.hasWrongLabel = held.hasWrongLabel || errors.Is(state.label, errLabel) || errors.Is(state.closing, errLabel)
	if state.chunk != nil {
		held.badChunks++
	}
	held.Source.Note(state.chunk, false)
}

// judgeStripe reports a stripe as lost or unread just where a Reader fails on it.
// isGood flags the chunks that are known to be.
func (c *checker) judgeStripe(number int64, isGood []bool) (err error) {
	good, dataChunks := 0, c.LabelOf(0, number, c.Size).DataChunks()
	for i, is := range isGood {
		if isPadding := i >= dataChunks && i < c.K; is || isPadding {
			good++
		}
	}
	if good >= c.K || c.Present < c.K {
		return nil
	}
	if c.reader == nil {
		if c.reader, err = newReader(c.Survey); err != nil {
			return err
		}
	}
	w := newWindow(c.Survey)
	w.moveTo(number, number+1, 1)
	s := &w.stripes[0]
	for i := range s.K {
		s.want(i)
	}
	if err = c.reader.rescue(c.call, s); err == nil && !s.isSettled() {
		isInDoubt, err := c.reader.shortage(s)
		c.noteShortage(Range(s.Span()), isInDoubt, err)
	}
	w.release()
	return err
}

func (c *checker) noteShortage(r Range, isInDoubt bool, err error) {
	if isInDoubt {
		c.report.Unread, c.doubt = appendRange(c.report.Unread, r), cmp.Or(c.doubt, err)
	} else {
		c.report.Lost = appendRange(c.report.Lost, r)
	}
}

// judgeSurvey reports the bytes on whose account Open would fail.
func (c *checker) judgeSurvey() {
	err := c.WhyNotOpen()
	if err == nil {
		return
	}
	lacking, isInDoubt := c.From(0), c.Present+len(c.Catalog.Load().Failures) >= c.K
	if c.Present >= c.K {
		lacking = c.From(c.Size - 1)
		isInDoubt = slices.ContainsFunc(c.Sources, func(s *find.Source) bool { return s.Failure != nil })
	}
	c.noteShortage(Range(lacking), isInDoubt, c.Explain(c.call, err))
}
