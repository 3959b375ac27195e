package tsa_test

import (
	"bytes"
	"crypto"
	"math/big"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/testpki"
	"github.com/longsig/longsig/timestamp"
	"github.com/longsig/longsig/tsa"
)

func TestTokenAnswersTheRequest(t *testing.T) {
	p, o := setup(t)
	o.Accuracy, o.Ordering = 250*time.Millisecond, true
	a, req := open(t, o), request()
	req.Policy, req.Nonce = otherPolicy, new(big.Int).Lsh(big.NewInt(-3), 200)
	token := stamp(t, a, req)
	if token.Policy != otherPolicy || token.Nonce.Cmp(req.Nonce) != 0 || !token.Imprints()[0].Equal(req.Imprint) ||
		!token.Time.Equal(p.Clock.Now()) || token.Accuracy != o.Accuracy || !token.Ordering || !bytes.HasSuffix(token.Name, p.TSA.Certificate.RawSubject) {
		t.Errorf("got %+v", token.Info)
	}
	if ref := token.SigningCerts[0]; len(token.Data.Certs) != 2 || ref.Hash != algo.SHA256 || !slices.ContainsFunc(token.Data.Certs, ref.Matches) {
		t.Errorf("%d certificates, named by %+v", len(token.Data.Certs), ref)
	}
	plain := stamp(t, a, &rfc3161.Request{Imprint: imprint(algo.SHA3_512)})
	if plain.Policy != policy || plain.Nonce != nil || plain.CMS.Certificates.Present() || plain.Methods != nil {
		t.Errorf("got %+v", plain)
	}
}

func TestImprintIsRepeatedAsItWasSpelt(t *testing.T) {
	_, o := setup(t)
	a := open(t, o)
	for _, params := range [][]byte{nil, ber.Null()} {
		spelt := ber.Sequence(ber.Sequence(ber.OID(algo.SHA256.OID()), params), ber.OctetString(algo.SHA256.Sum()))
		if resp := ask(t, a, ber.Sequence(ber.Int(1), spelt)); !bytes.Contains(resp.Token, spelt) {
			t.Errorf("parameters %x: %v", params, resp.Status)
		}
	}
}

func TestEachBadRequestGetsItsFailureCode(t *testing.T) {
	_, o := setup(t)
	o.Mechanisms = []timestamp.Mechanism{timestamp.Signature}
	a := open(t, o)
	edited := func(edit func(*rfc3161.Request)) []byte {
		req := request()
		edit(req)
		return req.Encode()
	}
	raw := func(version int64, algorithm []byte, further ...[]byte) []byte {
		return ber.Sequence(ber.Int(version), ber.Sequence(algorithm, ber.OctetString(algo.SHA256.Sum())), slices.Concat(further...))
	}
	sha256, good := algo.SHA256.Identifier(), request().Encode()
	for name, c := range map[string]struct {
		body []byte
		want rfc3161.Failure
	}{
		"empty":             {nil, rfc3161.BadDataFormat},
		"text":              {[]byte("hello"), rfc3161.BadDataFormat},
		"cut short":         {good[:len(good)-1], rfc3161.BadDataFormat},
		"trailing bytes":    {append(request().Encode(), 5, 0), rfc3161.BadDataFormat},
		"short digest":      {edited(func(r *rfc3161.Request) { r.Imprint.Digest = r.Imprint.Digest[1:] }), rfc3161.BadDataFormat},
		"huge nonce":        {edited(func(r *rfc3161.Request) { r.Nonce.Lsh(r.Nonce, 1<<17) }), rfc3161.BadDataFormat},
		"bad VerifyReq":     {ber.Sequence(ber.Int(1), ber.Sequence(ber.OID("2.999")), ber.Null()), rfc3161.BadDataFormat},
		"version 2":         {raw(2, sha256), rfc3161.BadRequest},
		"SHA-1":             {edited(func(r *rfc3161.Request) { r.Imprint = imprint(algo.SHA1) }), rfc3161.BadAlg},
		"unknown algorithm": {raw(1, ber.Sequence(ber.OID("2.999"))), rfc3161.BadAlg},
		"parameters":        {raw(1, ber.Sequence(ber.OID(algo.SHA256.OID()), ber.Int(1))), rfc3161.BadAlg},
		"MD5 in ExtHash":    {edited(func(r *rfc3161.Request) { r.MoreImprints = []rfc3161.MessageImprint{imprint(algo.MD5)} }), rfc3161.BadAlg},
		"policy":            {edited(func(r *rfc3161.Request) { r.Policy = "2.999.3" }), rfc3161.UnacceptedPolicy},
		"extension":         {raw(1, sha256, ber.Tagged(0, ber.Sequence(ber.OID("2.999"), ber.OctetString(nil)))), rfc3161.UnacceptedExtension},
		"method":            {edited(func(r *rfc3161.Request) { r.Methods = []string{rfc3161.MAC.Method()} }), rfc3161.UnacceptedExtension},
	} {
		t.Run(name, func(t *testing.T) { wantRejection(t, ask(t, a, c.body), c.want) })
	}
	if n := must(tsa.CheckLog(t.Context(), o.StateDir, tsa.CheckOptions{})).Tokens; n != 0 || metric(t, a, `longsig_tsa_rejections_total{reason="badAlg"}`) != 4 {
		t.Errorf("%d tokens in the log, or the rejections are miscounted", n)
	}
}

func TestOldDigestsCanBeAllowed(t *testing.T) {
	_, o := setup(t)
	o.Hashes = []crypto.Hash{crypto.SHA1}
	a := open(t, o)
	stamp(t, a, &rfc3161.Request{Imprint: imprint(algo.SHA1)})
	wantRejection(t, ask(t, a, request().Encode()), rfc3161.BadAlg)
}

func TestHTTPMistakesGetHTTPAnswers(t *testing.T) {
	_, o := setup(t)
	a := open(t, o)
	form := func(r *http.Request) { r.Header.Set("Content-Type", "application/x-www-form-urlencoded") }
	for want, got := range map[int]int{
		http.StatusMethodNotAllowed:      call(a, http.MethodGet, "/", nil).Code,
		http.StatusNotFound:              call(a, http.MethodPost, "/other", nil).Code,
		http.StatusUnsupportedMediaType:  call(a, http.MethodPost, "/", request().Encode(), form).Code,
		http.StatusRequestEntityTooLarge: call(a, http.MethodPost, "/", make([]byte, 2<<20)).Code,
		http.StatusOK:                    call(http.StripPrefix("/tsa", a), http.MethodPost, "/tsa", request().Encode()).Code,
	} {
		if got != want {
			t.Errorf("got %d, want %d", got, want)
		}
	}
}

func TestExtHashAndTheChosenMethodAreBoundIntoTheToken(t *testing.T) {
	_, o := setup(t)
	req := request()
	req.MoreImprints = []rfc3161.MessageImprint{imprint(algo.SHA512), imprint(algo.SHA3_256)}
	req.Methods = []string{"1.0.18014.3.1", rfc3161.Archival.Method(), rfc3161.Signature.Method()}
	token := stamp(t, open(t, o), req)
	if token.Mechanism != rfc3161.Archival || !slices.Equal(token.Methods, req.Methods[1:2]) || !slices.EqualFunc(token.MoreImprints, req.MoreImprints, rfc3161.MessageImprint.Equal) {
		t.Errorf("got a %v token with %+v", token.Mechanism, token.Extensions)
	}
}

func TestOnlyTheIssuerConfirmsATokenAndOnlyUnchanged(t *testing.T) {
	for _, m := range []timestamp.Mechanism{timestamp.Signature, timestamp.MAC, timestamp.Archival} {
		t.Run(m.String(), func(t *testing.T) {
			_, o := setup(t)
			issuer := open(t, o)
			twin := o
			twin.StateDir = t.TempDir() // the same key, as a thief would have
			stranger, digest := open(t, twin), algo.SHA256.Sum()
			token := must(clientOf(issuer, m).Stamp(t.Context(), crypto.SHA256, digest)).Raw
			forged := must(clientOf(stranger, m).Stamp(t.Context(), crypto.SHA256, digest)).Raw
			issuer.Close()

			c := clientOf(open(t, o), timestamp.Signature)
			if _, err := c.Confirm(t.Context(), token); err != nil {
				t.Errorf("after a restart: %v", err)
			}
			lastByte := slices.Clone(token)
			lastByte[len(lastByte)-1] ^= 1
			for _, bad := range [][]byte{forged, lastByte, bytes.Replace(token, digest, algo.SHA3_256.Sum(), 1)} {
				_, err := c.Confirm(t.Context(), bad)
				wantError(t, err, "did not issue")
			}
		})
	}
}

func TestConfirmationIgnoresAddedDataButNotAChangeOfMechanism(t *testing.T) {
	p, o := setup(t)
	a := open(t, o)
	c, token := clientOf(a, timestamp.Signature), stamp(t, a, request())
	if _, err := c.Confirm(t.Context(), must(token.WithData(must(pkix.Decode(p.Root.CRL(testpki.StatusOptions{}), nil)))).Raw); err != nil {
		t.Error(err)
	}
	_, err := c.Confirm(t.Context(), rfc3161.NewArchivalToken(token.RawInfo))
	wantError(t, err, "did not issue")
	if n := metric(t, a, "longsig_tsa_confirmations_total"); n != 1 {
		t.Errorf("%v confirmations", n)
	}
}

func FuzzAuthority(f *testing.F) {
	_, o := setup(f)
	a := open(f, o)
	f.Add(request().Encode())
	f.Add(rfc3161.VerifyRequest{Token: stampBy(f, a, rfc3161.Archival).Raw, ID: []byte{1}}.Encode())
	f.Fuzz(func(t *testing.T, body []byte) {
		reply := call(a, http.MethodPost, "/", body).Body.Bytes()
		if resp, err := rfc3161.ParseResponse(reply); err != nil {
			must(rfc3161.ParseVerifyResponse(reply))
		} else if resp.Status.Granted() {
			must(rfc3161.ParseToken(resp.Token, nil))
		}
	})
}
