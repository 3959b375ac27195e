package archive

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/report"
)

func open(s *store.Session, files []store.File) []*longsig.File {
	opened := make([]*longsig.File, len(files))
	for i, f := range files {
		opened[i] = longsig.NewFile(string(f.Name), s.Open(f.Ref), f.Size)
	}
	return opened
}

// verifyFiles verifies a signed file with its content.
func (a *Archive) verifyFiles(ctx context.Context, s *store.Session, files []store.File) (*report.Report, error) {
	opened := open(s, files)
	return a.verifier.Verify(ctx, opened[0], longsig.VerifyOptions{At: a.now(), Content: opened[1:]})
}

// verify verifies a version of a unit as its export would be. For a batch it
// takes the first undamaged document: the others hang from the same trees.
func (a *Archive) verify(ctx context.Context, s *store.Session, u store.Unit, without []int) (*report.Report, error) {
	b, err := loadBatch(s, u.Evidence)
	if err != nil {
		return nil, err
	}
	damage := fmt.Errorf("the index is %w: a batch has no documents", ErrDamaged)
	for d, err := range a.store.Members(ctx, u.ID) {
		if err != nil {
			return nil, err
		}
		if _, left := slices.BinarySearch(without, d.Position); left {
			continue
		}
		r, err := a.verifyMember(ctx, s, u, b, d)
		if err == nil && r.Indication == report.TotalPassed {
			return r, nil
		}
		if _, damage = digests(s, files(u, d)); !errors.Is(damage, ErrDamaged) {
			return r, err
		}
	}
	return nil, damage
}

func (a *Archive) verifyMember(ctx context.Context, s *store.Session, u store.Unit, b batch, d store.Document) (*report.Report, error) {
	if u.Native {
		return a.verifyFiles(ctx, s, files(u, d))
	}
	record, err := b.record(d.Position)
	if err != nil {
		return nil, err
	}
	file := longsig.FromBytes(string(d.Files[0].Name)+recordSuffix, record.Encode())
	return a.verifier.Verify(ctx, file, longsig.VerifyOptions{At: a.now(), Content: open(s, files(u, d))})
}

func (a *Archive) trusts() bool {
	return a.validation.HasAnchors()
}

func signatures(list []report.Signature) (all []report.Signature) {
	for _, s := range list {
		all = append(append(all, s), signatures(s.CounterSignatures)...)
	}
	return all
}

func timestamps(r *report.Report) []report.Timestamp {
	all := slices.Clone(r.Timestamps)
	for _, s := range signatures(r.Signatures) {
		all = append(all, s.Timestamps...)
	}
	return all
}

// newest returns the time-stamp on which the whole proof rests.
func newest(r *report.Report) (last report.Timestamp) {
	for _, t := range timestamps(r) {
		if (t.Kind == "archive" || t.Kind == "document") && !t.Time.Before(last.Time) {
			last = t
		}
	}
	return last
}

func findings(r *report.Report) []report.Finding {
	all := slices.Clone(r.Findings)
	for _, s := range signatures(r.Signatures) {
		all = append(all, s.Findings...)
	}
	for _, t := range slices.Backward(timestamps(r)) {
		all = append(all, t.Findings...)
	}
	return all
}

// faults returns the findings that keep a file from passing.
func faults(r *report.Report) []report.Finding {
	return slices.DeleteFunc(findings(r), func(f report.Finding) bool { return f.Severity != "error" })
}

// cause gives the first reason why a file does not pass.
func cause(r *report.Report) string {
	if found := faults(r); len(found) > 0 {
		return found[0].Message
	}
	return "it is " + string(r.Indication)
}

// reasons returns the sub-indications of all that decides a file's verdict and does not pass.
func reasons(r *report.Report) (subs []finding.Sub) {
	for _, s := range signatures(r.Signatures) {
		if s.Indication != report.TotalPassed {
			subs = append(subs, finding.Sub(s.SubIndication))
		}
	}
	if len(r.Signatures) == 0 {
		return stampReasons(r)
	}
	return subs
}

func stampReasons(r *report.Report) (subs []finding.Sub) {
	for _, t := range timestamps(r) {
		if t.Indication != report.Passed {
			subs = append(subs, finding.Sub(t.SubIndication))
		}
	}
	return subs
}

// curable reports whether a further anchor, certificate or CRL could lift an objection.
func curable(sub finding.Sub) bool {
	return sub == finding.TryLater || sub == finding.NoCertificateChainFound || sub == finding.NoSigningCertificateFound
}

func incurable(sub finding.Sub) bool { return !curable(sub) }

// staged returns a unit's next version, short of protection.
func staged(u store.Unit, stage store.Stage, change string, now time.Time) store.Unit {
	u.Stage, u.Change, u.Made, u.RenewBy = stage, change, now, time.Time{}
	u.Class = string(protection(u)) + " " + string(stage)
	return u
}

// protected returns a unit's next version, on which r is a verdict that passes.
func protected(u store.Unit, change string, r *report.Report) store.Unit {
	u.Stage, u.Change, u.Made, u.RenewBy = store.Protected, change, r.ValidationTime, r.RenewBy.UTC()
	last, class := newest(r), sha256.New()
	fmt.Fprintln(class, u.Native, last.Hash, u.RenewBy.Unix())
	for _, cert := range last.Path {
		fmt.Fprintln(class, cert.SHA256)
	}
	fmt.Fprintln(class, anchorsOf(r))
	u.Class = fmt.Sprintf("%x", class.Sum(nil)[:12])
	return u
}

// anchorsOf lists the ends of all the paths in a verdict.
func anchorsOf(r *report.Report) (ends []string) {
	add := func(path []report.Certificate) {
		if len(path) > 0 {
			ends = append(ends, path[len(path)-1].SHA256)
		}
	}
	for _, s := range signatures(r.Signatures) {
		add(s.Path)
	}
	for _, t := range timestamps(r) {
		add(t.Path)
	}
	slices.Sort(ends)
	return slices.Compact(ends)
}
