package pkix

import "github.com/longsig/longsig/internal/syntax/ber"

// QCStatement is something that a certificate claims under ETSI EN 319 412-5.
type QCStatement string

// The statements that bear on qualification. The last three are the types of QcType.
const (
	QCCompliance QCStatement = "compliance"
	QCDevice     QCStatement = "device"
	QCSignature  QCStatement = "signature"
	QCSeal       QCStatement = "seal"
	QCWebsite    QCStatement = "website"
	// QCOtherLaw is QcCClegislation: compliance is claimed under the law of a country outside the EU.
	QCOtherLaw QCStatement = "other-law"
)

const oidQCType = "0.4.0.1862.1.6"

var (
	qcStatements = map[string]QCStatement{"0.4.0.1862.1.1": QCCompliance, "0.4.0.1862.1.4": QCDevice, "0.4.0.1862.1.7": QCOtherLaw}
	qcTypes      = map[string]QCStatement{oidQCType + ".1": QCSignature, oidQCType + ".2": QCSeal, oidQCType + ".3": QCWebsite}
)

// QCStatements returns those of the certificate's claims that are known here.
// A damaged extension claims nothing.
func (c *Certificate) QCStatements() (claims []QCStatement) {
	for _, x := range c.Extensions {
		if x.OID == oidQCStatements {
			return readQCStatements(ber.NewReader(x.Value))
		}
	}
	return nil
}

func readQCStatements(r *ber.Reader) (claims []QCStatement) {
	for list := r.Sequence(); list.More(); {
		statement := list.Sequence()
		oid := statement.OID()
		if claim, ok := qcStatements[oid]; ok {
			claims = append(claims, claim)
		}
		if oid != oidQCType || !statement.More() {
			continue
		}
		for types := statement.Sequence(); types.More(); {
			if claim, ok := qcTypes[types.OID()]; ok {
				claims = append(claims, claim)
			}
		}
	}
	if r.Err() != nil {
		return nil
	}
	return claims
}
