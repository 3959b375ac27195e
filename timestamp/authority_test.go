package timestamp_test

import (
	"context"
	"crypto"
	"errors"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/timestamp"
)

type authorityFunc func(h crypto.Hash, digest []byte) ([]byte, error)

func (f authorityFunc) Timestamp(_ context.Context, h crypto.Hash, digest []byte) ([]byte, error) {
	return f(h, digest)
}

func (authorityFunc) String() string { return "the vendor" }

func TestTokensOfTheCallersOwnAuthorityAreChecked(t *testing.T) {
	n := newNetwork()
	respond := func(digest []byte) []byte {
		return n.answer((&rfc3161.Request{Imprint: rfc3161.MessageImprint{Hash: algo.SHA256, Digest: digest}, CertReq: true}).Encode())
	}
	serving := func(answer []byte) *timestamp.Client {
		return timestamp.ClientFor(authorityFunc(func(crypto.Hash, []byte) ([]byte, error) { return answer, nil }))
	}
	token := must(rfc3161.ParseResponse(respond(digest))).Token
	for _, answer := range [][]byte{token, respond(digest)} {
		c := serving(answer)
		got := must(c.Stamp(t.Context(), crypto.SHA256, digest))
		if got.URL != "the vendor" || c.LargestToken() != len(got.Raw) {
			t.Errorf("got %+v", got)
		}
	}
	wantError(t, stamp(serving(respond(algo.SHA256.Sum()))), "the vendor", "imprint")
	token[len(token)-1] ^= 1
	wantError(t, stamp(serving(token)), "signature does not verify")
}

func TestTheCallersOwnAuthorityIsGivenThePauseThatItAsksFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start, errFinal := time.Now(), errors.New("out of credit")
		err := stamp(timestamp.ClientFor(authorityFunc(func(crypto.Hash, []byte) ([]byte, error) {
			if time.Since(start) == 0 {
				return nil, &timestamp.UnavailableError{Err: errors.New("busy"), RetryAfter: 5 * time.Second}
			}
			return nil, errFinal
		})))
		if !errors.Is(err, errFinal) || time.Since(start) != 5*time.Second {
			t.Errorf("after %v: %v", time.Since(start), err)
		}
	})
}

func TestErrorsTellTryLaterFromARefusal(t *testing.T) {
	for name, c := range map[string]struct {
		serve http.HandlerFunc
		later bool
	}{
		"unreachable":      {nil, true},
		"overloaded":       {replying(http.StatusServiceUnavailable, ""), true},
		"no reliable time": {refusing(rfc3161.TimeNotAvailable, ""), true},
		"wrong password":   {replying(http.StatusUnauthorized, ""), false},
		"weak algorithm":   {refusing(rfc3161.BadAlg, ""), false},
	} {
		synctest.Test(t, func(t *testing.T) {
			n := newNetwork()
			n.hosts[first] = c.serve
			err := stamp(n.client(timestamp.Options{}))
			_, later := errors.AsType[*timestamp.UnavailableError](err)
			_, refused := errors.AsType[*timestamp.Refusal](err)
			if later != c.later || !later && !refused {
				t.Errorf("%s: %v", name, err)
			}
		})
	}
}
