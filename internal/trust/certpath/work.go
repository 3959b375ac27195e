package certpath

import (
	"cmp"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Bounds on the work for one file, which may ask thousands of questions.
const (
	// MaxFileSteps counts comparisons, and a step of a question as stepCost of them.
	MaxFileSteps = 100_000_000
	stepCost     = 4
	// MaxFileChecks counts signature checks by their algo.PublicKey.Cost.
	MaxFileChecks = 40_000
	// MaxFileIssuerRequests bounds the requests to addresses that nothing vouches for.
	MaxFileIssuerRequests = 100
)

// Work is what the questions about one file share: their bounds, and the
// checks and requests that have been made. The zero Work is ready to use.
type Work struct {
	steps, checked limit.Budget
	issuerRequests int
	checks         map[signatureCheck]error
	replies        map[request]reply
}

type signatureCheck struct {
	key    *algo.PublicKey
	object pkix.Fingerprint
}

// request is a fetch with the freshness that it asked for.
type request struct {
	fetch
	Freshness
}

type reply struct {
	data pkix.Data
	err  error
}

// Err returns the first bound that was passed. From then on all work is
// refused, so whatever was concluded must be thrown away.
func (w *Work) Err() error { return cmp.Or(w.steps.Err(), w.checked.Err()) }

// Spend accounts for steps, and reports whether the work may go on.
func (w *Work) Spend(steps int) bool {
	w.steps.What, w.steps.Max = "limit.file-steps", MaxFileSteps
	return w.steps.Spend(int64(steps)) && w.checked.Err() == nil
}

// Check accounts for a signature check, and reports whether it may be made.
func (w *Work) Check(key *algo.PublicKey) bool { return w.spendChecks(key.Cost()) }

// Allow makes room for one check that the file is entitled to: that of a signature or a token.
func (w *Work) Allow() { w.spendChecks(-algo.SlowCost) }

func (w *Work) spendChecks(cost int) bool {
	w.checked.What, w.checked.Max = "limit.file-checks", MaxFileChecks
	return w.checked.Spend(int64(cost)) && w.steps.Err() == nil
}

var errAbandoned = message.Err("certpath.abandoned")

// Verify checks the signature on an object, once for each key.
func (w *Work) Verify(cache *pkix.Cache, key *algo.PublicKey, object *pkix.Signed) error {
	id := signatureCheck{key, object.Fingerprint}
	err, done := w.checks[id]
	if done {
		return err
	}
	if !w.Check(key) {
		return errAbandoned
	}
	if w.checks == nil {
		w.checks = map[signatureCheck]error{}
	}
	w.checks[id] = cache.VerifySigned(key, object)
	return w.checks[id]
}

// ask makes a request once, so that a server that is down costs one time-out.
func (w *Work) ask(r request, get func() (pkix.Data, error)) (pkix.Data, error) {
	got, done := w.replies[r]
	if done {
		return got.data, got.err
	}
	if r.source == issuerSource {
		w.issuerRequests++
		if w.issuerRequests > MaxFileIssuerRequests {
			return pkix.Data{}, message.Err("certpath.too-many-issuers", MaxFileIssuerRequests)
		}
	}
	if w.replies == nil {
		w.replies = map[request]reply{}
	}
	got.data, got.err = get()
	w.replies[r] = got
	return got.data, got.err
}
