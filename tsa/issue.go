package tsa

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// maxQuerySize bounds a TimeStampReq, most of which ends up in the log.
const maxQuerySize = 8 << 10

// stamp answers a TimeStampReq.
func (a *Authority) stamp(body []byte) rfc3161.Response {
	if len(body) > maxQuerySize {
		return rfc3161.Response{Status: rfc3161.Reject(rfc3161.BadDataFormat, "a request has at most %d bytes; send the digest of the data, not the data", maxQuerySize)}
	}
	req, err := rfc3161.ParseRequest(body)
	if err != nil {
		return rfc3161.Response{Status: malformed("TimeStampReq", err)}
	}
	if status := a.admit(req); !status.Granted() {
		return rfc3161.Response{Status: status}
	}
	mechanism, ok := a.mechanism(req.Methods)
	if !ok {
		return rfc3161.Response{Status: rfc3161.Reject(rfc3161.UnacceptedExtension, "none of the methods in ExtMethod is offered; the mechanisms are %v", a.options.Mechanisms)}
	}
	token, err := a.issue(req, mechanism)
	if err != nil {
		return rfc3161.Response{Status: a.fault(err)}
	}
	a.metrics.tokens[mechanism].Add(1)
	return rfc3161.Response{Token: token}
}

func malformed(message string, err error) rfc3161.Status {
	failure := rfc3161.BadDataFormat
	if errors.Is(err, rfc3161.ErrVersion) {
		failure = rfc3161.BadRequest
	}
	return rfc3161.Reject(failure, "this is not a %s: %v", message, err)
}

// admit makes the checks of RFC 3161 2.4.1.
func (a *Authority) admit(req *rfc3161.Request) rfc3161.Status {
	for _, m := range append([]rfc3161.MessageImprint{req.Imprint}, req.MoreImprints...) {
		switch {
		case !slices.Contains(a.options.Hashes, m.Hash.Crypto()):
			return rfc3161.Reject(rfc3161.BadAlg, "%v (%s) is not accepted; use one of %v", m.Hash, m.OID, a.options.Hashes)
		case len(m.Digest) != m.Hash.Crypto().Size():
			return rfc3161.Reject(rfc3161.BadDataFormat, "a %v digest has %d bytes, not %d", m.Hash, m.Hash.Size(), len(m.Digest))
		}
	}
	switch {
	case req.Policy != "" && !slices.Contains(a.options.Policies, req.Policy):
		return rfc3161.Reject(rfc3161.UnacceptedPolicy, "the policy %s is not offered; use %s", req.Policy, strings.Join(a.options.Policies, " or "))
	case len(req.Other) > 0: // critical or not
		return rfc3161.Reject(rfc3161.UnacceptedExtension, "the extension %s is not supported", req.Other[0].OID)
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
	switch der := info.Encode(); mechanism {
	case rfc3161.MAC:
		bare = rfc3161.NewMACToken(der, a.state.MACKey)
	case rfc3161.Archival:
		bare = rfc3161.NewArchivalToken(der)
	default:
		signerInfo, err := key.sign(der)
		if err != nil {
			return nil, err
		}
		if bare = key.NewToken(der, signerInfo, false); req.CertReq {
			return key.NewToken(der, signerInfo, true), nil
		}
	}
	return bare, nil
}

// clockError says why the clock cannot be relied on.
type clockError struct{ error }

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
		return t, clockError{fmt.Errorf("the clock is %v behind the last token", last.Sub(now).Round(step))}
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
		return rfc3161.Reject(rfc3161.TimeNotAvailable, "the clock is not known to be within its accuracy; try again later")
	}
	return rfc3161.Reject(rfc3161.SystemFailure, "the authority has a fault, whose cause it has logged; try again later")
}

// report logs a fault, at most once a second: every request meets the same one.
func (a *Authority) report(err error) {
	if second := a.options.Now().Unix(); a.reported.Swap(second) != second {
		a.options.Logger.Error("requests are being refused", "cause", err)
	}
}
