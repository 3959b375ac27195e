import eu.europa.esig.dss.model.DSSDocument;
import eu.europa.esig.dss.model.FileDocument;
import eu.europa.esig.dss.simplereport.SimpleReport;
import eu.europa.esig.dss.spi.DSSUtils;
import eu.europa.esig.dss.spi.validation.CommonCertificateVerifier;
import eu.europa.esig.dss.spi.x509.CommonTrustedCertificateSource;
import eu.europa.esig.dss.spi.x509.revocation.crl.ExternalResourcesCRLSource;
import eu.europa.esig.dss.validation.SignedDocumentValidator;
import eu.europa.esig.dss.validation.reports.Reports;
import java.io.File;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Date;
import java.util.List;

/**
 * Has DSS judge evidence records, offline, under root.der and root.crl in the working folder. The
 * first argument is the validation time. Each further one is FILE, FILE,CONTENT or FILE+RECORD,
 * and gets one line: the verdict on each signature and record, with the time that it is proven from.
 */
public class CheckRecords {
    public static void main(String[] arguments) {
        Date at = Date.from(Instant.parse(arguments[0]));
        for (String argument : Arrays.copyOfRange(arguments, 1, arguments.length)) {
            System.out.println("verdict " + argument + " " + String.join(" ", judge(argument, at)));
        }
    }

    private static List<String> judge(String argument, Date at) {
        String[] names = argument.split("[,+]");
        SignedDocumentValidator validator = SignedDocumentValidator.fromDocument(new FileDocument(names[0]));
        List<DSSDocument> others = names.length > 1 ? List.of(new FileDocument(names[1])) : List.of();
        if (argument.contains("+")) {
            validator.setDetachedEvidenceRecordDocuments(others);
        } else {
            validator.setDetachedContents(others);
        }
        validator.setCertificateVerifier(offline());
        validator.setValidationTime(at);
        validator.setEnableEtsiValidationReport(false);
        Reports reports = validator.validateDocument();

        SimpleReport simple = reports.getSimpleReport();
        List<String> verdicts = new ArrayList<>();
        for (String id : simple.getSignatureIdList()) {
            verdicts.add(simple.getIndication(id) + "@" + simple.getBestSignatureTime(id).toInstant());
        }
        for (var record : reports.getDiagnosticData().getEvidenceRecords()) {
            var judged = reports.getDetailedReport().getXmlEvidenceRecordById(record.getId());
            verdicts.add(judged.getConclusion().getIndication() + "@" + record.getFirstTimestamp().getProductionTime().toInstant());
        }
        return verdicts;
    }

    private static CommonCertificateVerifier offline() {
        CommonTrustedCertificateSource anchors = new CommonTrustedCertificateSource();
        anchors.addCertificate(DSSUtils.loadCertificate(new File("root.der")));
        CommonCertificateVerifier verifier = new CommonCertificateVerifier();
        verifier.setAIASource(null);
        verifier.setTrustedCertSources(anchors);
        verifier.setCrlSource(new ExternalResourcesCRLSource(new FileDocument("root.crl")));
        return verifier;
    }
}
