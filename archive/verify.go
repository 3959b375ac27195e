package archive

import (
	"context"
	"errors"
	"slices"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/report"
)

func open(s *store.Session, files []store.File) []*longsig.File {
	opened := make([]*longsig.File, len(files))
	for i, f := range files {
		opened[i] = longsig.NewFile(string(f.Name), s.Open(f.Ref), f.Size)
	}
	return opened
}

// verifyFiles verifies a signed file with its content, and with any evidence records.
func (a *Archive) verifyFiles(ctx context.Context, s *store.Session, files []store.File, records ...*longsig.File) (*report.Report, error) {
	opened := open(s, files)
	return a.verifier.Verify(ctx, opened[0], longsig.VerifyOptions{At: a.now(), Content: opened[1:], EvidenceRecords: records})
}

// verify verifies what a version of a unit is to keep provable. For a batch it
// takes the first undamaged document: the others hang from the same trees.
func (a *Archive) verify(ctx context.Context, s *store.Session, u store.Unit, without []int) (*report.Report, error) {
	b, err := a.trees.loadBatch(s, u.Evidence)
	if err != nil {
		return nil, err
	}
	damage := message.Err("archive.empty-batch", ErrDamaged)
	for d, err := range a.store.Members(ctx, u.ID) {
		if err != nil {
			return nil, err
		}
		if _, left := slices.BinarySearch(without, d.Position); left {
			continue
		}
		r, err := a.verifyMember(ctx, s, u, b, d)
		if err == nil && summarize(r, verifiedUnderRecord(u)).grade == passes {
			return r, nil
		}
		_, damage = digests(s, files(u, d))
		if !errors.Is(damage, ErrDamaged) {
			return r, err
		}
	}
	return nil, damage
}

// verifyRecord verifies a unit's evidence record alone, whatever the files hold.
func (a *Archive) verifyRecord(ctx context.Context, s *store.Session, u store.Unit, without []int) (*report.Report, error) {
	u.Scope = store.ScopeFiles
	return a.verify(ctx, s, u, without)
}

func (a *Archive) verifyMember(ctx context.Context, s *store.Session, u store.Unit, b batch, d store.Document) (*report.Report, error) {
	if u.Native {
		return a.verifyFiles(ctx, s, files(u, d))
	}
	record, err := b.encode(d.Position)
	if err != nil {
		return nil, err
	}
	file := longsig.FromBytes(recordName(d), record)
	if verifiedUnderRecord(u) {
		return a.verifyFiles(ctx, s, files(u, d), file)
	}
	return a.verifier.Verify(ctx, file, longsig.VerifyOptions{At: a.now(), Content: open(s, files(u, d))})
}

func recordName(d store.Document) string { return string(d.Files[0].Name) + recordSuffix }

func (a *Archive) trusts() bool { return a.validation.HasAnchors() }
