package xmldsig

import (
	"bytes"
	"math/big"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/xml"
)

// Bounds on one KeyInfo, with all that it refers to.
const (
	maxKeyItems = 1000
	// maxDigits keeps the conversion of a decimal number quick.
	maxDigits = 1000
)

// What it costs to read an item that lies outside the KeyInfo, and each byte or node of it.
const sharedItemWork, sharedByteWork = 512, 8

// Keys is what a KeyInfo offers. None of it is vouched for.
type Keys struct {
	Data pkix.Data
	// Inline is the part of Data that lies within the KeyInfo element itself.
	Inline pkix.Data
	// Hints point to certificates by issuer and serial number, key identifier, digest or subject.
	Hints []pkix.CertRef
	Bare  []*algo.PublicKey
}

// Candidates points to the certificates of which one may be the signer's:
// those that issued none of the others first, since their order means nothing (4.5.4).
func (k *Keys) Candidates() []pkix.CertRef {
	issuers := map[string]bool{}
	for _, c := range k.Data.Certs {
		if !c.SelfIssued() {
			issuers[c.Issuer.Key()] = true
		}
	}
	var leaves, others []pkix.CertRef
	for _, c := range k.Data.Certs {
		ref := (pkix.CertRef{Hash: algo.SHA256, Digest: c.Fingerprint[:]})
		if issuers[c.Subject.Key()] {
			others = append(others, ref)
		} else {
			leaves = append(leaves, ref)
		}
	}
	return append(append(leaves, k.Hints...), others...)
}

// likeliest returns the key that is most likely the signer's, or nil.
func (k *Keys) likeliest() *algo.PublicKey {
	if len(k.Data.Certs) > 0 {
		i := slices.IndexFunc(k.Data.Certs, k.Candidates()[0].Matches)
		if i >= 0 {
			return k.Data.Certs[i].Key
		}
	}
	if len(k.Bare) > 0 {
		return k.Bare[0]
	}
	return nil
}

type keyReader struct {
	*Signature
	seen map[xml.Node]bool
}

func (s *Signature) readKeys() error {
	return (&keyReader{s, map[xml.Node]bool{}}).readChildren(s.KeyInfo)
}

func (k *keyReader) readChildren(parent xml.Node) error {
	for child := range parent.Elements() {
		if err := k.read(child); err != nil {
			return err
		}
	}
	return nil
}

// read takes in one item. Unknown ones are passed over, and broken ones with a warning.
func (k *keyReader) read(item xml.Node) error {
	if k.seen[item] {
		return nil
	}
	k.seen[item] = true
	if len(k.seen) > maxKeyItems {
		return limit.Exceeded("limit.xmldsig-key-items", maxKeyItems)
	}
	// Any number of signatures can refer to the same items.
	if !k.KeyInfo.Contains(item) {
		if err := k.doc.spend(sharedItemWork + sharedByteWork*int64(item.End()-item.Index()+len(item.Text()))); err != nil {
			return err
		}
	}
	var err error
	switch {
	case item.Is(Namespace, "KeyInfo"), item.Is(Namespace, "X509Data"), item.Is(Namespace, "KeyValue"):
		err = k.readChildren(item)
	case item.Is(Namespace, "RetrievalMethod"), item.Is(Namespace11, "KeyInfoReference"):
		err = k.follow(item)
	case item.Is(Namespace, "X509Certificate"), item.Is(Namespace, "X509CRL"), item.Is(Namespace11, "OCSPResponse"):
		var der []byte
		der, err = item.Base64()
		if err == nil {
			err = k.addData(item.Local(), der, k.KeyInfo.Contains(item))
		}
	case item.Parent().Is(Namespace, "X509Data"):
		err = k.readHint(item)
	default:
		var key *algo.PublicKey
		key, err = readKeyValue(item)
		if key != nil {
			k.Keys.Bare = append(k.Keys.Bare, key)
		}
	}
	if err != nil && !limit.Is(err) {
		k.Findings.Add(badKeyInfo, item.Path(), err)
		return k.doc.Charge(k.Findings[len(k.Findings)-1:])
	}
	return err
}

func (k *keyReader) addData(kind string, der []byte, inline bool) error {
	if err := k.doc.spend(int64(len(der))); err != nil {
		return err
	}
	var data pkix.Data
	switch kind {
	case "X509Certificate":
		cert, err := k.doc.cache.Certificate(der)
		if err != nil {
			return err
		}
		data.Certs = append(data.Certs, cert)
	case "X509CRL":
		crl, err := k.doc.cache.CRL(der)
		if err != nil {
			return err
		}
		data.CRLs = append(data.CRLs, crl)
	default:
		response, err := k.doc.cache.OCSP(der)
		if err != nil {
			return err
		}
		data.OCSP = append(data.OCSP, response)
	}
	k.Keys.Data.Add(data)
	if inline {
		k.Keys.Inline.Add(data)
	}
	return nil
}

// follow reads what a RetrievalMethod or KeyInfoReference points to within the document.
func (k *keyReader) follow(item xml.Node) error {
	if k.doc.pointer(item).External() {
		return message.Err("xmldsig.points-outside")
	}
	data, err := k.doc.Retrieve(item)
	if err != nil {
		return err
	}
	if item.Attr("Type") != Namespace+"rawX509Certificate" {
		top := data.Top()
		if top.Kind() == xml.Element {
			return k.read(top)
		}
		return message.Err("xmldsig.points-to-nothing")
	}
	var der bytes.Buffer
	if err := k.doc.stream(&der, data); err != nil {
		return err
	}
	return k.addData("X509Certificate", der.Bytes(), false)
}

func (k *keyReader) readHint(item xml.Node) (err error) {
	var hint pkix.CertRef
	switch {
	case item.Is(Namespace, "X509IssuerSerial"):
		hint, err = ParseIssuerSerial(item)
	case item.Is(Namespace, "X509SKI"):
		hint.KeyID, err = item.Base64()
	case item.Is(Namespace11, "X509Digest"):
		hint.Hash = algo.HashByURI(algorithm(item))
		hint.Digest, err = item.Base64()
	case item.Is(Namespace, "X509SubjectName"):
		hint.Subject = new(pkix.Name)
		*hint.Subject, err = pkix.ParseNameString(item.Token())
	default:
		return nil
	}
	if err == nil {
		k.Keys.Hints = append(k.Keys.Hints, hint)
	}
	return err
}

// ParseIssuerSerial reads an element of the type X509IssuerSerialType.
func ParseIssuerSerial(element xml.Node) (pkix.CertRef, error) {
	serial, err := decimal(element.Child(Namespace, "X509SerialNumber").Token())
	if err != nil {
		return pkix.CertRef{}, err
	}
	issuer, err := pkix.ParseNameString(element.Child(Namespace, "X509IssuerName").Token())
	if err != nil {
		return pkix.CertRef{}, err
	}
	return pkix.CertRef{Issuer: &issuer, Serial: serial}, nil
}

func decimal(s string) (*big.Int, error) {
	if len(s) <= maxDigits {
		if n, ok := new(big.Int).SetString(strings.TrimSpace(s), 10); ok {
			return n, nil
		}
	}
	return nil, message.Err("xmldsig.not-decimal", s)
}
