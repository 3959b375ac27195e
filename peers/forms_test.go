package peers_test

import (
	"cmp"
	"slices"
)

// level is a column of the matrix.
type level int

const (
	B level = iota
	T
	C
	X
	LT
	LTA
	LTA2 // renewed, by a second authority
)

func (l level) String() string { return [...]string{"B", "T", "C", "X", "LT", "LTA", "LTA2"}[l] }

var (
	baselineLevels = []level{B, T, LT, LTA, LTA2}
	allLevels      = []level{B, T, C, X, LT, LTA, LTA2}
)

// form is a row of the matrix: one way to write a signature.
type form struct {
	format, packaging string
	// name tells it from the plain form of its packaging.
	name string
	// levels default to those of the baseline.
	levels []level
	// key defaults to p256.
	key string
	// outside marks a form that is not meant to be ETSI baseline.
	outside bool
	// noLang leaves xml:lang out of the document: signxml and Mono each canonicalise it wrongly.
	noLang bool

	// flags are for longsig sign, and always for extend as well.
	flags, always string
	// again has a second signer sign with these flags, at the level; then the first signature is raised to it.
	again string
	// variant is for a peer's driver.
	variant string
}

func (f form) title() string   { return cmp.Or(f.name, f.packaging) }
func (f form) ladder() []level { return either(f.levels, baselineLevels) }

func either[T any](given, otherwise []T) []T {
	if given == nil {
		return otherwise
	}
	return given
}

const (
	place  = "--country JP --state Tokyo --location Minato --postal-code 105-0001 --street Toranomon"
	claims = "--commitment approval --role Doctor --media-type text/plain " + place
	policy = "--signature-policy policy.txt --signature-policy-id " + policyID
)

// ourForms is what longsig writes.
var ourForms = slices.Concat(
	formsOf("CAdES", "enveloping",
		form{packaging: "detached"},
		form{name: "claims", flags: claims + " --description Letter --content-identifier letter"},
		form{name: "policy", flags: policy + " --embed-signature-policy"},
		form{name: "parallel", again: "--parallel"},
		form{name: "counter-signed", again: "--counter-sign sig-1"},
		form{name: "references", levels: allLevels, key: "rsa", outside: true, always: "--references-timestamp 2"},
		form{name: "legacy", levels: allLevels, key: "rsa", outside: true, always: "--legacy-forms --references-timestamp 1"},
		form{name: "jahis-3 detached", packaging: "detached", levels: baselineLevels[1:], key: "rsa", outside: true, always: "--profile jahis-3"},
	),
	formsOf("XAdES", "enveloped",
		form{packaging: "enveloping"},
		form{packaging: "detached"},
		form{name: "element", flags: "--element dose --sign-key-info"},
		form{name: "enveloped transform", key: "rsa", flags: "--transform enveloped", noLang: true},
		form{name: "xmldsig", key: "rsa", flags: "--xmldsig", variant: "xmldsig", levels: []level{B}, outside: true, noLang: true},
		form{name: "inline", packaging: "enveloping", flags: "--inline-xml"},
		form{name: "manifest", packaging: "detached", flags: "--manifest"},
		form{name: "time-stamp each", flags: "--timestamp-each"},
		form{name: "indirect", flags: "--indirect-properties", outside: true},
		form{name: "inclusive", flags: "--canonicalization inclusive"},
		form{name: "C14N 1.1", flags: "--canonicalization inclusive-1.1"},
		form{name: "claims", flags: claims + " --description Letter"},
		form{name: "policy", flags: policy + " --embed-signature-policy"},
		form{name: "parallel", again: "--parallel"},
		form{name: "counter-signed", flags: "--id first", again: "--counter-sign first"},
		form{name: "references", levels: allLevels, key: "rsa", outside: true, always: "--references-timestamp 2"},
		form{name: "legacy", levels: allLevels, key: "rsa", outside: true, always: "--legacy-forms --references-timestamp 1", variant: "legacy"},
		form{name: "jahis-3 detached", packaging: "detached", levels: baselineLevels[1:], key: "rsa", outside: true, always: "--profile jahis-3"},
	),
	formsOf("PAdES", "enveloped",
		form{name: "claims", flags: "--reason Approval --contact Reception --location Minato"},
		form{name: "policy", flags: policy},
		form{name: "seal", flags: "--visible"},
		form{name: "certified", flags: "--certify form-filling --add-field witness", again: "--field witness"},
		form{name: "closed", flags: "--certify no-changes"},
		form{name: "two signers", again: "--visible"},
	),
	formsOf("JAdES", "enveloping",
		form{packaging: "detached"},
		form{name: "by URI", packaging: "detached", flags: "--by-uri"},
		form{name: "flattened", flags: "--serialization flattened", variant: "flattened"},
		form{name: "compact", flags: "--serialization compact", levels: []level{B}},
		form{name: "unencoded", flags: "--unencoded-payload", variant: "unencoded"},
		form{name: "claims", flags: claims},
		form{name: "policy", flags: policy + " --embed-signature-policy"},
		form{name: "parallel", again: "--parallel"},
		form{name: "counter-signed", again: "--counter-sign sig-1"},
		form{name: "references", levels: allLevels, key: "rsa", outside: true, always: "--references-timestamp 2"},
		form{name: "legacy", outside: true, always: "--legacy-forms"},
	),
)

// formsOf returns the forms that all formats have, and then a format's own.
func formsOf(format, packaging string, own ...form) []form {
	forms := append([]form{
		{},
		{name: "RSA", key: "rsa"},
		{name: "RSA-PSS", key: "rsa", flags: "--pss --hash sha512"},
		{name: "P-384", key: "p384", always: "--timestamp-hash sha512"},
		{name: "content time-stamp", flags: "--content-timestamp"},
		{name: "jahis-3", levels: baselineLevels[1:], key: "rsa", outside: true, always: "--profile jahis-3"},
	}, own...)
	for i := range forms {
		forms[i].format, forms[i].packaging = format, cmp.Or(forms[i].packaging, packaging)
	}
	return forms
}

// plain returns a format's plain form in each packaging.
func plain(format string, levels []level, packagings ...string) (forms []form) {
	for _, packaging := range packagings {
		forms = append(forms, form{format: format, packaging: packaging, levels: levels})
	}
	return forms
}

func signedBy(key string, forms []form) []form {
	for i := range forms {
		forms[i].key = key
	}
	return forms
}
