package ber

import (
	"bytes"
	"crypto/x509"
	"testing"

	"pgregory.net/rapid"
)

func TestSmallArcsEncodeAsTheStandardLibraryDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		dotted := rapid.StringMatching(`[0-3](\.[0-9]{0,11}){1,4}`).Draw(t, "dotted")
		got, ok := appendSmallArcs(nil, dotted)
		oid, err := x509.ParseOID(dotted)
		want, _ := oid.MarshalBinary()
		if ok && (err != nil || !bytes.Equal(got, want)) {
			t.Fatalf("got %x, want %x, %v", got, want, err)
		}
	})
}
