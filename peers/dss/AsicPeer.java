import eu.europa.esig.dss.asic.cades.ASiCWithCAdESSignatureParameters;
import eu.europa.esig.dss.asic.cades.signature.ASiCWithCAdESService;
import eu.europa.esig.dss.asic.xades.ASiCWithXAdESSignatureParameters;
import eu.europa.esig.dss.asic.xades.signature.ASiCWithXAdESService;
import eu.europa.esig.dss.enumerations.ASiCContainerType;
import eu.europa.esig.dss.enumerations.DigestAlgorithm;
import eu.europa.esig.dss.enumerations.SignatureLevel;
import eu.europa.esig.dss.model.DSSDocument;
import eu.europa.esig.dss.model.FileDocument;
import eu.europa.esig.dss.model.x509.CertificateToken;
import eu.europa.esig.dss.service.crl.OnlineCRLSource;
import eu.europa.esig.dss.service.ocsp.OnlineOCSPSource;
import eu.europa.esig.dss.service.tsp.OnlineTSPSource;
import eu.europa.esig.dss.signature.AbstractSignatureParameters;
import eu.europa.esig.dss.signature.MultipleDocumentsSignatureService;
import eu.europa.esig.dss.spi.validation.CommonCertificateVerifier;
import eu.europa.esig.dss.spi.x509.CommonTrustedCertificateSource;
import eu.europa.esig.dss.token.DSSPrivateKeyEntry;
import eu.europa.esig.dss.token.Pkcs12SignatureToken;
import java.io.IOException;
import java.security.KeyStore;
import java.util.ArrayList;
import java.util.List;

/** EU DSS as a maker of containers. It verifies them as it does any file. */
public class AsicPeer extends DssPeer {
    public static void main(String[] args) throws IOException {
        Request.serve(new AsicPeer());
    }

    @Override
    public void sign(Request r) throws Exception {
        pack(r, true);
    }

    @Override
    public void extend(Request r) throws Exception {
        pack(r, false);
    }

    private static void pack(Request r, boolean sign) throws Exception {
        CommonTrustedCertificateSource anchors = new CommonTrustedCertificateSource();
        r.certificates("trust").forEach(c -> anchors.addCertificate(new CertificateToken(c)));
        CommonCertificateVerifier verifier = new CommonCertificateVerifier();
        verifier.setAIASource(null);
        verifier.setTrustedCertSources(anchors);
        verifier.setCrlSource(new OnlineCRLSource());
        verifier.setOcspSource(new OnlineOCSPSource());
        ASiCContainerType kind = r.get("container").equals("asic-s") ? ASiCContainerType.ASiC_S : ASiCContainerType.ASiC_E;
        OnlineTSPSource authority = new OnlineTSPSource(r.get("tsa"));
        if (r.get("format").equals("XAdES")) {
            var service = new ASiCWithXAdESService(verifier);
            var parameters = new ASiCWithXAdESSignatureParameters();
            service.setTspSource(authority);
            parameters.aSiC().setContainerType(kind);
            pack(r, sign, service, parameters);
        } else {
            var service = new ASiCWithCAdESService(verifier);
            var parameters = new ASiCWithCAdESSignatureParameters();
            service.setTspSource(authority);
            parameters.aSiC().setContainerType(kind);
            pack(r, sign, service, parameters);
        }
    }

    private static <P extends AbstractSignatureParameters<?>> void pack(
            Request r, boolean sign, MultipleDocumentsSignatureService<P, ?> service, P parameters) throws IOException {
        parameters.setSignatureLevel(SignatureLevel.valueByName(r.get("level")));
        List<DSSDocument> in = new ArrayList<>(r.all("in").stream().map(FileDocument::new).toList());
        if (!sign) {
            service.extendDocument(in.get(0), parameters).save(r.get("out"));
            return;
        }
        try (Pkcs12SignatureToken token = new Pkcs12SignatureToken(r.get("key"), new KeyStore.PasswordProtection(Request.PASSWORD))) {
            DSSPrivateKeyEntry key = token.getKeys().get(0);
            parameters.setDigestAlgorithm(DigestAlgorithm.SHA256);
            parameters.setSigningCertificate(key.getCertificate());
            parameters.setCertificateChain(key.getCertificateChain());
            var value = token.sign(service.getDataToSign(in, parameters), parameters.getDigestAlgorithm(), key);
            service.signDocument(in, parameters, value).save(r.get("out"));
        }
    }
}
