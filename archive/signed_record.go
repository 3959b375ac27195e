package archive

import (
	"cmp"
	"context"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/report"
)

// A signed file or an old token under an evidence record is a unit to itself.
// It goes the way of an extended file: a time-stamp at once and, after the grace
// period, validation data with a time-stamp over it. The data goes into the
// unit's own copy of the record's newest token (RFC 4998 4.2), so the file stays
// as it was, and no other document's record shows who signed this one.

// keepsData reports whether a unit's next step depends on the signatures in its file.
func keepsData(u store.Unit) bool {
	return !u.Native && (u.Scope == store.ScopeSignatures && u.Stage != store.Stored || u.Scope == scopeEvidence && u.Stage == store.Stamped)
}

// prepareSigned does all for such a unit that comes before the request for a token.
func (p *pass) prepareSigned(u store.Unit) error {
	r, err := p.verifyRecord(p.ctx, p.session, u, nil)
	if err != nil {
		return err
	}
	record, s := summarize(r, false), &step{unit: u, base: u.Evidence, lacksData: true}
	if record.grade != passes {
		if !p.opts.Restart || record.statusPending {
			return message.Err("archive.record-unsound", record.cause)
		}
		s.base = store.Ref{}
		return p.join(s)
	}
	result, v, err := p.judgeSigned(u, p.validation, true)
	if err != nil {
		return err
	}
	retryAt, expiring := statusExpected(result), p.withinMargin(record.renewBy)
	switch underRecord(v, circumstances{
		scope: u.Scope, restart: p.opts.Restart, mayWait: p.mayWait(u, retryAt), recordDue: (p.opts.All || expiring) && !p.stamped[u.ID],
	}) {
	case wait:
		p.wait(u, retryAt)
		return nil
	case reportProblem:
		return unprovable(v)
	case renewRecord:
		if expiring && !p.opts.All {
			s.mustOutlast = record.renewBy
		}
	case giveUp:
		s.unit.Scope, s.change, s.lacksData = scopeEvidence, changeGivenUp, false
	case addData:
		s.lacksData = false
		if u.Stage == store.Stamped {
			s.change = changeValidationData
		}
	}
	if result != nil {
		s.data = neededData(result).Without(heldData(result))
	}
	return p.join(s)
}

// unprovable says why a signed file is not protected although its record is sound.
func unprovable(v verdict) error {
	cause := cmp.Or(v.cause, v.curableStamp)
	if v.statusPending {
		return message.Err("archive.data-pending", cause)
	}
	return message.Err("archive.signatures-unprovable", cause)
}

// judgeSigned judges a unit's one file with its record as proof, under some
// trust. embedding says that the data used is about to be kept. There is no
// result for a file that the verifier refuses.
func (p *pass) judgeSigned(u store.Unit, opts validate.Options, embedding bool) (*validate.Result, verdict, error) {
	d, err := p.firstMember(p.ctx, u)
	if err != nil {
		return nil, verdict{}, err
	}
	b, err := p.trees.loadBatch(p.session, u.Evidence)
	if err != nil {
		return nil, verdict{}, err
	}
	faults := p.session.Faults
	opts.Now, opts.Embedding = p.now(), embedding
	result, err := versioned{d, u, b}.validate(p.ctx, p.session, opts)
	switch {
	case err == nil:
		return result, summarize(result.Report(), !u.Native && len(result.Records) > 0), nil
	case p.session.Faults > faults || p.ctx.Err() != nil:
		return nil, verdict{}, err
	}
	return nil, unreadable(err), nil
}

// validate asks the engine itself, since a report does not hold the validation data.
func (v versioned) validate(ctx context.Context, s *store.Session, opts validate.Options) (*validate.Result, error) {
	doc, err := v.read(contentsOf(s, v.files(), opts.Cache))
	if err != nil {
		return nil, err
	}
	opts.ReadPart = format.ReadPart
	return validate.Document(ctx, doc, opts)
}

// read gives a signed file with its record, or the record of any other.
func (v versioned) read(in model.Input) (*model.Document, error) {
	var record *model.Content
	if v.batch.hasRecord() {
		encoded, err := v.batch.encode(v.Position)
		if err != nil {
			return nil, err
		}
		record = model.Memory(recordName(v.Document), encoded)
	}
	doc, err := format.Read(in)
	if err != nil && record != nil && !v.maybeSigned() {
		in.File, in.Detached = record, append([]*model.Content{in.File}, in.Detached...)
		return format.Read(in)
	}
	if err == nil {
		err = format.CheckName(doc)
	}
	if err != nil || record == nil {
		return doc, err
	}
	read, err := format.ReadRecord(record, doc, in)
	doc.Records = append(doc.Records, read)
	return doc, err
}

func contentsOf(s *store.Session, files []store.File, cache *pkix.Cache) model.Input {
	contents := make([]*model.Content, len(files))
	for i, f := range files {
		contents[i] = model.NewContent(string(f.Name), s.Open(f.Ref), f.Size)
	}
	return model.Input{File: contents[0], Detached: contents[1:], Cache: cache}
}

// verifyAlone verifies a signed file as its export will be, with no network and
// none of the user's data but that on the newest authority.
func (p *pass) verifyAlone(u store.Unit, newest pkix.Data) (*report.Report, error) {
	opts := p.validation
	opts.Trust, opts.Data = opts.Bare(), newest
	result, v, err := p.judgeSigned(u, opts, false)
	if result == nil {
		return nil, cmp.Or(err, v.cause)
	}
	return result.Report(), nil
}

// neededData adds to what a judgment used the data on a bare token whose
// content is kept elsewhere, as its holder will want to verify it one day.
func neededData(result *validate.Result) pkix.Data {
	data := result.Used()
	for _, t := range result.Timestamps {
		if t.Answer != nil {
			data.Add(t.Answer.Used)
		}
	}
	return data
}

// heldData is the validation data in a file, in those inside it and in their records.
func heldData(result *validate.Result) (held pkix.Data) {
	addTokens := func(stamps []*model.Timestamp) {
		for _, t := range stamps {
			if t.Token != nil {
				held.Add(t.Token.Data)
			}
		}
	}
	for ; result != nil; result = result.Inner {
		doc := result.Document
		if doc.Editor != nil { // not a record, some of whose data no time-stamp ever covers
			held.Add(doc.Data)
		}
		addTokens(doc.Timestamps)
		for _, s := range doc.All() {
			held.Add(s.Data)
			addTokens(s.Timestamps)
		}
		for _, record := range doc.Records {
			addTokens(record.Timestamps)
		}
	}
	return held
}

// statusExpected is when all the revocation data that the signers lack can be expected, or zero.
func statusExpected(result *validate.Result) (last time.Time) {
	for ; result != nil; result = result.Inner {
		for _, facts := range result.Document.All() {
			answer := result.Of(facts).Answer
			if answer != nil && answer.RetryAt.After(last) {
				last = answer.RetryAt
			}
		}
	}
	return last
}
