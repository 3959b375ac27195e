package anchors_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/testpki"
)

var start = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func ask(t *testing.T, trust anchors.Trust, id *testpki.Identity, role anchors.Role) *certpath.Answer {
	t.Helper()
	cert, err := (*pkix.Cache)(nil).Certificate(id.Certificate.Raw)
	if err != nil {
		t.Fatal(err)
	}
	answer, err := trust.Inquire(start).Ask(t.Context(), anchors.Question{Cert: cert, Role: role, At: start})
	if err != nil {
		t.Fatal(err)
	}
	return answer
}

type repositoryFunc func(context.Context, pki.Request) ([][]byte, error)

func (f repositoryFunc) Fetch(ctx context.Context, r pki.Request) ([][]byte, error) { return f(ctx, r) }

func TestACallersRepositoryTakesTheFetchersPlace(t *testing.T) {
	p := testpki.New(testpki.Options{Start: start})
	var kinds []pki.RequestKind
	trust := p.Trust()
	trust.Repository = repositoryFunc(func(ctx context.Context, r pki.Request) ([][]byte, error) {
		kinds = append(kinds, r.Kind)
		return p.Fetcher().Fetch(ctx, r)
	})
	signer := p.CA.NewSigner(testpki.Spec{Revocation: testpki.CRLOnly})
	if a := ask(t, anchors.Compile(trust), signer, anchors.Signer); !a.Findings.Passes() {
		t.Error(a.Findings)
	}
	if want := []pki.RequestKind{pki.Issuers, pki.OCSP, pki.OCSP, pki.CRLs}; !slices.Equal(kinds, want) {
		t.Errorf("asked for %v, want %v", kinds, want)
	}

	trust.Repository = repositoryFunc(func(context.Context, pki.Request) ([][]byte, error) { return nil, errors.New("the gateway is down") })
	if a := ask(t, anchors.Compile(trust), signer, anchors.Signer); !strings.Contains(a.Findings.Worst().Message.String(), "the gateway is down") {
		t.Error(a.Findings)
	}
}

func TestABareTrustHasNeitherANetworkNorTheUsersData(t *testing.T) {
	p := testpki.New(testpki.Options{Start: start})
	from := p.Trust()
	from.Data = new(pki.Pool)
	if err := from.Data.Add(p.Root.CRL(testpki.StatusOptions{})); err != nil {
		t.Fatal(err)
	}
	trust := anchors.Compile(from)
	if a := ask(t, trust.Offline(), p.TSA.Identity, anchors.TimestampAuthority); !a.Findings.Passes() {
		t.Error(a.Findings)
	}
	if a := ask(t, trust.Bare(), p.TSA.Identity, anchors.TimestampAuthority); a.Findings.Passes() {
		t.Error("it passes without any status")
	}
}
