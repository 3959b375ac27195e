package trustlist

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/listed"
)

// maxListSize bounds one list, unpacked. The largest real ones have a few megabytes.
const maxListSize = 64 << 20

// document is one file with a list, whose signature has been checked. Whether
// its signer may sign it depends on the other lists (resolve.go).
type document struct {
	*content
	file   []byte
	signer *pkix.Certificate
	// flaw is what is wrong with its signature, whoever made it.
	flaw listed.Fault
	// strongUntil is when the algorithms of its signature end, or zero.
	strongUntil time.Time
	// address is where it was fetched from, if it was.
	address string
}

func digest(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// readDocument gives an error only for what is no list at all.
func readDocument(ctx context.Context, path string, file []byte) (*document, error) {
	source, err := unpack(file)
	if err != nil {
		return nil, err
	}
	d := &document{file: file}
	signed := d.checkSignature(ctx, source)
	if signed != nil {
		source = signed // nothing else may be believed
	}
	if d.content, err = parse(source); err != nil {
		return nil, err
	}
	d.Path, d.SHA256, d.Intact = path, digest(file), signed != nil
	if d.signer != nil {
		d.Signer = hex.EncodeToString(d.signer.Fingerprint[:])
	}
	return d, ctx.Err()
}

func unpack(file []byte) ([]byte, error) {
	if !bytes.HasPrefix(file, []byte{0x1f, 0x8b}) {
		return file, nil
	}
	r, err := gzip.NewReader(bytes.NewReader(file))
	if err != nil {
		return nil, err
	}
	return readBounded(r)
}

func readBounded(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxListSize+1))
	if len(data) > maxListSize {
		return nil, limit.Exceeded("limit.trust-list-size", maxListSize)
	}
	return data, err
}

// checkSignature returns the bytes that the list's one signature covers, or nil if it is not intact.
func (d *document) checkSignature(ctx context.Context, source []byte) []byte {
	d.flaw = listed.Altered
	doc, err := format.Read(model.Input{File: model.Memory("list.xml", source)})
	if err != nil || len(doc.Signatures) != 1 {
		return nil
	}
	result, err := validate.Integrity(ctx, doc)
	if err != nil {
		return nil
	}
	s := result.Signatures[0]
	d.signer = s.Signer
	if !s.Intact || s.Signer == nil {
		return nil
	}
	// All but the signature itself must be covered, or a withdrawal could be left out.
	whole := slices.IndexFunc(s.Integrity.References, func(r model.Reference) bool {
		return r.Role == model.Data && r.Open != nil && coversAll(r.Subject)
	})
	var signed bytes.Buffer
	if whole < 0 || s.Integrity.References[whole].Open(&signed) != nil {
		d.flaw = listed.PartlySigned
		return nil
	}
	if !s.Findings.Passes() {
		return nil
	}
	d.flaw, d.strongUntil = "", strongUntil(s, s.Integrity.References[whole].Hash)
	return signed.Bytes()
}

func coversAll(s model.Subject) bool {
	top := s.Kind == model.WholeDocument || s.Kind == model.XMLElement && strings.Count(s.Path, "/") == 1
	onlySignature := len(s.Excluded) == 1 && strings.Count(s.Excluded[0], "/") == 2 && strings.HasSuffix(s.Excluded[0], "Signature")
	return top && (len(s.Excluded) == 0 || onlySignature)
}

// strongUntil is the first end of the algorithms that protect a list, or zero.
func strongUntil(s *validate.Signature, h algo.Hash) time.Time {
	policy := algo.DefaultPolicy()
	end, _ := policy.SignatureEnd(s.Facts.Algorithm, s.Signer.Key)
	hashEnd := policy.HashEnd(h)
	if end.IsZero() || !hashEnd.IsZero() && hashEnd.Before(end) {
		return hashEnd
	}
	return end
}

// faultUnder returns what is wrong with the list, given who may sign it. It goes
// by the date of issue, so that a list that is kept with old verdicts stays good.
func (d *document) faultUnder(permitted signers) listed.Fault {
	switch {
	case d.flaw != "":
		return d.flaw
	case len(permitted) == 0:
		return listed.NoPointer
	case !slices.Contains(permitted, d.Signer):
		return listed.ForeignSigner
	case d.Issued.Before(d.signer.NotBefore) || d.Issued.After(d.signer.NotAfter):
		return listed.SignerNotValid
	case !d.strongUntil.IsZero() && !d.Issued.Before(d.strongUntil):
		return listed.WeakSignature
	}
	return ""
}
