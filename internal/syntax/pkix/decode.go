package pkix

import (
	"bytes"
	"encoding/base64"
	"unicode"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// MaxObjectsInFile bounds the certificates, CRLs and OCSP responses in one file.
const MaxObjectsInFile = 20_000

// ErrNoData is a file that holds no validation data of any kind.
var ErrNoData = message.Err("pkix.no-data")

const oidSignedData = "1.2.840.113549.1.7.2"

// Decode reads all the certificates, CRLs and OCSP responses in a file: DER
// objects one after another, PEM blocks, bare base64, or a PKCS #7 bundle in
// any of these. Other PEM blocks, such as private keys, are passed over.
func Decode(file []byte, cache *Cache) (Data, error) {
	d := decoder{cache: cache}
	var err error
	if kindOf(file) != notData {
		err = d.objects(file)
	} else if bytes.Contains(file, []byte(pemBegin)) {
		err = d.pem(file)
	} else if der, bad := decodeBase64(bytes.TrimPrefix(file, []byte("\ufeff"))); bad == nil {
		err = d.objects(der)
	}
	if err == nil && d.Empty() {
		err = ErrNoData
	}
	if err != nil {
		return Data{}, err
	}
	return d.Without(Data{}), nil
}

// Sniff reports whether a file with this beginning may hold validation data.
func Sniff(head []byte) bool {
	der, _ := decodeBase64(bytes.TrimPrefix(head, []byte("\ufeff"))) // as much of it as is base64
	return kindOf(head) != notData || kindOf(der) != notData || bytes.Contains(head, []byte(pemBegin))
}

type decoder struct {
	Data
	cache *Cache
}

type objectKind int

const (
	notData objectKind = iota
	certificateKind
	crlKind
	ocspKind
	bundleKind
)

// kindOf tells objects apart by their first fields, so that a damaged or
// truncated one is reported as what it is.
func kindOf(b []byte) objectKind {
	b, ok := enterSequence(b)
	if !ok {
		return notData
	}
	tbs, signed := enterSequence(b)
	if !signed {
		r := ber.NewReader(b)
		if r.Peek(ber.TagEnumerated) {
			return ocspKind
		} else if r.OID() == oidSignedData {
			return bundleKind
		}
		return notData
	}
	r := ber.NewReader(tbs)
	r.Optional(ber.Context(0))
	if r.Peek(ber.Context(1)) || r.Peek(ber.Context(2)) {
		return ocspKind
	}
	r.Optional(ber.TagInteger)
	r.Next(ber.TagSequence) // signature
	r.Next(ber.TagSequence) // issuer
	switch {
	case r.Peek(ber.TagSequence):
		return certificateKind
	case r.Peek(ber.TagUTCTime), r.Peek(ber.TagGeneralizedTime):
		return crlKind
	}
	return notData
}

func enterSequence(b []byte) ([]byte, bool) {
	h, err := ber.ParseHeader(b)
	return b[h.Size:], err == nil && h.Tag == ber.TagSequence && h.Constructed
}

// objects reads up to the first thing that is not validation data, such as padding.
func (d *decoder) objects(der []byte) error {
	for kind := kindOf(der); kind != notData; kind = kindOf(der) {
		if err := d.object(kind, der); err != nil {
			return err
		}
		_, der, _ = ber.Parse(der)
	}
	return nil
}

func (d *decoder) object(kind objectKind, der []byte) error {
	if d.Len() == MaxObjectsInFile {
		return limit.Exceeded("limit.validation-objects", MaxObjectsInFile)
	}
	switch kind {
	case certificateKind:
		cert, err := d.cache.Certificate(der)
		d.Certs = append(d.Certs, cert)
		return err
	case crlKind:
		crl, err := d.cache.CRL(der)
		d.CRLs = append(d.CRLs, crl)
		return err
	case ocspKind:
		response, err := d.cache.OCSP(der)
		d.OCSP = append(d.OCSP, response)
		return err
	}
	return d.bundle(der)
}

// bundle reads the certificates and crls of a SignedData.
func (d *decoder) bundle(der []byte) error {
	info := ber.NewReader(der).Sequence()
	info.OID()
	r := info.Tagged(0).Sequence()
	r.Next(ber.TagInteger)  // version
	r.Next(ber.TagSet)      // digestAlgorithms
	r.Next(ber.TagSequence) // encapContentInfo
	for _, list := range [...]*ber.Reader{r.Tagged(0), r.Tagged(1)} {
		for list.More() {
			member := list.Any()
			if member.Tag == ber.Context(1) { // OtherRevocationInfoFormat
				other := member.Reader()
				other.Any()
				member = other.Any()
			}
			kind := kindOf(member.Raw)
			if kind != notData && kind != bundleKind {
				r.Fail(d.object(kind, member.Raw))
			}
		}
	}
	if r.Err() != nil {
		return message.Err("pkix.in-bundle", r.Err())
	}
	return nil
}

const pemBegin = "-----BEGIN "

// pem reads the blocks itself, because encoding/pem passes over a damaged one
// in silence, and a trust store would then lack an anchor.
func (d *decoder) pem(text []byte) error {
	for n := 1; ; n++ {
		_, block, found := bytes.Cut(text, []byte(pemBegin))
		if !found {
			return nil
		}
		label, block, _ := bytes.Cut(block, []byte("-----"))
		block, text, found = bytes.Cut(block, []byte("-----END "))
		if !found {
			return message.Err("pkix.pem-unended", n)
		}
		switch string(label) {
		case "CERTIFICATE", "X509 CERTIFICATE", "X.509 CERTIFICATE", "TRUSTED CERTIFICATE",
			"X509 CRL", "CRL", "OCSP RESPONSE", "PKCS7", "PKCS #7 SIGNED DATA", "CMS":
			if err := d.pemBlock(block); err != nil {
				return message.Err("pkix.in-pem-block", n, string(label), err)
			}
		}
	}
}

func (d *decoder) pemBlock(block []byte) error {
	der, err := decodeBase64(block)
	if err != nil {
		return err
	}
	if kindOf(der) == notData {
		return message.Err("pkix.pem-mislabelled")
	}
	return d.objects(der)
}

func decodeBase64(text []byte) ([]byte, error) {
	if bytes.IndexByte(text, ' ') >= 0 || bytes.IndexByte(text, '\t') >= 0 { // line breaks need no copy
		text = bytes.Map(func(r rune) rune {
			if unicode.IsSpace(r) {
				return -1
			}
			return r
		}, text)
	}
	return base64.StdEncoding.AppendDecode(nil, text)
}
