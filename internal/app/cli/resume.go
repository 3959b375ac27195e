package cli

import (
	"cmp"
	"context"
	"crypto/sha256"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
)

// A run keeps no record of what it has done. The next one finds that out from
// the results themselves, and so notices an input that has changed since.

// offlineReader looks into signed files with no trust and no network. A file
// that cannot be read holds nothing, and is then not done.
type offlineReader struct {
	verifier *longsig.Verifier
	password string
}

func newOfflineReader(password string) offlineReader {
	return offlineReader{longsig.NewVerifier(pki.Trust{}), password}
}

// withFile calls read with the regular file at path. Any other kind could be read only once.
func withFile[T any](path string, read func(*longsig.File) (T, error)) (result T, err error) {
	if path == "-" || !isRegularFile(path) {
		return result, fs.ErrNotExist
	}
	f, err := longsig.Open(path)
	if err != nil {
		return result, err
	}
	defer f.Close()
	return read(f)
}

func verifyPath(ctx context.Context, v *longsig.Verifier, path string, options longsig.VerifyOptions) (*report.Report, error) {
	return withFile(path, func(f *longsig.File) (*report.Report, error) { return v.Verify(ctx, f, options) })
}

func (r offlineReader) verify(ctx context.Context, path string, content []*longsig.File) *report.Report {
	verdict, _ := verifyPath(ctx, r.verifier, path, longsig.VerifyOptions{Content: content, Password: r.password})
	return cmp.Or(verdict, &report.Report{})
}

func (r offlineReader) inspect(ctx context.Context, path string) *report.Inspection {
	inspection, _ := withFile(path, func(f *longsig.File) (*report.Inspection, error) {
		return longsig.Inspect(ctx, f, longsig.InspectOptions{Password: r.password})
	})
	return cmp.Or(inspection, &report.Inspection{})
}

// signedDigests lists the digests of what the file's last signature covers, if that is intact.
func (r offlineReader) signedDigests(ctx context.Context, path string, content []*longsig.File) []string {
	digests, _ := withFile(path, func(f *longsig.File) (digests []string, err error) {
		err = longsig.Extract(ctx, f, longsig.ExtractOptions{Content: content, Password: r.password}, func(item longsig.Item) error {
			h := sha256.New()
			err := item.Copy(h)
			digests = append(digests, string(h.Sum(nil)))
			return err
		})
		return digests, err
	})
	return digests
}

func (r offlineReader) signSameContent(ctx context.Context, a, b string, content []*longsig.File) bool {
	return slices.Equal(r.signedDigests(ctx, a, content), r.signedDigests(ctx, b, content))
}

// signsFile reports whether the signature in result is over the very bytes of the file at path.
func (r offlineReader) signsFile(ctx context.Context, result, path string, content []*longsig.File) bool {
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	h := sha256.New()
	_, err = io.Copy(h, f)
	return err == nil && slices.Contains(r.signedDigests(ctx, result, content), string(h.Sum(nil)))
}

// allSignatures lists signatures, each before its counter-signatures.
func allSignatures(signatures []report.InspectedSignature) (all []report.InspectedSignature) {
	for _, s := range signatures {
		all = append(append(all, s), allSignatures(s.CounterSignatures)...)
	}
	return all
}

func timestampTimes(file *report.Inspection) (times []time.Time) {
	timestamps := slices.Clone(file.Timestamps)
	for _, s := range allSignatures(file.Signatures) {
		timestamps = append(timestamps, s.Timestamps...)
	}
	for _, t := range timestamps {
		times = append(times, t.Time)
	}
	return times
}

// continues reports whether later has every signature and time-stamp that earlier has, and earlier has any.
func continues(later, earlier *report.Inspection) bool {
	signatures, times := allSignatures(later.Signatures), timestampTimes(later)
	for _, s := range allSignatures(earlier.Signatures) {
		same := func(other report.InspectedSignature) bool {
			return other.ID == s.ID && other.ClaimedTime.Equal(s.ClaimedTime) && fingerprint(other.Signer) == fingerprint(s.Signer)
		}
		if !slices.ContainsFunc(signatures, same) {
			return false
		}
	}
	for _, t := range timestampTimes(earlier) {
		if !slices.ContainsFunc(times, t.Equal) {
			return false
		}
	}
	return len(earlier.Signatures)+len(earlier.Timestamps) > 0
}

func fingerprint(c *report.Certificate) string {
	if c == nil {
		return ""
	}
	return c.SHA256
}

// isSpliceOf reports whether result is the file at path with one piece put in,
// which is how a signature or a time-stamp goes into a document.
func isSpliceOf(result, path string) bool {
	outer, outerOK := contentAt(result)
	inner, innerOK := contentAt(path)
	if !outerOK || !innerOK || inner.Size() == 0 || outer.Size() <= inner.Size() {
		return false
	}
	size := inner.Size()
	front := commonLength(inner, 0, outer, 0, size)
	// An empty XML element, such as <a/>, loses its slash when it gets content.
	for _, lost := range []string{"", "/", " /", "/>", " />"} {
		rest := front + int64(len(lost))
		if commonLength(inner, front, strings.NewReader(lost), 0, rest-front) == rest-front &&
			commonLength(inner, rest, outer, outer.Size()-size+rest, size-rest) == size-rest {
			return true
		}
	}
	return false
}

// commonLength counts the equal bytes from two offsets on, up to limit.
func commonLength(a io.ReaderAt, fromA int64, b io.ReaderAt, fromB, limit int64) (n int64) {
	blockA, blockB := make([]byte, min(limit, 256<<10)), make([]byte, min(limit, 256<<10))
	for n < limit {
		want := min(limit-n, int64(len(blockA)))
		gotA, _ := a.ReadAt(blockA[:want], fromA+n)
		gotB, _ := b.ReadAt(blockB[:want], fromB+n)
		same := 0
		for same < min(gotA, gotB) && blockA[same] == blockB[same] {
			same++
		}
		n += int64(same)
		if int64(same) < want {
			break
		}
	}
	return n
}

// changedAfterSigning reports whether a document has been changed since a signature or a time-stamp.
func changedAfterSigning(findings []report.Finding) bool {
	return slices.ContainsFunc(findings, func(f report.Finding) bool { return f.Code == "modified-after-signing" })
}

func staleResult(result string, t target) error {
	return withHint(message.Err("cli.stale-result", result, t.path), message.New("cli.hint-move-or-overwrite"))
}
