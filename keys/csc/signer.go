package csc

import (
	"context"
	"crypto"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/idle"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/keys/internal/device"
)

// gatherPause is how long a batch that could be larger waits for one more
// signature. It is spent in full only if fewer come than were announced.
const gatherPause = 3 * time.Second

// signer is a crypto.Signer at a service. Calls that come together go as one batch.
type signer struct {
	*service
	credential *credential
	public     *algo.PublicKey
	// waiting takes the jobs of the calls that do not have the turn.
	waiting chan *job
	// turn is held by the call that is talking to the service. It guards what follows.
	turn     chan struct{}
	expected int // signatures that are still to come
	held     authorization
	lastOTP  string
	refused  error // why the PIN must not be sent again
}

// job is one call's signature.
type job struct {
	device.Request
	// done takes the outcome. One with neither value nor error hands the job back.
	done chan outcome
}

type outcome struct {
	value []byte
	err   error
}

// batch is jobs under one algorithm.
type batch []*job

func newSigner(s *service, c *credential, public *algo.PublicKey) *signer {
	return &signer{service: s, credential: c, public: public, expected: s.Signatures, waiting: make(chan *job), turn: make(chan struct{}, 1)}
}

func (k *signer) Public() crypto.PublicKey { return device.Public(k.public) }

func (k *signer) Sign(_ io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	return k.SignContext(context.Background(), digest, opts)
}

func (k *signer) SignContext(ctx context.Context, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	defer idle.Begin(ctx)()
	request, err := device.NewRequest(k.public, digest, opts)
	if err == nil && k.algorithmID(request.Signature) == "" {
		err = request.Unsupported()
	}
	var value []byte
	for err == nil && value == nil {
		value, err = k.submit(ctx, &job{request, make(chan outcome, 1)})
	}
	if err != nil {
		return nil, message.In(k.base, err)
	}
	return value, nil
}

// CallsAtOnce is how many calls must come together for the fewest authorizations.
func (k *signer) CallsAtOnce() int {
	if k.canCarryOver() || k.credential.authorizedByToken() {
		return 1
	}
	return k.credential.perAuthorization()
}

// submit has the job done, by this call or by the one that has the turn.
func (k *signer) submit(ctx context.Context, j *job) ([]byte, error) {
	select {
	case k.turn <- struct{}{}:
		k.serve(ctx, j)
	case k.waiting <- j:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	select {
	case o := <-j.done:
		return o.value, o.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (k *signer) serve(ctx context.Context, first *job) {
	defer func() { <-k.turn }()
	b, others := k.gather(ctx, first)
	values, err := k.signBatch(ctx, b)
	for i, j := range b {
		switch {
		case err == nil:
			value, err := j.Accept(values[i])
			j.done <- outcome{value, err}
		case ctx.Err() != nil: // that is no reason for the other calls to fail
			j.done <- outcome{}
		default:
			j.done <- outcome{nil, err}
		}
	}
	for _, j := range others {
		j.done <- outcome{}
	}
}

// gather takes the jobs that are waiting. It waits for more only where that saves an authorization.
func (k *signer) gather(ctx context.Context, first *job) (b, others batch) {
	b = batch{first}
	most := k.credential.perAuthorization()
	if k.held.left > 0 {
		most = k.held.left
	}
	for len(b) < most {
		j := k.next(ctx, len(b) < min(k.expected, k.CallsAtOnce()))
		switch {
		case j == nil:
			return b, others
		case j.Signature == first.Signature:
			b = append(b, j)
		default:
			others = append(others, j)
		}
	}
	return b, others
}

func (k *signer) next(ctx context.Context, wait bool) *job {
	select {
	case j := <-k.waiting:
		return j
	default:
		if !wait {
			return nil
		}
	}
	select {
	case j := <-k.waiting:
		return j
	case <-time.After(gatherPause):
	case <-ctx.Done():
	}
	return nil
}

func (k *signer) signBatch(ctx context.Context, b batch) ([][]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if k.credential.authorizedByToken() {
		return k.signUnderToken(ctx, b)
	}
	values, ok, err := k.signUnderEarlier(ctx, b)
	if ok {
		return values, err
	}
	fresh, err := k.authorize(ctx, b)
	if err != nil {
		return nil, err
	}
	return k.signUnder(ctx, fresh, b)
}

// signUnderToken is for a token of the scope "credential". Version 1 wants it as the SAD too.
func (k *signer) signUnderToken(ctx context.Context, b batch) (values [][]byte, err error) {
	a := authorization{left: len(b)}
	if !k.v2 {
		a.sad, err = k.accessToken(ctx, "")
		if err != nil {
			return nil, err
		}
	}
	values, err = k.signUnder(ctx, a, b)
	if refusedWith(err, http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden) {
		err = message.Err("csc.needs-credential-token", err)
	}
	return values, err
}

func (k *signer) signUnder(ctx context.Context, a authorization, b batch) ([][]byte, error) {
	const method = "signatures/signHash"
	alg := b[0].Signature
	request := fields{"credentialID": k.credential.id, "signAlgo": k.algorithmID(alg)}
	k.addDigests(request, b)
	if a.sad != "" {
		request["SAD"] = a.sad
	}
	if !k.v2 {
		request["hashAlgo"] = alg.Hash.OID()
	}
	if alg.Scheme == algo.RSAPSS {
		request["signAlgoParams"] = ber.NewReader(alg.Identifier()).Sequence().All()[1].Raw
	}
	var answer struct{ Signatures [][]byte }
	if err := k.call(ctx, method, request, &answer); err != nil {
		return nil, err
	}
	if len(answer.Signatures) != len(b) {
		return nil, message.Err("csc.bad-answer", method)
	}
	k.held = authorization{a.sad, a.left - len(b)}
	k.expected -= len(b)
	return answer.Signatures, nil
}

func (k *signer) addDigests(request fields, b batch) {
	var digests [][]byte
	for _, j := range b {
		digests = append(digests, j.Data)
	}
	if k.v2 {
		request["hashes"], request["hashAlgorithmOID"] = digests, b[0].Hash.OID()
	} else {
		request["hash"] = digests
	}
}

// algorithmID names the algorithm as the service lists it, or is "" if the key cannot use it.
func (k *signer) algorithmID(alg algo.Signature) string {
	oid := func(s algo.Signature) string { return ber.NewReader(s.Identifier()).Sequence().OID() }
	offered := k.credential.Key.Algo
	switch {
	case alg.Scheme.Pure(): // the API takes only digests
		return ""
	case len(offered) == 0 || slices.Contains(offered, oid(alg)):
		return oid(alg)
	case alg.Scheme == algo.RSAPSS || !slices.Contains(offered, oid(algo.Signature{Scheme: alg.Scheme})):
		return ""
	case alg.Scheme == algo.RSA: // the digest algorithm is named beside it
		return oid(algo.Signature{Scheme: algo.RSA})
	}
	return oid(alg) // the service lists only the type of key
}
