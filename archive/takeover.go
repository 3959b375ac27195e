package archive

import (
	"io"
	"io/fs"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/format/ers"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/report"
)

// A document may come with another system's evidence record or time-stamp. The
// archive's own chains then follow that one's, so the proof keeps its first date.

// earlierSuffixes are what is appended to a document's name for such a proof.
var earlierSuffixes = []string{recordSuffix, ".ers.xml", ".tst", ".tsr"}

const maxEarlierProof = 32 << 20

// earlierProof is one that verifies, or will once revocation data can be had.
type earlierProof struct {
	record *longsig.File
	source []byte
	// report is on the record alone.
	report *report.Report
}

// findEarlier returns the earliest usable proof beside a document, or nil. What
// lies there and cannot be used is a warning.
func (in *intake) findEarlier(d store.Document, folder fs.FS, result *Added) (best *earlierProof) {
	if folder == nil {
		return nil
	}
	for _, suffix := range earlierSuffixes {
		name := string(d.Files[0].Name) + suffix
		if has(&d, name) || !isFile(folder, name) {
			continue
		}
		found, err := in.readEarlier(d, folder, name)
		if err != nil {
			result.warn(message.Err("archive.not-taken-over", name, withoutPlace(err)))
		} else if best == nil || found.report.Timestamps[0].Time.Before(best.report.Timestamps[0].Time) {
			best = found
		}
	}
	return best
}

func (in *intake) readEarlier(d store.Document, folder fs.FS, name string) (*earlierProof, error) {
	f, err := folder.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	source, err := io.ReadAll(io.LimitReader(f, maxEarlierProof+1))
	if err == nil && len(source) > maxEarlierProof {
		err = limit.Exceeded("limit.earlier-proof", maxEarlierProof)
	}
	if err == nil {
		source, err = asRecord(name, source)
	}
	if err != nil {
		return nil, err
	}
	proof := &earlierProof{record: longsig.FromBytes(name, source), source: source}
	proof.report, err = in.arrivals.Verify(in.ctx, proof.record, longsig.VerifyOptions{At: in.now(), Content: open(in.session, d.Files)})
	if err != nil {
		return nil, err
	}
	v := summarize(proof.report, false)
	if v.grade != passes && (v.grade != lacksStatus || !v.statusPending) {
		return nil, v.cause
	}
	return proof, nil
}

// asRecord makes a bare token or response the first time-stamp of a record.
func asRecord(name string, source []byte) ([]byte, error) {
	file := model.Memory(name, source)
	f, _, err := format.Recognize(file)
	switch {
	case err != nil:
		return nil, err
	case f == nil || f.Prepare != nil:
		return nil, message.Err("archive.no-proof")
	case f.ReadRecord != nil:
		_, err := ers.ReadEarlier(source)
		return source, err
	}
	doc, err := f.Read(model.Input{File: file})
	if err != nil {
		return nil, err
	}
	if len(doc.Timestamps) != 1 || doc.Timestamps[0].Token == nil || doc.Timestamps[0].Token.Hash == 0 {
		return nil, message.Err("archive.no-proof")
	}
	return ers.OfToken(doc.Timestamps[0].Token), nil
}

// takeOver makes a proof the start of a new unit's evidence.
func (in *intake) takeOver(u store.Unit, proof *earlierProof) (_ store.Unit, err error) {
	var e evidence
	e.Earlier, err = in.session.AppendBytes(proof.source)
	if err != nil {
		return u, err
	}
	u.Own, u.Proven = []store.Ref{e.Earlier}, earlier(u.Proven, provenTime(proof.report))
	u.Evidence, err = e.save(in.session)
	return u, err
}
