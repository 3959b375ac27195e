import eu.europa.esig.dss.enumerations.Indication;
import eu.europa.esig.dss.model.DSSDocument;
import eu.europa.esig.dss.model.FileDocument;
import eu.europa.esig.dss.model.policy.ValidationPolicy;
import eu.europa.esig.dss.simplereport.SimpleReport;
import eu.europa.esig.dss.spi.DSSUtils;
import eu.europa.esig.dss.spi.validation.CommonCertificateVerifier;
import eu.europa.esig.dss.spi.x509.CommonTrustedCertificateSource;
import eu.europa.esig.dss.validation.SignedDocumentValidator;
import eu.europa.esig.dss.validation.policy.ValidationPolicyLoader;
import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.file.Files;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Date;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentSkipListSet;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Verifies with EU DSS, offline. "DssBench ANCHOR FILE" prints the file's verdict, and
 * "DssBench ANCHOR" serves the tasks that driver.go describes.
 */
public class DssBench {
    private final CommonCertificateVerifier verifier = new CommonCertificateVerifier(true);
    private static final ValidationPolicy POLICY = ValidationPolicyLoader.fromDefaultValidationPolicy().create();
    private final CommonTrustedCertificateSource anchors = new CommonTrustedCertificateSource();
    private final List<DSSDocument> content = new ArrayList<>();
    private Date at;

    DssBench(List<String> settings) {
        for (String line : settings) {
            String[] setting = line.split(" ", 2);
            switch (setting[0]) {
                case "anchor" -> anchors.addCertificate(DSSUtils.loadCertificate(new File(setting[1])));
                case "content" -> content.add(new FileDocument(setting[1]));
                case "at" -> at = Date.from(Instant.parse(setting[1]));
                default -> throw new IllegalArgumentException(line);
            }
        }
        verifier.setTrustedCertSources(anchors);
        verifier.setAIASource(null);
    }

    /** Returns the bench for a folder, which has settings of its own if FOLDER.settings exists. */
    DssBench of(String folder) throws IOException {
        File settings = new File(folder + ".settings");
        return settings.exists() ? new DssBench(Files.readAllLines(settings.toPath())) : this;
    }

    /** Returns the worst verdict of the file's signatures. */
    String verify(File file) {
        SignedDocumentValidator validator = SignedDocumentValidator.fromDocument(new FileDocument(file));
        validator.setCertificateVerifier(verifier);
        validator.setEnableEtsiValidationReport(false);
        if (at != null) {
            validator.setValidationTime(at);
        }
        if (!content.isEmpty()) {
            validator.setDetachedContents(content);
        }
        SimpleReport report = validator.validateDocument(POLICY).getSimpleReport();
        List<Indication> verdicts = report.getSignatureIdList().stream().map(report::getIndication).toList();
        for (Indication worst : List.of(Indication.TOTAL_FAILED, Indication.INDETERMINATE, Indication.TOTAL_PASSED)) {
            if (verdicts.contains(worst)) {
                return worst.name();
            }
        }
        return "UNSIGNED";
    }

    static long cpuNanos() {
        return ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos();
    }

    String run(int threads, long millis, boolean once, File folder) throws InterruptedException {
        File[] files = folder.listFiles();
        Arrays.sort(files);
        AtomicInteger next = new AtomicInteger(), done = new AtomicInteger();
        Set<String> verdicts = new ConcurrentSkipListSet<>();
        long cpuBefore = cpuNanos();
        long start = System.nanoTime();
        Runnable work = () -> {
            do {
                int n = next.getAndIncrement();
                if (once && n >= files.length) {
                    return;
                }
                verdicts.add(verify(files[n % files.length]));
                done.incrementAndGet();
            } while (System.nanoTime() - start < millis * 1_000_000);
        };
        Thread[] workers = new Thread[threads];
        for (int i = 0; i < threads; i++) {
            workers[i] = new Thread(work);
            workers[i].setUncaughtExceptionHandler((thread, e) -> {
                e.printStackTrace();
                verdicts.add("ERROR");
            });
            workers[i].start();
        }
        for (Thread worker : workers) {
            worker.join();
        }
        return done + " " + (System.nanoTime() - start) + " " + (cpuNanos() - cpuBefore) + " " + String.join(",", verdicts);
    }

    public static void main(String[] args) throws Exception {
        System.setProperty("slf4j.internal.verbosity", "ERROR");
        DssBench bench = new DssBench(List.of("anchor " + args[0]));
        if (args.length > 1) {
            System.out.println(bench.verify(new File(args[1])));
            return;
        }
        String jar = DSSUtils.class.getProtectionDomain().getCodeSource().getLocation().getPath();
        System.out.println("DSS " + jar.replaceAll(".*dss-spi-(.*)\\.jar", "$1") + " on Java " + System.getProperty("java.version"));
        BufferedReader tasks = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = tasks.readLine()) != null; ) {
            String[] task = line.split(" ", 5);
            System.out.println(bench.of(task[4]).run(Integer.parseInt(task[1]), Long.parseLong(task[2]), Boolean.parseBoolean(task[3]), new File(task[4])));
        }
    }
}
