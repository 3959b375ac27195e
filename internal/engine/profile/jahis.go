package profile

import (
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
)

// This file and its siblings hold JAHIS 24-001. A row without which a file
// cannot be read at all, such as a SignerInfo's signature value, is left to the reader.

var jahis3 = &Profile{Name: "jahis-3", StrictTimestamps: true, formats: map[string]*Format{
	"cades": jahisCAdES(forbidden("signature-policy-identifier")),
	"xades": jahis3XAdES,
	"pades": jahisPAdES,
	"jades": jahisJAdES,
}}

// Of version 2.0, version 3.0 preserves the XAdES tables, and says that the
// signature policy of CAdES was not yet forbidden.
var jahis2 = &Profile{Name: "jahis-2", StrictTimestamps: true, formats: map[string]*Format{
	"cades": jahisCAdES(agreed("signature-policy-identifier")),
	"xades": jahis2XAdES,
	"pades": jahisPAdES,
}}

// jahisLevels leaves out ES-BES and ES-C, as 6.1 does.
var jahisLevels = []model.Level{model.T, model.LT, model.LTA}

func jahisTable(number string) message.Text {
	return message.New("profile.source-jahis-table", number)
}

func jahisAppendix(number string) message.Text {
	return message.New("profile.source-jahis-appendix", number)
}

func jahisClause(number string) message.Text {
	return message.New("profile.source-jahis-clause", number)
}

// intermediate is for the formats that have no XL profile of their own.
var intermediate = table{source: jahisClause("6.1, 6.2.4.1"), rows: []row{
	advice("ES-XL", func(s *subject) bool { return s.level != model.LT }, "profile.intermediate"),
}}

var signerInfoRows = []row{
	required("version").is("1").only(has("SignerInfo/sid/issuerAndSerialNumber")),
	required("version").is("3").only(has("SignerInfo/sid/subjectKeyIdentifier")),
	rule("digestAlgorithm", digestAlgorithmListed, "profile.digest-listed"),
	required("signedAttrs"),
}

func jahisCAdES(policy row) *Format {
	v3 := hasUnsigned("archive-time-stamp-v3")
	archiveRows := []row{
		agreed("countersignature").from(model.LTA),
		forbidden(revocationRefs + "/otherRev"),
		forbidden("attribute-certificate-references"),
		forbidden("attribute-revocation-references"),
		forbidden("revocation-values/otherRevVals"),
		forbidden("CAdES-C-time-stamp"),
		forbidden("time-stamped-certs-crls-references"),
		optional("internal-evidence-record | external-evidence-record"),
	}
	return &Format{
		Levels: jahisLevels, Style: model.Style{Legacy: true}, ArchiveStamps: []string{"v1", "v1.5.1", "v2", "v3"},
		tables: []table{
			{source: jahisTable("6.3.1"), in: "ContentInfo", rows: []row{
				required("contentType").is(idSignedData),
			}},
			{source: jahisTable("6.3.2"), in: "SignedData", rows: []row{
				optional("encapContentInfo/eContent"),
				optional("certificates/certificate"),
				forbidden("certificates/v2AttrCert"),
				forbidden("certificates/other"),
				optional("crls/crl"),
				agreed("crls/other"),
			}},
			{source: jahisTable("6.3.3"), in: "SignerInfo", rows: signerInfoRows},
			{source: jahisTable("6.3.4"), in: signedAttrs, closed: true, rows: []row{
				required("content-type"),
				required("message-digest"),
				required("signing-certificate | signing-certificate-v2").once(),
				forbidden("other-signing-certificate"),
				policy,
				optional("signing-time"),
				agreed("content-reference"),
				agreed("content-identifier"),
				agreed("content-hints"),
				agreed("commitment-type-indication"),
				agreed("signer-location"),
				agreed("signer-attributes"),
				agreed("content-time-stamp"),
			}},
			{source: jahisTable("6.3.5"), in: unsignedAttrs, closed: true, rows: []row{
				optional("countersignature"),
				// In table 6.3.6 an archive time-stamp may take its place.
				required("signature-time-stamp").from(model.T).only(not(atLeast(model.LTA))),
				signedTokensOnly("signature-time-stamp"),
			}},
			{source: jahisTable("6.3.6"), in: unsignedAttrs, when: not(v3), rows: slices.Concat(archiveRows, []row{
				// The table requires the references of a writer, and lets a verifier do without them.
				advice(certificateRefs, hasUnsigned(certificateRefs), "profile.writers-duty").from(model.LTA),
				advice(revocationRefs, hasUnsigned(revocationRefs), "profile.writers-duty").from(model.LTA),
				optional(certificateRefs).once(),
				optional(revocationRefs).once(),
				required("certificate-values").from(model.LTA).once(),
				required("revocation-values").from(model.LTA).once(),
				optional("archive-time-stamp | archive-time-stamp-v2"),
			})},
			{source: jahisAppendix("2.1"), in: unsignedAttrs, when: v3, rows: slices.Concat(archiveRows, []row{
				agreed(certificateRefs),
				agreed(revocationRefs),
				agreed("certificate-values"),
				agreed("revocation-values"),
				optional("archive-time-stamp-v3"),
				agreed("archive-time-stamp-v2"),
				agreed("archive-time-stamp"),
			})},
			intermediate,
		},
	}
}

// tokenRoom holds a token with a chain of several RSA certificates.
const tokenRoom = 16 << 10

var jahisPAdES = &Format{
	Levels: jahisLevels, Style: model.Style{Legacy: true}, Reserve: tokenRoom,
	tables: []table{
		{source: jahisTable("6.5.1"), in: "Sig", rows: []row{
			optional("Type").is("Sig"),
			required("Filter"),
			required("SubFilter").is("ETSI.CAdES.detached"),
			required("Contents"),
			required("ByteRange"),
			advice("M", has("Sig/M"), "profile.writers-duty"), // note a
			forbidden("Cert"),
			optional("Location | Reason | ContactInfo"),
		}},
		{source: jahisTable("6.5.2"), in: "ContentInfo", rows: []row{
			required("contentType").is(idSignedData),
		}},
		{source: jahisTable("6.5.3"), in: "SignedData", rows: []row{
			optional("encapContentInfo/eContent"),
			pdfSignerCertificate,
			forbidden("certificates/v2AttrCert"),
			agreed("certificates/other"),
			optional("crls/crl"),
			agreed("crls/other"),
			required("signerInfos").is("1"),
		}},
		// The table leaves both forms of sid to agreement, and the unsignedAttrs
		// that table 6.5.6 requires. No signature can avoid them, so they get no warning.
		{source: jahisTable("6.5.4"), in: "SignerInfo", rows: signerInfoRows},
		{source: jahisTable("6.5.5"), in: signedAttrs, closed: true, rows: []row{
			required("content-type"),
			required("message-digest"),
			required("signing-certificate | signing-certificate-v2 | other-signing-certificate"),
			agreed("other-signing-certificate"),
			agreed("signature-policy-identifier"),
			agreed("commitment-type-indication"),
			agreed("content-time-stamp"),
			forbidden("signing-time"),
			forbidden("content-reference"),
			forbidden("content-identifier"),
			forbidden("content-hints"),
			agreed("signer-attributes"),
			rule("signer-location", not(has("Sig/Location")), "profile.location-alone").
				only(has(signedAttrs + "/signer-location")),
		}},
		{source: jahisTable("6.5.6"), in: unsignedAttrs, closed: true, rows: []row{
			required("signature-time-stamp").from(model.T),
			signedTokensOnly("signature-time-stamp"),
			forbidden("countersignature"),
			forbidden(certificateRefs),
			forbidden("certificate-values"),
			forbidden(revocationRefs),
			forbidden("revocation-values"),
			forbidden("CAdES-C-time-stamp"),
			forbidden("time-stamped-certs-crls-references"),
			forbidden(archiveStamps),
		}},
		{source: jahisTable("6.5.7"), rows: []row{
			rule("DocTimeStamp", atLeast(model.LTA), "profile.after-dss").only(has("DocTimeStamp")),
		}},
		{source: jahisTable("6.5.8"), in: "DocTimeStamp", each: true, rows: []row{
			required("Type").is("DocTimeStamp"),
			required("Filter"),
			required("SubFilter").is("ETSI.RFC3161"),
			required("Contents"),
			required("ByteRange"),
			forbidden("Reference"),
			forbidden("Changes"),
			forbidden("Name"),
			forbidden("M"),
			forbidden("Cert"),
			forbidden("Location"),
			forbidden("Reason"),
			forbidden("ContactInfo"),
			forbidden("R"),
			optional("V").is("0"),
			optional("Prop_Build"),
			forbidden("Prop_AuthTime"),
			forbidden("Prop_AuthType"),
		}},
		intermediate,
	},
}
