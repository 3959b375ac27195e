package cms

import (
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Collector gathers validation data. What cannot be parsed is set aside, since
// it can only fail to help. The zero Collector is ready to use.
type Collector struct {
	Cache *pkix.Cache
	// Unreadable says why each object that was set aside could not be parsed.
	Unreadable []error

	data pkix.Data
	err  error
}

// Data returns what has been gathered, without duplicates. The only error is a limit.
func (c *Collector) Data() (pkix.Data, error) {
	var data pkix.Data
	data.Add(c.data)
	return data, c.err
}

// Take returns what has been gathered since the last call, so that a caller
// can tell which part of a file held what. Err says whether a limit was met.
func (c *Collector) Take() pkix.Data {
	data := c.data
	c.data = pkix.Data{}
	return data
}

// Err returns the limit that was met, if any.
func (c *Collector) Err() error { return c.err }

func (c *Collector) ok(err error) bool {
	switch {
	case err == nil:
	case limit.Is(err):
		c.err = err
	case len(c.Unreadable) == MaxMembers:
		c.err = limit.Exceeded("limit.cms-unreadable-data", MaxMembers)
	default:
		c.Unreadable = append(c.Unreadable, err)
	}
	return err == nil
}

// Certificate takes a CertificateChoices. Attribute certificates and other
// formats are passed over.
func (c *Collector) Certificate(e ber.Element) {
	if e.Tag != ber.TagSequence {
		return
	}
	cert, err := c.Cache.Certificate(e.Raw)
	if c.ok(err) {
		c.data.Certs = append(c.data.Certs, cert)
	}
}

// Revocation takes a RevocationInfoChoice.
func (c *Collector) Revocation(e ber.Element) {
	if e.Tag == ber.TagSequence {
		c.crl(e)
		return
	}
	r := e.Reader()
	format, value := r.OID(), r.Any()
	if c.ok(r.Err()) && (format == oidOCSPResponse || format == oidOCSPBasic) {
		c.ocsp(value)
	}
}

func (c *Collector) crl(e ber.Element) {
	crl, err := c.Cache.CRL(e.Raw)
	if c.ok(err) {
		c.data.CRLs = append(c.data.CRLs, crl)
	}
}

func (c *Collector) ocsp(e ber.Element) {
	response, err := c.Cache.OCSP(e.Raw)
	if c.ok(err) {
		c.data.OCSP = append(c.data.OCSP, response)
	}
}

func (c *Collector) each(r *ber.Reader, take func(ber.Element)) {
	for _, e := range Members(r) {
		if c.err == nil {
			take(e)
		}
	}
}

// Fields takes the certificates and crls of a SignedData.
func (c *Collector) Fields(sd *SignedData) {
	c.each(sd.Certificates.Reader(), c.Certificate)
	c.each(sd.CRLs.Reader(), c.Revocation)
}

// Value takes one value of an attribute, if that is certificate-values,
// revocation-values or Adobe's revocation information.
func (c *Collector) Value(oid string, value ber.Element) {
	switch oid {
	case OIDCertificateValues:
		r := value.Reader()
		c.each(r, c.Certificate)
		c.ok(r.Err())
	case OIDRevocationValues, OIDAdobeRevocation: // their grammars agree
		r := value.Reader()
		crls := r.Tagged(0)
		if crls.More() {
			c.each(crls.Sequence(), c.crl)
		}
		responses := r.Tagged(1)
		if responses.More() {
			c.each(responses.Sequence(), c.ocsp)
		}
		c.ok(r.Err())
	}
}

// Attributes takes every Value in a set of attributes.
func (c *Collector) Attributes(as Attributes) {
	for i := range as.List {
		for _, value := range as.List[i].Values {
			c.Value(as.List[i].OID, value)
		}
	}
}

// Data returns all validation data in the fields and in the signers' own
// attributes. The only error is a limit.
func (sd *SignedData) Data(cache *pkix.Cache) (pkix.Data, error) {
	c := Collector{Cache: cache}
	c.Fields(sd)
	for _, si := range sd.Signers {
		c.Attributes(si.Signed)
		c.Attributes(si.Unsigned)
	}
	return c.Data()
}

// fieldMembers encodes data as members of certificates and of crls.
func fieldMembers(data pkix.Data) (certs, crls [][]byte) {
	for _, cert := range data.Certs {
		certs = append(certs, cert.Raw)
	}
	for _, crl := range data.CRLs {
		crls = append(crls, crl.Raw)
	}
	for _, response := range data.OCSP {
		crls = append(crls, ber.Tagged(1, ber.OID(oidOCSPResponse), response.Response()))
	}
	return certs, crls
}
