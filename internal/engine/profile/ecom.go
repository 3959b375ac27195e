package profile

import (
	"slices"
	"sync"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
)

// ecom is version 1.0 of ECOM's CAdES and XAdES long-term signature profiles (March 2006).
var ecom = &Profile{
	Name: "ecom", StrictTimestamps: true,
	Algorithms: sync.OnceValue(func() *algo.Policy { return algo.DefaultPolicy().Keeping(algo.SHA1, algo.RSA, 1024) }),
	formats:    map[string]*Format{"cades": ecomCAdES, "xades": ecomXAdES},
}

func ecomClause(format, number string) message.Text {
	return message.New("profile.source-ecom", format, number)
}

// An ES-T may have CRLs in its SignedData, so the attributes tell the form, and not the level.
var (
	esXLong = either(atLeast(model.LTA), hasUnsigned("certificate-values", "revocation-values"))
	esC     = either(esXLong, hasUnsigned(certificateRefs, revocationRefs))
)

func bindingsHaveIssuerSerial(s *subject) bool {
	return !slices.ContainsFunc(s.Bindings, func(b model.Binding) bool { return !namedByIssuerAndSerial(b.Refs) })
}

var ecomCAdES = &Format{
	Levels: []model.Level{model.B, model.T, model.C, model.LT, model.LTA},
	Style:  model.Style{Legacy: true, ArchiveStamp: "v1", CertificateHash: algo.SHA1},
	// Both have the same attribute. The later one was an optional part of ECOM's tests.
	ArchiveStamps: []string{"v1", "v1.5.1"},
	tables: []table{
		{source: ecomClause("CAdES", "1.1"), in: signedAttrs, rows: []row{
			required("content-type").once(),
			required("message-digest").once(),
			required("signing-certificate | other-signing-certificate").once(),
			rule("signing-certificate", bindingsHaveIssuerSerial, "profile.issuer-serial").
				only(has(signedAttrs + "/signing-certificate")),
			optional("signing-time").once(),
			optional("signature-policy-identifier | content-reference | content-identifier | content-hints"),
			optional("commitment-type-indication | signer-location | signer-attributes | content-time-stamp"),
		}},
		{source: ecomClause("CAdES", "1.2"), in: unsignedAttrs, rows: []row{
			optional("countersignature"),
			required("signature-time-stamp").only(either(atLeast(model.T), esC)),
			signedTokensOnly("signature-time-stamp"),
		}},
		{source: ecomClause("CAdES", "1.3"), in: unsignedAttrs, rows: []row{
			required(certificateRefs).once().only(esC),
			rule(certificateRefs, func(s *subject) bool { return namedByIssuerAndSerial(s.CertRefs) }, "profile.each-issuer-serial"),
			required(revocationRefs).once().only(esC),
			forbidden(revocationRefs + "/otherRev"),
		}},
		{source: ecomClause("CAdES", "1.4"), in: unsignedAttrs, rows: []row{
			required("certificate-values").once().only(esXLong),
			rule("certificate-values", func(s *subject) bool { return s.signerAmong(s.Data.Certs) }, "profile.signer-certificate").only(hasUnsigned("certificate-values")),
			required("revocation-values").once().only(esXLong),
			forbidden("revocation-values/otherRevVals"),
			forbidden("CAdES-C-time-stamp"),
			forbidden("time-stamped-certs-crls-references"),
		}},
		{source: ecomClause("CAdES", "1.5"), in: unsignedAttrs, rows: []row{
			optional("archive-time-stamp"), // it makes the level
			forbidden("archive-time-stamp-v2"),
			forbidden("archive-time-stamp-v3"),
		}},
	},
}

// Continuing returns a style that keeps a signature within the profile that
// it was evidently made under, whether or not one is asked for. Only ECOM uses
// XAdES 1.3.1, and its 2.2.10 keeps an authority's validation data in the token.
func Continuing(style model.Style) model.Style {
	style.DataInTokensOf = ecomXAdES.Style.XAdESVersion
	return style
}

func discouraged(property string) row {
	return advice(property, not(has(unsignedProps+"/"+property)), "profile.discouraged")
}

func includesEveryReference(s *subject) bool {
	const archive = unsignedProps + "/ArchiveTimeStamp"
	return !slices.ContainsFunc(s.occurrences(archive), func(x index) bool { return len(x[archive+"/Include"]) < len(s.all[reference]) })
}

var ecomXAdES = &Format{
	Levels: []model.Level{model.B, model.T, model.C, model.X, model.LT, model.LTA},
	Style:  model.Style{Legacy: true, XAdESVersion: "1.3.1"},
	rename: qualify,
	tables: []table{
		{source: ecomClause("XAdES", "2.3"), in: "Signature/Object", rows: []row{
			required("QualifyingProperties/SignedProperties/SignedSignatureProperties"),
			rule("QualifyingProperties", inVersion("1.1.1", "1.2.2", "1.3.1"), "profile.old-version").only(has(qualifying)),
		}},
		{source: ecomClause("XAdES", "2.3"), in: signedProps, rows: []row{
			optional("SigningTime").once(),
			required("SigningCertificate").only(not(certificateSigned)), // note 1
			optional("SignaturePolicyIdentifier | SignatureProductionPlace | SignerRole"),
		}},
		{source: ecomClause("XAdES", "2.2.5"), in: objectProps + "/DataObjectFormat", each: true, rows: []row{
			required("@ObjectReference"),
			required("Description | ObjectIdentifier | MimeType"),
		}},
		{source: ecomClause("XAdES", "2.3"), in: unsignedProps, rows: []row{
			optional("CounterSignature"),
			required("SignatureTimeStamp").from(model.T),
			optional("CompleteCertificateRefs").once(),
			optional("CompleteRevocationRefs").once(),
			discouraged("AttributeCertificateRefs"),
			discouraged("AttributeRevocationRefs"),
			discouraged("SigAndRefsTimeStamp"),
			discouraged("RefsOnlyTimeStamp"),
			required("CertificateValues").from(model.LT),
			required("RevocationValues").once().from(model.LT),
			required("ArchiveTimeStamp").from(model.LTA),
		}},
		{source: ecomClause("XAdES", "2.2.10"), in: unsignedProps, rows: []row{
			rule("ArchiveTimeStamp", includesEveryReference, "profile.include-each").
				only(inVersion("1.3.1")),
		}},
	},
}
