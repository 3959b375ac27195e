package profile

import (
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
)

// baseline is clause 6.3 of the four ETSI standards. It lists only the rows
// that restrict: whatever else a signature has is allowed.
var baseline = &Profile{Name: "baseline", containers: true, formats: map[string]*Format{
	"cades": {Levels: baselineLevels, NoReferences: true, ArchiveStamps: []string{"v3"}, tables: baselineCAdES},
	"xades": {Levels: baselineLevels, NoReferences: true, rename: qualify, tables: baselineXAdES},
	"pades": {Levels: baselineLevels, NoReferences: true, tables: baselinePAdES},
	"jades": {Levels: baselineLevels, NoReferences: true, tables: baselineJAdES},
}}

var baselineLevels = []model.Level{model.B, model.T, model.LT, model.LTA}

func etsi(standard string) message.Text {
	return message.New("profile.source-etsi", standard)
}

var (
	en319122 = etsi("EN 319 122-1")
	en319132 = etsi("EN 319 132-1")
	en319142 = etsi("EN 319 142-1")
	ts119182 = etsi("TS 119 182-1")
)

func strongerThanSHA1(s *subject) bool {
	return !slices.ContainsFunc(s.Bindings, func(b model.Binding) bool { return len(b.Refs) > 0 && b.Refs[0].Hash == algo.SHA1 })
}

var baselineAttributes = []row{
	required("content-type").once().is(idData),
	required("message-digest").once(),
	required("signing-certificate | signing-certificate-v2").once(),
	rule("signing-certificate-v2", strongerThanSHA1, "profile.sha1-binding").
		only(has(signedAttrs + "/signing-certificate-v2")),
	optional("signer-attributes | signer-attributes-v2").once(),
	optional("signature-policy-identifier").once(),
}

var baselineCAdES = []table{
	{source: en319122, in: "SignedData", rows: []row{signerCertificate}},
	{source: en319122, in: signedAttrs, rows: append([]row{required("signing-time").once()}, baselineAttributes...)},
	{source: en319122, in: unsignedAttrs, rows: []row{
		policyStore("signature-policy-store", unsignedAttrs+"/signature-policy-store"),
		required("signature-time-stamp").from(model.T),
		forbidden("certificate-values").from(model.LT),
		forbidden(certificateRefs).from(model.LT),
		forbidden("revocation-values").from(model.LT),
		forbidden(revocationRefs).from(model.LT),
		forbidden("attribute-certificate-references").from(model.LT),
		forbidden("attribute-revocation-references").from(model.LT),
		forbidden("CAdES-C-time-stamp").from(model.LT),
		forbidden("time-stamped-certs-crls-references").from(model.LT),
		required("archive-time-stamp-v3").from(model.LTA),
	}},
}

// The properties without V2 are those of the earlier baseline, TS 103 171, and are still accepted.
var baselineXAdES = []table{
	{source: en319132, in: "Signature", rows: []row{
		required("KeyInfo/X509Data/X509Certificate"),
		forbidden("Object/QualifyingPropertiesReference"),
		required("SignedInfo/CanonicalizationMethod/@Algorithm").is(c14n10, c14n10+comments, c14n11, c14n11+comments, excC14n, excC14n+"WithComments"),
		rule("SignedInfo", func(s *subject) bool { return len(s.all[reference]) > 1 }, "profile.two-references"),
	}},
	{source: en319132, in: signedProps, rows: []row{
		required("SigningTime").once(),
		required("SigningCertificateV2 | SigningCertificate").once(),
		forbidden("SigningCertificateV2/Cert/@URI"),
		optional("SignerRoleV2 | SignerRole").once(),
		optional("SignatureProductionPlaceV2 | SignatureProductionPlace").once(),
		optional("SignaturePolicyIdentifier").once(),
	}},
	{source: en319132, in: objectProps, rows: []row{
		rule("DataObjectFormat", formatsDescribed, "profile.format-for-each"),
	}},
	{source: en319132, in: objectProps + "/DataObjectFormat", each: true, rows: []row{required("MimeType").once()}},
	{source: en319132, in: unsignedProps, rows: []row{
		optional("SignaturePolicyStore").once(),
		policyStore("SignaturePolicyStore", unsignedProps+"/SignaturePolicyStore"),
		required("SignatureTimeStamp").from(model.T),
		optional("CertificateValues").once(),
		optional("RevocationValues").once(),
		optional("AttrAuthoritiesCertValues").once(),
		optional("AttributeRevocationValues").once(),
		forbidden("CompleteCertificateRefsV2 | CompleteCertificateRefs").from(model.LT),
		forbidden("CompleteRevocationRefs").from(model.LT),
		forbidden("AttributeCertificateRefsV2 | AttributeCertificateRefs").from(model.LT),
		forbidden("AttributeRevocationRefs").from(model.LT),
		forbidden("SigAndRefsTimeStampV2 | SigAndRefsTimeStamp").from(model.LT),
		forbidden("RefsOnlyTimeStampV2 | RefsOnlyTimeStamp").from(model.LT),
		forbidden("ArchiveTimeStamp"),
	}},
	{source: en319132, in: unsignedProps + "/SignatureTimeStamp", each: true, rows: []row{
		required("EncapsulatedTimeStamp | XMLTimeStamp").once(),
	}},
}

var baselinePAdES = []table{
	{source: en319142, in: "Sig", rows: []row{
		required("M"),
		required("Contents"),
		required("Filter"),
		required("ByteRange"),
		required("SubFilter").is("ETSI.CAdES.detached"),
		forbidden("Cert"),
		rule("Reason", not(has(signedAttrs+"/commitment-type-indication", signedAttrs+"/signature-policy-identifier")), "profile.reason-alone").only(has("Sig/Reason")),
	}},
	{source: en319142, in: "SignedData", rows: []row{pdfSignerCertificate}},
	{source: en319142, in: signedAttrs, rows: append([]row{forbidden("signing-time")}, baselineAttributes...)},
	{source: en319142, in: "DocTimeStamp", each: true, rows: []row{required("SubFilter").is("ETSI.RFC3161")}},
}

var baselineJAdES = []table{
	{source: ts119182, in: "protected", rows: []row{
		required("alg"),
		required("iat | sigT"),
		required("x5t#S256 | x5t#o | sigX5ts | x5c"),
		forbidden("x5t"),
	}},
	{source: ts119182, in: etsiU, rows: []row{
		optional("sigPSt").once(),
		policyStore("sigPSt", etsiU+"/sigPSt"),
		required("sigTst").from(model.T),
		forbidden("xRefs").from(model.LT),
		forbidden("axRefs").from(model.LT),
		forbidden("rRefs").from(model.LT),
		forbidden("arRefs").from(model.LT),
		forbidden("sigRTst").from(model.LT),
		forbidden("rfsTst").from(model.LT),
	}},
	{source: ts119182, in: etsiU + "/sigTst", each: true, rows: []row{required("tstTokens/val").once()}},
}
