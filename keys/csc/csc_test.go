package csc_test

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/keys/csc"
	"github.com/longsig/longsig/testpki"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want one with %q", err, text)
	}
}

var pss = &rsa.PSSOptions{Hash: crypto.SHA256, SaltLength: rsa.PSSSaltLengthEqualsHash}

// signs has the key sign document n, and checks the result with the standard library alone.
func signs(ctx context.Context, key *keys.Key, n int, opts crypto.SignerOpts) error {
	digest := sha256.Sum256(fmt.Append(nil, n))
	value, err := key.Signer.(keys.ContextSigner).SignContext(ctx, digest[:], opts)
	if err != nil {
		return err
	}
	public, isRSA := key.Signer.Public().(*rsa.PublicKey)
	switch {
	case isRSA && opts == pss:
		return rsa.VerifyPSS(public, crypto.SHA256, digest[:], value, pss)
	case isRSA:
		return rsa.VerifyPKCS1v15(public, crypto.SHA256, digest[:], value)
	case !ecdsa.VerifyASN1(key.Signer.Public().(*ecdsa.PublicKey), digest[:], value):
		return errors.New("the signature is wrong")
	}
	return nil
}

// signsTogether signs documents from 0 to n-1 at the same time.
func signsTogether(ctx context.Context, key *keys.Key, n int) error {
	errs := make([]error, n)
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { errs[i] = signs(ctx, key, i, crypto.SHA256) })
	}
	wg.Wait()
	return errors.Join(errs...)
}

func inBothVersions(t *testing.T, test func(*testing.T, *mock)) {
	for name, v2 := range map[string]bool{"v1": false, "v2": true} {
		t.Run(name, func(t *testing.T) { synctest.Test(t, func(t *testing.T) { test(t, newMock(v2)) }) })
	}
}

func TestListedCredentialsSign(t *testing.T) {
	other := testpki.New(testpki.Options{}).CA.NewSigner(testpki.Spec{Key: testpki.NewKey(testpki.RSA1024)})
	inBothVersions(t, func(t *testing.T, m *mock) {
		m.ids["seal & co"] = other
		if _, err := csc.Open(t.Context(), m.uri(), m.options()); !errors.Is(err, keys.ErrSeveralKeys) {
			t.Errorf("got %v", err)
		}
		list := must(csc.List(t.Context(), m.uri(), m.options()))
		if len(list) != 2 {
			t.Fatalf("got %+v", list)
		}
		for i, opts := range []crypto.SignerOpts{crypto.SHA256, pss, crypto.SHA256} {
			c := list[min(i, 1)]
			key := must(csc.Open(t.Context(), c.URI, m.options()))
			if err := signs(t.Context(), key, 0, opts); err != nil || !slices.EqualFunc(key.Chain, m.ids[c.ID].Chain(), slices.Equal) {
				t.Errorf("%s: %v", c.URI, err)
			}
		}
	})
}

func TestABatchTakesAsFewAuthorizationsAsTheServiceAllows(t *testing.T) {
	for name, c := range map[string]struct {
		scal              string
		extends, together bool
		multisign, want   int
	}{
		"one at a time":             {"1", false, false, 1, 5},
		"reused":                    {"1", false, false, 10, 1},
		"up to the service's bound": {"1", false, true, 3, 2},
		"extended":                  {"2", true, false, 10, 1},
		"bound to digests":          {"2", false, true, 10, 1},
		"bound, and in turn":        {"2", false, false, 10, 5},
	} {
		t.Run(name, func(t *testing.T) {
			inBothVersions(t, func(t *testing.T, m *mock) {
				m.scal, m.extends, m.multisign, m.withOTP = c.scal, c.extends, c.multisign, true
				o, prompts := m.options(), 0
				o.Signatures = 5
				o.OTP = func(context.Context, string) (string, error) { prompts++; return fmt.Sprint("otp", prompts), nil }
				key := must(csc.Open(t.Context(), m.uri(), o))
				if c.together {
					must(0, signsTogether(t.Context(), key, o.Signatures))
				}
				for i := 0; i < o.Signatures && !c.together; i++ {
					must(0, signs(t.Context(), key, i, crypto.SHA256))
				}
				if prompts != c.want || m.calls["credentials/authorize"] != c.want {
					t.Errorf("%d prompts, and the calls %v", prompts, m.calls)
				}
			})
		})
	}
}

func TestAnAuthorizationThatHasLapsedIsReplaced(t *testing.T) {
	inBothVersions(t, func(t *testing.T, m *mock) {
		m.multisign = 10
		o := m.options()
		o.Signatures = 2
		key := must(csc.Open(t.Context(), m.uri(), o))
		must(0, signs(t.Context(), key, 0, crypto.SHA256))
		clear(m.grants)
		if err := signs(t.Context(), key, 1, crypto.SHA256); err != nil {
			t.Error(err)
		}
	})
}

func TestARefusedPINIsNeverSentAgain(t *testing.T) {
	inBothVersions(t, func(t *testing.T, m *mock) {
		o := m.options()
		o.PIN = keys.Password("0000")
		err := signsTogether(t.Context(), must(csc.Open(t.Context(), m.uri(), o)), 4)
		if !errors.Is(err, keys.ErrWrongPassword) || m.calls["credentials/authorize"] != 1 {
			t.Errorf("after the calls %v: %v", m.calls, err)
		}
		o.PIN = nil
		if _, err := csc.Open(t.Context(), m.uri(), o); !errors.Is(err, keys.ErrPasswordNeeded) {
			t.Errorf("without a PIN: %v", err)
		}
	})
}

func TestAOneTimePasswordIsSentOnce(t *testing.T) {
	inBothVersions(t, func(t *testing.T, m *mock) {
		m.withOTP = true
		o := m.options()
		o.OTP = func(context.Context, string) (string, error) { return "otp1", nil }
		wantError(t, signsTogether(t.Context(), must(csc.Open(t.Context(), m.uri(), o)), 2), "has been used")
		if m.calls["credentials/authorize"] != 1 || m.calls["signatures/signHash"] != 1 {
			t.Errorf("the calls were %v", m.calls)
		}
	})
}

func TestClientCredentialsGetATokenAndReplaceIt(t *testing.T) {
	inBothVersions(t, func(t *testing.T, m *mock) {
		m.token = "needed"
		o, uri := m.options(), m.uri()+"?client-id=clinic"
		_, err := csc.Open(t.Context(), m.uri(), o)
		wantError(t, err, "access token is missing")
		o.ClientSecret = keys.Password("wrong")
		_, err = csc.Open(t.Context(), uri, o)
		wantError(t, err, "invalid_client")

		o.ClientSecret = keys.Password("s3cret")
		key := must(csc.Open(t.Context(), uri, o))
		must(0, signs(t.Context(), key, 0, crypto.SHA256))
		m.token = "another"
		if err := signs(t.Context(), key, 1, crypto.SHA256); err != nil || m.calls["token"] != 2 {
			t.Errorf("with %d tokens: %v", m.calls["token"], err)
		}
	})
}

func TestATokenForTheCredentialTakesThePlaceOfThePIN(t *testing.T) {
	inBothVersions(t, func(t *testing.T, m *mock) {
		m.token, m.byToken = "granted", true
		o := m.options()
		o.Token, o.PIN = m.token, nil
		if err := signs(t.Context(), must(csc.Open(t.Context(), m.uri(), o)), 0, crypto.SHA256); err != nil {
			t.Error(err)
		}
	})
}

func TestConfirmationOnThePhoneIsWaitedForAndOneCallerMayGiveUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMock(true)
		m.confirms, m.scal, m.multisign = true, "2", 2
		o := m.options()
		o.Signatures = 2
		key := must(csc.Open(t.Context(), m.uri(), o))
		impatient, cancel := context.WithTimeout(t.Context(), 500*time.Millisecond)
		defer cancel()
		gaveUp := make(chan error)
		go func() { gaveUp <- signs(impatient, key, 0, crypto.SHA256) }()
		synctest.Wait()
		if err := signs(t.Context(), key, 1, crypto.SHA256); err != nil || !errors.Is(<-gaveUp, context.DeadlineExceeded) {
			t.Error(err)
		}
	})
}

func TestAnOutageIsTryLaterAndAWrongKeyIsNoticed(t *testing.T) {
	inBothVersions(t, func(t *testing.T, m *mock) {
		key := must(csc.Open(t.Context(), m.uri(), m.options()))
		m.down = true
		if err := signs(t.Context(), key, 0, crypto.SHA256); !errors.Is(err, keys.ErrTryLater) {
			t.Errorf("got %v", err)
		}
		m.down = false
		m.ids["doctor"] = testpki.New(testpki.Options{}).TSA.Identity
		wantError(t, signs(t.Context(), key, 0, crypto.SHA256), "does not fit the certificate")
	})
}

func TestSecretsNeverTravelInTheClear(t *testing.T) {
	m := newMock(true)
	for uri, want := range map[string]string{
		"csc:http://sign.test/csc/v2":                           "not HTTPS",
		"csc:https://me:8642@sign.test/csc/v2":                  "holds a password",
		m.uri() + "?pin=8642":                                   `"pin" where only`,
		m.uri() + "?client-id=a&token-url=http://login.test/to": "not HTTPS",
	} {
		_, err := csc.Open(t.Context(), uri, m.options())
		wantError(t, err, want)
		if strings.Contains(fmt.Sprint(err), "8642") {
			t.Errorf("the error shows a secret: %v", err)
		}
	}
}
