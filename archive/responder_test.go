package archive_test

import (
	"testing"

	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/testpki"
)

func TestARecordIsRenewedUnderAResponderThatOnlyTheUserTrusts(t *testing.T) {
	s := newScene(t)
	responder := testpki.New(testpki.Options{Start: start}).Root.NewResponder(testpki.Spec{})
	s.Root.Serves.Signer = responder
	s.tsa = s.Root.NewTSA(testpki.Spec{Revocation: testpki.OCSPOnly})
	s.opts.Trust.Responders = new(pki.Pool)
	s.must(s.opts.Trust.Responders.Add(responder.Certificate.Raw))

	id := s.add(input("plain.txt", []byte("plain text")))[0].ID
	s.Clock.Advance(30 * day)
	s.renew(everything, 1)
	s.history(id, "added, time-stamped, time-stamp renewal")
}
