package longsig_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// A toy is a signed note and a list of entries. Each entry is validation data,
// or a time-stamp over all that comes before it.
type toy struct {
	Note, Signer, Value []byte
	Entries             []toyEntry
}

type toyEntry struct {
	Kind model.Kind // empty for validation data
	DER  []byte
}

const toyMark = "TOY1"

var toyFormat = model.Format{
	Name: "toy", Read: readToy,
	Recognize: func(_ *model.Content, head model.Head) model.Likeness { return certainIf(head.OpensWith(toyMark)) },
	Suits:     func(head model.Head) model.Likeness { return certainIf(head.OpensWith("note:")) },
	Levels:    []model.Level{model.B, model.T, model.LT, model.LTA},
	Packaging: model.Enveloping, Suffixes: map[model.Packaging]string{model.Enveloping: ".toy"},
	Prepare: func(in model.Input, r *model.Request) (*model.Draft, error) {
		note, err := in.File.Load("limit.signature-value", 1000)
		unsigned := toy{Note: note, Signer: r.Chain[0].Raw}
		for _, issuer := range r.Chain[1:] {
			unsigned.Entries = append(unsigned.Entries, toyEntry{DER: issuer.Raw})
		}
		return &model.Draft{Message: unsigned.message(), State: unsigned.encode()}, err
	},
	Finish: func(_ model.Input, state, value []byte) (*model.Document, *model.Signature, error) {
		signed, err := decodeToy(state)
		if err != nil {
			return nil, nil, err
		}
		signed.Value = value
		doc, err := signed.reread()
		return doc, doc.Signatures[0], err
	},
}

func certainIf(ok bool) model.Likeness {
	if ok {
		return model.Certain
	}
	return model.Unlike
}

func (t toy) message() algo.Message { return algo.Message{Bytes: slices.Concat(t.Signer, t.Note)} }

func (t toy) encode() []byte {
	text, _ := json.Marshal(t)
	return append([]byte(toyMark), text...)
}

func decodeToy(file []byte) (t toy, err error) {
	err = json.Unmarshal(file[len(toyMark):], &t)
	return t, err
}

func (t toy) reread() (*model.Document, error) {
	return readToy(model.Input{File: model.Memory("toy", t.encode())})
}

func readToy(in model.Input) (*model.Document, error) {
	file, loadErr := in.File.Load("limit.signature-value", 1<<20)
	t, decodeErr := decodeToy(file)
	signer, parseErr := in.Cache.Certificate(t.Signer)
	if err := errors.Join(loadErr, decodeErr, parseErr); err != nil {
		return nil, err
	}
	algorithm, err := signer.Key.Choose(algo.SHA256, false)
	refs := []pkix.CertRef{{Hash: algo.SHA256, Digest: signer.Fingerprint[:]}}
	s := &model.Signature{
		ID: "only", Level: model.B, Packaging: model.Enveloping, Algorithm: algorithm, Value: t.Value,
		Signer: refs, Bindings: []model.Binding{{Name: "Signer", Refs: refs}}, Data: pkix.Data{Certs: []*pkix.Certificate{signer}},
		Outline: func() []model.Element { return nil },
		Check: func() (*model.Integrity, error) {
			note := model.Reference{Name: "the note", Match: model.Matches, Open: model.Bytes(t.Note)}
			return &model.Integrity{Signed: []algo.Message{t.message()}, References: []model.Reference{note}}, nil
		},
	}
	for i := range t.Entries {
		err = errors.Join(err, t.readEntry(i, s))
	}
	return &model.Document{Format: "toy", File: in.File, Signatures: []*model.Signature{s}, Editor: t}, err
}

func (t toy) readEntry(i int, s *model.Signature) error {
	entry := t.Entries[i]
	if entry.Kind == "" {
		data, err := pkix.Decode(entry.DER, nil)
		s.Data.Add(data)
		return err
	}
	t.Entries = t.Entries[:i]
	only := []*model.Signature{s}
	covers := model.Coverage{Signatures: only, Whole: only, Timestamps: s.Timestamps, Data: s.Data}
	s.Timestamps = append(s.Timestamps, model.NewTimestamp(entry.Kind, "entry", entry.DER, nil, func(token *rfc3161.Token) (*model.Imprint, error) {
		return &model.Imprint{Match: model.Compare(token.Hash.Sum(t.encode()), token.Imprint), Covers: covers}, nil
	}))
	s.Level = map[model.Kind]model.Level{model.SignatureStamp: model.T, model.ArchiveStamp: model.LTA}[entry.Kind]
	return nil
}

func (t toy) Stamp(_ []*model.Signature, kind model.Kind, stamper model.Stamper, _ model.Style) (*model.Document, error) {
	token, err := stamper.Stamp(stamper.Hash.Sum(t.encode()))
	if err != nil {
		return nil, err
	}
	t.Entries = append(slices.Clip(t.Entries), toyEntry{kind, token.Raw})
	return t.reread()
}

func (t toy) Embed(additions []model.Addition, _ model.Style) (*model.Document, error) {
	t.Entries = slices.Clip(t.Entries)
	for _, a := range additions {
		for _, cert := range a.Data.Certs {
			t.Entries = append(t.Entries, toyEntry{DER: cert.Raw})
		}
		for _, crl := range a.Data.CRLs {
			t.Entries = append(t.Entries, toyEntry{DER: crl.Raw})
		}
		for _, response := range a.Data.OCSP {
			t.Entries = append(t.Entries, toyEntry{DER: response.Response()})
		}
	}
	return t.reread()
}

func (toy) FrozenBy(*model.Signature) *model.Signature { return nil }

func TestAFormatNeedsOnlyItsLineInTheRegistry(t *testing.T) {
	known := format.All
	format.All = append(slices.Clip(known), &toyFormat)
	t.Cleanup(func() { format.All = known })

	w := newWorld(t)
	signed := w.extend(w.must(w.trySign([]byte("note: five"), w.signOptions(longsig.T))), longsig.LTA)
	w.Clock.Set(epoch.AddDate(9, 0, 0))
	w.TSA = w.Root.NewTSA(testpki.Spec{})
	signed = w.extend(signed, longsig.LTA)
	w.Clock.Set(epoch.AddDate(15, 0, 0))
	r := w.verify(signed, w.Trust())
	if w.expect(r, report.TotalPassed); r.Format != "toy" || !r.Signatures[0].ProvenTime.Equal(epoch) {
		t.Errorf("it is %s, proven for %v", r.Format, r.Signatures[0].ProvenTime)
	}

	var note bytes.Buffer
	err := longsig.Extract(t.Context(), longsig.FromBytes("a.toy", signed), longsig.ExtractOptions{}, func(item longsig.Item) error { return item.Copy(&note) })
	if err != nil || note.String() != "note: five" || format.SignedName("a", "toy", model.Enveloping) != "a.toy" {
		t.Errorf("extracted %q: %v", note.String(), err)
	}
	if _, err := w.tryExtend(signed, w.extendOptions(longsig.X)); err == nil {
		t.Error("it was extended to a level that it does not have")
	}
	altered, _ := decodeToy(signed)
	altered.Note = []byte("note: nine")
	w.expect(w.verify(altered.encode(), w.Trust()), report.TotalFailed)
}
