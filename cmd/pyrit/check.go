package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/pyrit/pyrit/shardfile"
)

// checkAll reads all the shards that are named, and judges each set. The sets come in the order of their first files.
func checkAll(o options) (*inventory, error) {
	v, err := takeInventory(o.files, o.isRecursive)
	if err != nil {
		return nil, err
	}
	isStem := map[string]bool{}
	for _, f := range v.files {
		isStem[f.name.stem] = true
	}
	v.group(func(f *shardFile) bool { return isStem[filepath.Base(f.path)] }) // An original is unlikely to be a shard.
	slices.SortStableFunc(v.sets, func(a, b *set) int { return a.shards[0].position - b.shards[0].position })
	if len(v.sets) == 0 {
		v.adviseOnDirectories(o)
		return nil, v.files.noShards()
	}
	v.attachOthers()
	for _, s := range v.sets {
		s.check()
	}
	vacancies := v.vacancies()
	v.dropLeftovers(vacancies)
	v.orphans = v.explainRuins(vacancies)
	v.indexLayout()
	return v, nil
}

// withReader calls use with the set's object, while its files are open.
func (s *set) withReader(use func(*shardfile.Reader) error) error {
	files := s.sourceFiles()
	defer files.close()
	r, err := files.openObject()
	if err != nil {
		return err
	}
	return use(r)
}

// sourceFiles returns the files that the set's object is read from: its shards, and
// then those that could not be made out.
func (s *set) sourceFiles() shardFiles {
	return slices.Concat(s.shards, s.others.filter((*shardFile).mayHoldChunks))
}

// setReport takes a report whose first sources are the set's shards.
func (s *set) setReport(r *shardfile.Report) {
	if s.report, s.states = r, map[*shardFile]shardfile.SourceReport{}; r != nil {
		for i, f := range s.shards {
			s.states[f] = r.Sources[i]
		}
		s.missing = s.lacking(func(f *shardFile) bool { return !s.isBundle(f) })
	}
}

// check fills in the set's report and verdict.
func (s *set) check() {
	files, total, report := s.sourceFiles(), int64(0), (*shardfile.Report)(nil)
	for _, f := range files {
		total += f.Size()
	}
	sources, err := files.open()
	if err == nil {
		progress.during("checking", total, func() {
			report, err = shardfile.CheckContext(context.Background(), sources, files.parallel())
		})
	}
	files.close()
	s.setReport(report)
	switch r := s.report; {
	case r == nil:
		s.verdict = fmt.Errorf("%v: %w", s, err)
	case r.Recoverable():
		return
	case !s.isDecodable():
		s.verdict = fmt.Errorf("too few shards for %s: %d of the %d are present, need %d; name %d more",
			list(slices.Concat(r.Lost, r.Unread)), s.found(), s.total(), r.DataShards, r.DataShards-s.found())
	case len(r.Lost) == 0 || s.others.unreadable() != "":
		s.verdict = fmt.Errorf("undecided: too few good chunks could be read for %s; check the disks and try again: %w",
			list(slices.Concat(r.Lost, r.Unread)), cmp.Or(err, errors.New("some files could not be opened")))
	default:
		s.verdict = fmt.Errorf("lost: fewer than %d shards are good for %s; "+
			"name any others that you have, or pyrit decode -salvage writes the rest",
			r.DataShards, list(r.Lost))
	}
	s.verdict = s.others.explain(s.verdict)
}

// stateOf returns what one of the set's files is. A damaged copy of a shard is damaged, even if there is a better one.
func (s *set) stateOf(f *shardFile) shardfile.SourceReport {
	if state, isShard := s.states[f]; isShard {
		if state.State == shardfile.Duplicate && errors.Is(state.Err, shardfile.ErrMangled) {
			state.State = shardfile.Damaged
		}
		return state
	}
	state, why := shardfile.NotAShard, f.whyNot
	switch {
	case f.err != nil || f.readError() != nil:
		state, why = shardfile.Unreadable, cmp.Or(f.err, why)
	case why == nil:
		state, why = shardfile.Foreign, errors.New("it is a shard of another object")
	case errors.Is(why, shardfile.ErrUnsupported):
		state = shardfile.Foreign
	}
	return shardfile.SourceReport{State: state, Index: -1, Err: why}
}

func (s *set) damaged() shardFiles {
	return s.shards.filter(func(f *shardFile) bool { return s.stateOf(f).State == shardfile.Damaged && !s.isBundle(f) })
}
