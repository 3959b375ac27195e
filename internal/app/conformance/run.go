package conformance

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/longsig/longsig/internal/base/message"
)

// trial is one item under one verifier.
type trial struct {
	format string
	// id is an offline item's number, or an online case's name.
	id   string
	dir  string
	item Item
	outcome
}

// Results are the outcomes of a run.
type Results struct {
	formats []string
	offline []*trial
	// kept are the online cases in the suite. live are the same, in the same
	// order, made afresh and verified while their repository is served.
	kept, live []*trial
}

// Right reports whether every outcome was the expected one.
func (r *Results) Right() bool {
	return allRight(slices.Concat(r.offline, r.kept, r.live))
}

func allRight(trials []*trial) bool {
	return !slices.ContainsFunc(trials, func(t *trial) bool { return !t.right() })
}

// Run verifies a suite's items in some formats, or in all that it has. The
// online cases that it makes afresh are dated so as to be verified at now.
func Run(ctx context.Context, dir string, formats []string, v *Verifier, now time.Time) (*Results, error) {
	r, err := load(dir, formats)
	if err != nil {
		return nil, err
	}
	cases := onlineCasesOf(r.formats)
	if len(cases) > 0 {
		s, err := listen(now.UTC().Truncate(time.Second))
		if err != nil {
			return nil, err
		}
		defer s.Close()
		scratch, err := os.MkdirTemp("", "longsig-conformance-")
		if err != nil {
			return nil, err
		}
		defer os.RemoveAll(scratch)
		r.live, err = s.liveTrials(ctx, cases, scratch)
		if err != nil {
			return nil, err
		}
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, t := range slices.Concat(r.offline, r.kept, r.live) {
		group.Go(func() error {
			t.outcome = v.verify(ctx, t.dir, t.item)
			return ctx.Err()
		})
	}
	return r, group.Wait()
}

// load reads every item that a format should have, so that none can go missing unnoticed.
func load(dir string, asked []string) (*Results, error) {
	formats, err := chooseFormats(asked)
	if err != nil {
		return nil, err
	}
	r := &Results{formats: slices.DeleteFunc(formats, func(format string) bool {
		_, err := os.Stat(filepath.Join(dir, format))
		return len(asked) == 0 && errors.Is(err, fs.ErrNotExist)
	})}
	if len(r.formats) == 0 {
		return nil, message.Err("conformance.no-suite", dir)
	}
	for _, format := range r.formats {
		for _, s := range situations(format) {
			r.offline = append(r.offline, &trial{format: format, id: s.number, dir: filepath.Join(dir, format, s.number)})
		}
	}
	for _, c := range onlineCasesOf(r.formats) {
		r.kept = append(r.kept, &trial{format: c.format, id: c.name, dir: c.dir(dir)})
	}
	for _, t := range slices.Concat(r.offline, r.kept) {
		t.item, err = readItem(filepath.Join(t.dir, itemFile))
		if err != nil {
			return nil, message.Err("conformance.damaged-suite", err)
		}
	}
	return r, nil
}

func readItem(path string) (item Item, err error) {
	encoded, err := os.ReadFile(path)
	if err != nil {
		return item, err
	}
	if err := json.Unmarshal(encoded, &item); err != nil {
		return item, message.In(path, err)
	}
	if item.Expect != valid && item.Expect != invalid || len(item.Args) == 0 {
		return item, message.Err("conformance.bad-item", path)
	}
	return item, nil
}

// liveTrials writes the cases without any CRL, so that the verifier must fetch them.
func (s *services) liveTrials(ctx context.Context, cases []onlineCase, scratch string) (trials []*trial, err error) {
	folders, err := s.makeAll(ctx, cases)
	if err != nil {
		return nil, err
	}
	for i, f := range folders {
		f.item.Reason = "algorithm-tolerated" // SHA-1 and RSA-1024 at the present call for a warning
		f.setArgs(ecomProfile, "--allow-private-network")
		t := &trial{format: cases[i].format, id: cases[i].name, dir: cases[i].dir(scratch), item: f.item}
		if err := f.write(t.dir); err != nil {
			return nil, err
		}
		trials = append(trials, t)
	}
	return trials, nil
}
