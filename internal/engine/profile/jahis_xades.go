package profile

import (
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
)

var (
	hasSigningCertificate = has(signedProps+"/SigningCertificate", signedProps+"/SigningCertificateV2")
	v111                  = inVersion("1.1.1")

	referenceRows = []row{optional("Transforms"), required("DigestMethod"), required("DigestValue")}
)

// tokenIn demands an RFC 3161 token in each container of a kind, and so rules out an XMLTimeStamp.
func tokenIn(source message.Text, container string, more ...row) table {
	return table{source: source, in: unsignedProps + "/" + container, each: true, rows: append(more, required("EncapsulatedTimeStamp"))}
}

// keyInfoAlone holds the conditions of table 6.4.1, note b.
func keyInfoAlone(s *subject) bool {
	return certificateSigned(s) && (len(s.all[keyInfoCert]) == 1 || has(signedProps+"/SigningCertificateV2")(s))
}

var jahis3XAdES = &Format{
	Levels: jahisLevels, Style: model.Style{StampData: model.WithSigner}, SignKeyInfo: true, NoDataFormat: true, NoReferences: true,
	rename: qualify,
	tables: []table{
		{source: jahisTable("6.4.1"), in: "Signature", closed: true, rows: []row{
			required("@Id"),
			required("SignedInfo"),
			required("SignedInfo/CanonicalizationMethod/@Algorithm").is(excC14n, c14n11, c14n11+comments),
			required("SignedInfo/SignatureMethod"),
			required("SignedInfo/Reference"),
			required("SignatureValue"),
			// Note b can be read as binding every KeyInfo, or only one that alone names the signer.
			rule("KeyInfo", keyInfoAlone, "profile.key-info-alone").only(not(hasSigningCertificate)),
			advice("KeyInfo", keyInfoAlone, "profile.key-info-alone").only(hasSigningCertificate).only(has(keyInfo)),
			required("Object"),
		}},
		{source: jahisTable("6.4.1"), in: reference, each: true, rows: referenceRows},
		{source: jahisTable("6.4.2"), in: "Signature/Object", rows: []row{
			required("QualifyingProperties"),
			target,
			agreed("QualifyingPropertiesReference"),
			required("QualifyingProperties/SignedProperties/SignedSignatureProperties"),
		}},
		{source: jahisTable("6.4.2"), in: signedProps, closed: true, rows: []row{
			optional("SigningTime"),
			optional("SigningCertificateV2"),
			agreed("SigningCertificate"),
			agreed("SignaturePolicyIdentifier"),
			agreed("SignatureProductionPlaceV2"),
			agreed("SignatureProductionPlace"),
			agreed("SignerRoleV2"),
			agreed("SignerRole"),
		}},
		{source: jahisTable("6.4.2"), in: objectProps, closed: true, rows: objectRows},
		{source: jahisTable("6.4.3"), in: unsignedProps, closed: true, rows: stampedRows},
		tokenIn(jahisTable("6.4.3"), "SignatureTimeStamp"),
		{source: jahisTable("6.4.3"), in: qualifying + "/UnsignedProperties", rows: []row{agreed("UnsignedDataObjectProperties")}},
		{source: jahisTable("6.4.4"), in: unsignedProps, rows: append([]row{
			agreed("TimeStampValidationData").only(outsideRenewals(unsignedProps+"/TimeStampValidationData", unsignedProps+"/"+archive141)),
			optional("CompleteCertificateRefsV2"),
			agreed("CompleteCertificateRefs"),
			agreed("CompleteRevocationRefs"),
			forbidden("AttributeCertificateRefsV2"),
			forbidden("SigAndRefsTimeStampV2"),
			forbidden("RefsOnlyTimeStampV2"),
		}, valuesRows...)},
		{source: jahisTable("6.4.5"), in: unsignedProps, rows: []row{
			required(archive141).from(model.LTA),
			forbidden("other:SealingEvidenceRecords"),
			agreed("ArchiveTimeStamp"),
			agreed("RenewedDigests"),
		}},
		tokenIn(jahisTable("6.4.5"), archive141, forbidden("Include")), // the distributed case
	},
}

// The rows that versions 2.0 and 3.0 share.
var (
	objectRows = []row{
		agreed("DataObjectFormat"),
		agreed("CommitmentTypeIndication"),
		agreed("AllDataObjectsTimeStamp"),
		agreed("IndividualDataObjectsTimeStamp"),
	}
	stampedRows = []row{
		optional("CounterSignature"),
		required("SignatureTimeStamp").from(model.T),
		signedTokensOnly("SignatureTimeStamp"),
	}
	valuesRows = []row{
		forbidden("CompleteRevocationRefs/OtherRefs"),
		forbidden("AttributeCertificateRefs"),
		forbidden("AttributeRevocationRefs"),
		forbidden("SigAndRefsTimeStamp"),
		forbidden("RefsOnlyTimeStamp"),
		required("CertificateValues").from(model.LT),
		forbidden("CertificateValues/OtherCertificate"),
		required("RevocationValues").from(model.LT),
		forbidden("RevocationValues/OtherValues"),
		forbidden("AttrAuthoritiesCertValues"),
		forbidden("AttributeRevocationValues"),
	}
)

var jahis2XAdES = &Format{
	Levels: jahisLevels, Style: model.Style{Legacy: true, StampData: model.InFull}, Canonicalization: "inclusive", NoDataFormat: true,
	rename: qualify,
	tables: []table{
		{source: jahisAppendix("3.1"), in: "Signature", closed: true, rows: []row{
			required("@Id"),
			required("SignedInfo"),
			required("SignedInfo/CanonicalizationMethod/@Algorithm").is(c14n10, c14n10+comments),
			required("SignedInfo/SignatureMethod"),
			required("SignedInfo/Reference"),
			required("SignatureValue"),
			optional("KeyInfo"),
			required("KeyInfo/X509Data").only(either(v111, not(has(signedProps+"/SigningCertificate")))),
			required("Object"),
		}},
		{source: jahisAppendix("3.1"), in: reference, each: true, rows: referenceRows},
		{source: jahisAppendix("3.2"), in: "Signature/Object", rows: []row{
			required("QualifyingProperties"),
			target,
			required("QualifyingProperties/SignedProperties/SignedSignatureProperties"),
			agreed("QualifyingPropertiesReference"),
		}},
		{source: jahisAppendix("3.3"), in: signedProps, closed: true, rows: []row{
			required("SigningTime").only(v111),
			required("SigningCertificate").only(v111),
			agreed("SignaturePolicyIdentifier"),
			agreed("SignatureProductionPlace"),
			agreed("SignerRole"),
		}},
		{source: jahisAppendix("3.3"), in: objectProps, closed: true, rows: objectRows},
		{source: jahisAppendix("3.4"), in: unsignedProps, closed: true, rows: stampedRows},
		tokenIn(jahisAppendix("3.4"), "SignatureTimeStamp"),
		{source: jahisAppendix("3.4"), in: qualifying + "/UnsignedProperties", rows: []row{agreed("UnsignedDataObjectProperties")}},
		{source: jahisAppendix("3.5"), in: unsignedProps, rows: append([]row{
			required("CompleteCertificateRefs").from(model.LT).only(v111),
			required("CompleteRevocationRefs").from(model.LT).only(v111),
		}, valuesRows...)},
		{source: jahisAppendix("3.6"), in: unsignedProps, rows: []row{
			required("TimeStampValidationData").from(model.LTA),
			forbidden("TimeStampValidationData/CertificateValues/OtherCertificate"),
			forbidden("TimeStampValidationData/RevocationValues/OtherValues"),
			optional(archive141 + " | ArchiveTimeStamp"), // either makes the level
			// Before 1.3.2, Include does not mean the distributed case.
			forbidden("ArchiveTimeStamp/Include").only(inVersion("1.3.2")),
		}},
		tokenIn(jahisAppendix("3.6"), archive141, forbidden("Include")),
		tokenIn(jahisAppendix("3.6"), "ArchiveTimeStamp"),
	},
}
