package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/pyrit/pyrit/shardfile"
)

// A decoder is the state of the command decode.
type decoder struct {
	*inventory
	chosen *set
	rivals []*set
	useful shardFiles        // These are the files that the object is chosen among.
	reader *shardfile.Reader // This is nil for a salvage.

	lost    []shardfile.Range // These are the zeros that a salvage has written,
	whyLost error             // and this is the error for the first.
}

func decode(o options) error {
	if o.output == "-" && !o.force && isTerminal(os.Stdout) {
		return errors.New("the file would be written to the terminal; " +
			"name the output with -o FILE, redirect it, or use -f")
	}
	v, err := takeInventory(o.files, false)
	if err != nil {
		return err
	}
	d := &decoder{inventory: v}
	if o.salvage || d.choose(true, false) != nil {
		err = d.choose(false, o.salvage)
	}
	if err == nil {
		err = d.writeTo(o)
	}
	if err != nil {
		return err
	}
	return d.conclude()
}

// choose opens all that is named, as package shardfile does. In haste, it leaves
// out the files that do not look like shards.
func (d *decoder) choose(inHaste, salvages bool) (err error) {
	d.group(func(*shardFile) bool { return inHaste })
	if len(d.sets) == 0 {
		return d.files.noShards()
	}
	for i := 0; i < len(d.sets) && len(d.sets) > 1; i++ { // A glance mostly tells what describes a set.
		s := d.sets[i]
		s.shards.visit(true, func(sources []shardfile.Source) {
			report, _ := shardfile.Check(sources)
			s.setReport(report)
		})
		if s.report == nil ||
			slices.ContainsFunc(s.report.Sources, func(r shardfile.SourceReport) bool { return r.Index < 0 }) {
			s.check()
		}
	}
	i := max(0, slices.IndexFunc(d.sets, (*set).isDecodable))
	d.chosen, d.rivals = d.sets[i], slices.Delete(slices.Clone(d.sets), i, i+1)
	d.useful = d.files.filter(func(f *shardFile) bool { return f.whyNot == nil || f.mayHoldChunks() })
	isAmbiguous := slices.ContainsFunc(d.rivals, d.outweighsChosen)
	if !isAmbiguous && !salvages {
		d.reader, err = d.useful.openObject()
	}
	if isAmbiguous || len(d.rivals) > 0 && errors.Is(err, shardfile.ErrAmbiguous) {
		return fmt.Errorf("shards of several objects: %s; %s", list(d.sets), d.howToPick())
	}
	return d.explain(err, 0)
}

func (d *decoder) outweighsChosen(rival *set) bool {
	return rival.isDecodable() || rival.found() > d.chosen.found() ||
		rival.found() >= max(d.chosen.found(), 1) && !d.chosen.isDecodable()
}

// isNamesake reports whether another set may be a version of the chosen one.
func (d *decoder) isNamesake(rival *set) bool {
	return sameStem(rival.stem, d.chosen.stem) || slices.ContainsFunc(rival.shards, d.chosen.hasNameOn)
}

// patterns returns arguments that name the set's shards in a shell.
func (s *set) patterns() string {
	all := slices.Compact(each(s.shards, func(f *shardFile) string {
		return printable(inDir(dirOf(f.path), s.stem)) + ".*.pyrit"
	}))
	if s.stem == "" || len(all) > maxListed {
		return "SHARD..."
	}
	return strings.Join(all, " ")
}

// howToPick says how to name the shards of only one set.
func (d *decoder) howToPick() string {
	switch {
	case slices.ContainsFunc(d.files, func(f *shardFile) bool { return f.name.isRetired }):
		return "files named *" + retiredMark +
			"* are the version that an interrupted encode -f was replacing; name only those, or only *.pyrit"
	case slices.ContainsFunc(d.rivals, d.isNamesake):
		return "name the shards of only one; pyrit verify lists them"
	}
	return "name the shards of only one, as in: pyrit decode " + d.chosen.patterns()
}

// writeTo fills the output that the options name.
func (d *decoder) writeTo(o options) error {
	seen := look(o.output)
	if slices.ContainsFunc(d.files, func(f *shardFile) bool {
		return f.is(seen.info) && (f.whyNot == nil || f.isShard(false))
	}) {
		return fmt.Errorf("%s is one of the shards, and cannot be the output", printable(o.output))
	}
	if o.output == "-" || o.output == "/dev/stdout" {
		return d.write(os.Stdout)
	}
	if seen.info != nil && (isOpenedByShell(seen.path) || seen.info.Mode()&(fs.ModeCharDevice|fs.ModeNamedPipe) != 0) {
		// It has no content to lose.
		stream, err := os.OpenFile(o.output, os.O_WRONLY|os.O_APPEND, 0)
		if err != nil {
			return errorAt(o.output, err)
		}
		return cmp.Or(d.write(stream), stream.Close())
	}
	a := accessOf(d.chosen.shards[0].info)
	for _, f := range d.chosen.shards {
		a = a.within(accessOf(f.info))
	}
	out, err := newOutput(seen, seen.narrow(a.forNewFile()), o.force)
	if err != nil {
		return err
	}
	if err := cmp.Or(d.write(out), out.finish()); err != nil {
		return err
	}
	d.files.close() // Windows replaces no file that is open.
	return ifUnchanged([]sighting{out.sighting}, []string{out.path}, func() error {
		return publish([]*output{out}, nil)
	})
}

// write writes the object. If some of it is not in the files that look like shards, it goes on with all of them.
func (d *decoder) write(w io.Writer) (err error) {
	if d.reader == nil {
		sources, err := d.useful.open()
		if err == nil {
			progress.during("salvaging", 0, func() { d.lost, err = shardfile.Salvage(w, sources) })
		}
		if errors.Is(err, shardfile.ErrLost) {
			d.whyLost, err = err, nil
		}
		return err
	}
	var done int64
	copyRest := func() { done, err = copyObject(w, d.reader, done) }
	progress.during("decoding", d.reader.Size(), copyRest)
	if errors.Is(err, shardfile.ErrLost) &&
		slices.ContainsFunc(d.files, func(f *shardFile) bool { return f.whyNot == errUnlikely }) {
		if err := d.choose(false, false); err != nil { // The object still has k shards, so no other can be chosen.
			return err
		}
		progress.during("decoding", d.reader.Size()-done, copyRest)
	}
	return d.explain(err, done)
}

// copyObject writes an object from an offset on, and returns how far it got.
func copyObject(w io.Writer, r *shardfile.Reader, off int64) (int64, error) {
	section := r.Section(context.Background(), off, r.Size())
	defer section.Close()
	n, err := io.Copy(w, section)
	return off + n, err
}

// explain says what to do about an error of package shardfile, which came after done bytes.
func (d *decoder) explain(err error, done int64) error {
	if !errors.Is(err, shardfile.ErrLost) {
		return err
	}
	if d.reader != nil && d.files.unreadable() != "" { // Nothing is known to be lost while files could not be read.
		err = fmt.Errorf("too few good chunks for byte %d", done)
	}
	return fmt.Errorf("%v: %w; pyrit verify says more, and pyrit decode -salvage writes what is left",
		d.chosen, d.files.explain(err))
}

// conclude tells of the other sets and the damage that were met, once the output is written.
func (d *decoder) conclude() error {
	assurance := "the output is right, but "
	if slices.ContainsFunc(d.rivals, d.isNamesake) {
		assurance = ""
		advise("warning: the output is %v, and another version may be newer: %s; %s",
			d.chosen, list(d.rivals), d.howToPick())
	} else if len(d.rivals) > 0 {
		advise("warning: the output is %v, and not %s", d.chosen, list(d.rivals))
	}
	for _, r := range d.lost {
		fmt.Fprintln(os.Stderr, "pyrit: lost:", r)
	}
	switch {
	case errors.Is(d.whyLost, shardfile.ErrUnreadable):
		advise("some reads failed, so another try may save more: %v", d.whyLost)
		fallthrough
	case d.whyLost != nil:
		return d.files.explain(fmt.Errorf("%v is salvaged only in part; the bytes listed above are zeros or left out",
			d.chosen))
	case d.reader != nil && len(d.reader.NeedRepair()) > 0:
		advise("%s%v has damaged or missing shards; run pyrit repair", assurance, d.chosen)
	case d.files.unreadable() != "":
		advise("%snot all that was named is used%s", assurance, d.files.unreadable())
	}
	return nil
}
