package jades_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig"
)

func TestOnlyAnArchiveTimestampHashesASignatureWhole(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(w.sign(document, longsig.SignOptions{}), longsig.SignOptions{CounterSign: "sig-1"})
	signed = must(w.tryExtend(signed, longsig.ExtendOptions{Forms: longsig.Forms{ReferencesTimestamp: 1}}))
	var got []string
	for _, stamp := range read(signed).Signatures[0].Timestamps {
		got = append(got, fmt.Sprint(stamp.Name, " ", len(must(stamp.Check()).Covers.Whole)))
	}
	if want := []string{"sigTst 0", "sigRTst 0", "arcTst 2"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestFilesAreFoundUnderDecomposedNames(t *testing.T) {
	w := newWorld(t)
	options := longsig.SignOptions{Packaging: longsig.Detached, JAdES: &longsig.JAdESOptions{ByURI: true}, Content: []*longsig.File{file("\u304e", "two")}}
	signed := must(w.trySign(file("\u304c", "one"), options))
	w.expect(w.verify(signed, file("\u304d\u3099", "two"), file("\u304b\u3099", "one")), passed, "jades-content-boundaries-unsigned")
}

func TestUnsignedMembersAreNamedWhereverTheyLie(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(document, longsig.SignOptions{Level: longsig.T})
	for place, want := range map[string]string{`"payload"`: `"dose"`, `"protected"`: `"signatures[0].dose"`, `"etsiU"`: `"signatures[0].header.dose"`} {
		r := w.verify(strings.Replace(signed, place, `"dose":50,`+place, 1))
		w.expect(r, passed, "jws-member-unsigned")
		if said := r.Signatures[0].Findings[0].Message; !strings.Contains(said, want) {
			t.Errorf("%q does not name %s", said, want)
		}
	}
}
