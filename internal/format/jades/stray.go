package jades

import (
	"fmt"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/jws"
)

// maxStrayNamed is how many unsigned members a finding spells out.
const maxStrayNamed = 8

var (
	messageMembers   = []string{"payload", "signatures", "protected", "header", "signature"}
	signatureMembers = messageMembers[2:]
	// unprotectedHeaders may go unsigned: they lead to the key, or hold evidence that is checked.
	unprotectedHeaders = []string{"etsiU", "kid", "jku", "jwk", "x5u", "x5c", "x5t", "x5t#S256"}
)

// checkStrayMembers names the members that RFC 7515 7.2.1 has a verifier ignore.
// Anyone can add them, and they can make the file read as another document.
func (d *document) checkStrayMembers() {
	var stray []string
	collect := func(object *jws.Value, path string, known []string) {
		for _, v := range object.Members() {
			if !slices.Contains(known, v.Name) && len(stray) < maxStrayNamed {
				stray = append(stray, fmt.Sprintf("%.80q", path+v.Name))
			}
		}
	}
	collect(d.message.Root, "", messageMembers)
	for i, s := range d.message.Signatures {
		path := ""
		if d.message.Form == jws.General {
			path = fmt.Sprintf("signatures[%d].", i)
			collect(s.Object, path, signatureMembers)
		}
		collect(s.Unprotected, path+"header.", unprotectedHeaders)
	}
	if len(stray) > 0 {
		d.facts.Findings.Add(strayMember, message.List(stray))
	}
}
