package tsa

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// maxQuerySize bounds a TimeStampReq, most of which ends up in the log.
const maxQuerySize = 8 << 10

// stamp answers a TimeStampReq.
func (a *Authority) stamp(body []byte) rfc3161.Response {
	if len(body) > maxQuerySize {
		return rfc3161.Response{Status: reject(rfc3161.BadDataFormat, "tsa.query-too-large", maxQuerySize)}
	}
	req, err := rfc3161.ParseRequest(body)
	if err != nil {
		return rfc3161.Response{Status: malformed("TimeStampReq", err)}
	}
	status := a.admit(req)
	if !status.Granted() {
		return rfc3161.Response{Status: status}
	}
	mechanism, ok := a.mechanism(req.Methods)
	if !ok {
		return rfc3161.Response{Status: reject(rfc3161.UnacceptedExtension, "tsa.method-not-offered", a.options.Mechanisms)}
	}
	token, err := a.issue(req, mechanism)
	if err != nil {
		return rfc3161.Response{Status: a.fault(err)}
	}
	a.counts.tokens[mechanism].Add(1)
	return rfc3161.Response{Token: token}
}

// reject refuses a request. The protocol does not say what language the client reads, so the text is English.
func reject(f rfc3161.Failure, key string, args ...any) rfc3161.Status {
	return rfc3161.Reject(f, "%v", message.New(key, args...))
}

func malformed(kind string, err error) rfc3161.Status {
	failure := rfc3161.BadDataFormat
	if errors.Is(err, rfc3161.ErrVersion) {
		failure = rfc3161.BadRequest
	}
	return reject(failure, "tsa.malformed", kind, err)
}

// admit makes the checks of RFC 3161 2.4.1.
func (a *Authority) admit(req *rfc3161.Request) rfc3161.Status {
	for _, m := range append([]rfc3161.MessageImprint{req.Imprint}, req.MoreImprints...) {
		switch {
		case !slices.Contains(a.options.Hashes, m.Hash.Crypto()):
			return reject(rfc3161.BadAlg, "tsa.hash-not-accepted", m.Hash, m.OID, a.options.Hashes)
		case len(m.Digest) != m.Hash.Crypto().Size():
			return reject(rfc3161.BadDataFormat, "tsa.digest-size", m.Hash, m.Hash.Size(), len(m.Digest))
		}
	}
	switch {
	case req.Policy != "" && !slices.Contains(a.options.Policies, req.Policy):
		return reject(rfc3161.UnacceptedPolicy, "tsa.policy-not-offered", req.Policy, message.List(a.options.Policies))
	case len(req.Other) > 0: // critical or not
		return reject(rfc3161.UnacceptedExtension, "tsa.extension-unsupported", req.Other[0].OID)
	}
	return rfc3161.Status{}
}

// mechanism picks the first of the requester's methods that is offered (JIS X 5063-1 6.4).
func (a *Authority) mechanism(methods []string) (rfc3161.Mechanism, bool) {
	for _, method := range methods {
		for _, m := range a.options.Mechanisms {
			if rfc3161.Mechanism(m).Method() == method {
				return rfc3161.Mechanism(m), true
			}
		}
	}
	return rfc3161.Mechanism(a.options.Mechanisms[0]), len(methods) == 0
}

// issue returns a token once it is in the log.
func (a *Authority) issue(req *rfc3161.Request, mechanism rfc3161.Mechanism) ([]byte, error) {
	t, err := a.log.take(a.nextTime)
	if err != nil {
		return nil, err
	}
	token, err := a.fill(t, req, mechanism)
	if err = cmp.Or(err, <-t.done); err != nil {
		return nil, err
	}
	return token, nil
}

// fill makes the token for a ticket, and hands it to the log without certificates.
func (a *Authority) fill(t *ticket, req *rfc3161.Request, mechanism rfc3161.Mechanism) ([]byte, error) {
	var bare []byte
	defer func() { t.token <- bare }() // even if a caller's signer panics, or the log would stall
	key, err := a.keys.at(t.time)
	if err != nil {
		return nil, err
	}
	info := req.Info()
	info.Policy = cmp.Or(info.Policy, a.options.Policies[0])
	info.Serial, info.Time, info.Name = t.serial(), t.time, key.name
	info.Accuracy, info.Ordering = a.options.Accuracy, a.options.Ordering
	if len(req.Methods) > 0 {
		info.Methods = []string{mechanism.Method()}
	}
	der := info.Encode()
	switch mechanism {
	case rfc3161.MAC:
		bare = rfc3161.NewMACToken(der, a.state.MACKey)
	case rfc3161.Archival:
		bare = rfc3161.NewArchivalToken(der)
	default:
		signerInfo, err := key.sign(der)
		if err != nil {
			return nil, err
		}
		bare = key.NewToken(der, signerInfo, false)
		if req.CertReq {
			return key.NewToken(der, signerInfo, true), nil
		}
	}
	return bare, nil
}

// clockError says why the clock cannot be relied on.
type clockError struct{ error }

func (e clockError) Unwrap() error { return e.error }

// nextTime returns the time for the token after one at last. A clock that is
// set back is waited for by standing still, as long as that is within the accuracy.
func (a *Authority) nextTime(last time.Time) (time.Time, error) {
	step := time.Millisecond
	if a.options.Ordering || a.options.Accuracy < 100*time.Millisecond {
		step = time.Microsecond
	}
	now, earliest := a.options.Now(), last
	if a.options.Ordering {
		earliest = last.Add(step)
	}
	t := now.Truncate(step)
	if t.Before(earliest) {
		t = earliest
	}
	if t.Sub(now) > a.options.Accuracy {
		return t, clockError{message.Err("tsa.clock-behind", last.Sub(now).Round(step))}
	}
	if a.ntp != nil {
		if err := a.ntp.Check(t, a.options.Accuracy); err != nil {
			return t, clockError{err}
		}
	}
	return t, nil
}

// fault reports a failure of the authority's own. Its cause is for the
// operator, since it can name hosts, files and devices.
func (a *Authority) fault(err error) rfc3161.Status {
	a.report(err)
	if _, ok := errors.AsType[clockError](err); ok {
		return reject(rfc3161.TimeNotAvailable, "tsa.no-reliable-time")
	}
	return reject(rfc3161.SystemFailure, "tsa.fault")
}

// report logs a fault, at most once a second: every request meets the same one.
func (a *Authority) report(err error) {
	second := a.options.Now().Unix()
	if a.reported.Swap(second) != second {
		a.options.Logger.Error("requests are being refused", "cause", err)
	}
}
