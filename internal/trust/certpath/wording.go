package certpath

import (
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// describe names a certificate on the path, with its role and its issuer.
func (j *judge) describe(c *pkix.Certificate) phrase {
	return func() message.Text {
		role := j.Role
		if role.IsZero() {
			role = message.Pair("the subject", "検証対象")
		}
		if c.Fingerprint == j.Cert.Fingerprint {
			return message.Pair("the certificate of %v (%q, issued by %q)", "%vの証明書 (「%v」、発行者「%v」)", role, c, c.Issuer.Short())
		}
		return message.Pair("the CA certificate above %v (%q, issued by %q)", "%vの上位のCA証明書 (「%v」、発行者「%v」)", role, c, c.Issuer.Short())
	}
}

func (j *judge) wantedPolicies() phrase {
	if len(j.Constraints.Policies) == 0 {
		return say("any", "指定なし")
	}
	return say("%v", "%v", strings.Join(j.Constraints.Policies, ", "))
}

func (j *judge) issuerRemedy(cert *pkix.Certificate) phrase {
	remedy := say("give the issuer's certificate with --certs, or with --trust if you trust it",
		"発行者の証明書を --certs で、信頼できる場合は --trust で指定してください")
	if j.Fetcher == nil && len(cert.IssuerURLs) > 0 {
		return say("%v, or drop --offline to fetch it", "%v。--offline を外すと取得を試みます", remedy)
	}
	return j.afterFailures(remedy, cert, issuerSource)
}

func (j *judge) statusRemedy(cert *pkix.Certificate, missing Check) phrase {
	var remedy phrase
	switch missing {
	case CheckCRL:
		remedy = say("give a CRL with --crls", "CRLを --crls で指定してください")
	case CheckOCSP:
		remedy = say("give an OCSP response with --ocsp", "OCSPレスポンスを --ocsp で指定してください")
	case CheckBoth:
		remedy = say("give a CRL with --crls and an OCSP response with --ocsp", "CRLを --crls で、OCSPレスポンスを --ocsp で指定してください")
	default:
		remedy = say("give a CRL with --crls or an OCSP response with --ocsp", "CRLを --crls で、またはOCSPレスポンスを --ocsp で指定してください")
	}
	switch {
	case len(cert.OCSPURLs) == 0 && len(cert.DistributionPoints) == 0:
		return say("%v; the certificate names no address to fetch from", "%v。証明書には取得先の記載がありません", remedy)
	case j.Fetcher == nil:
		return say("%v, or drop --offline to fetch it", "%v。--offline を外すと取得を試みます", remedy)
	}
	return j.afterFailures(remedy, cert, ocspSource, crlSource)
}

// afterFailures puts what went wrong in fetching before a remedy.
func (j *judge) afterFailures(remedy phrase, cert *pkix.Certificate, sources ...source) phrase {
	var failures []string
	for _, from := range sources {
		if err := j.fetches[fetch{from, cert.Fingerprint}]; err != nil {
			failures = append(failures, strings.ReplaceAll(err.Error(), "\n", "; "))
		}
	}
	if len(failures) == 0 {
		return remedy
	}
	return say("fetching failed: %v; %v", "取得に失敗しました (%v)。%v", strings.Join(failures, "; "), remedy)
}

func wantedData(check Check) message.Text {
	switch check {
	case CheckCRL:
		return message.Pair("CRL", "CRL")
	case CheckOCSP:
		return message.Pair("OCSP response", "OCSPレスポンス")
	}
	return message.Pair("CRL or OCSP response", "CRLやOCSPレスポンス")
}

// reasonText words a CRLReason (RFC 5280 5.3.1).
func reasonText(reason int) message.Text {
	texts := [...]message.Text{
		1:  message.Pair("key compromise", "鍵の危殆化"),
		2:  message.Pair("CA compromise", "CAの危殆化"),
		3:  message.Pair("affiliation changed", "所属の変更"),
		4:  message.Pair("superseded", "証明書の更新"),
		5:  message.Pair("cessation of operation", "運用の停止"),
		9:  message.Pair("privilege withdrawn", "権限の取消し"),
		10: message.Pair("attribute authority compromise", "属性認証局の危殆化"),
	}
	if reason < 0 || reason >= len(texts) || texts[reason].IsZero() {
		return message.Pair("no reason given", "理由の記載なし")
	}
	return texts[reason]
}
