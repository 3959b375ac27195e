package report

import (
	"crypto/x509/pkix"

	syntax "github.com/longsig/longsig/internal/syntax/pkix"
)

// SubjectName returns the subject by attribute, also for a certificate that
// crypto/x509 refuses. It is empty without Raw, as in a report read from JSON.
func (c Certificate) SubjectName() pkix.Name {
	cert, err := (*syntax.Cache)(nil).Certificate(c.Raw)
	if err != nil {
		return pkix.Name{}
	}
	values := func(arc string) []string { return cert.Subject.Values("2.5.4." + arc) } // X.520
	last := func(arc string) string {
		all := append([]string{""}, values(arc)...)
		return all[len(all)-1]
	}
	return pkix.Name{
		CommonName: last("3"), SerialNumber: last("5"),
		Country: values("6"), Locality: values("7"), Province: values("8"), StreetAddress: values("9"),
		Organization: values("10"), OrganizationalUnit: values("11"), PostalCode: values("17"),
	}
}
