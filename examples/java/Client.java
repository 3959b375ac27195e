import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.Signature;
import java.security.cert.Certificate;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Signs a file in two steps, extends it, archives it and verifies it, through {@code longsig serve}.
 *
 * <p>Usage, with Java 17 or later: {@code java Client.java SERVICE_URL KEY.p12 FILE OUTPUT}.
 * LONGSIG_KEY_PASSWORD opens the key, which must be RSA, and LONGSIG_TOKEN is the access token, if the service needs one.
 */
public final class Client {
    /** A field of a form. Only a file has a name. */
    private record Part(String field, String name, byte[] body) {
        Part(String field, String text) {
            this(field, null, text.getBytes(UTF_8));
        }
    }

    private static final HttpClient HTTP = HttpClient.newHttpClient();

    private Client() {}

    public static void main(String[] args) throws Exception {
        String service = args[0];
        char[] password = System.getenv("LONGSIG_KEY_PASSWORD").toCharArray();
        KeyStore keys = KeyStore.getInstance(Path.of(args[1]).toFile(), password);
        String alias = keys.aliases().nextElement();
        String name = Path.of(args[2]).getFileName().toString();
        Part document = new Part("file", name, Files.readAllBytes(Path.of(args[2])));

        // The key never leaves this program: the service says what to sign, and assembles the signature.
        List<Part> form = new ArrayList<>(List.of(document, new Part("hash", "sha256"), new Part("level", "T")));
        for (Certificate certificate : keys.getCertificateChain(alias)) {
            form.add(new Part("certificate", "certificate.der", certificate.getEncoded()));
        }
        byte[] prepared = post(service + "/v1/sign/prepare", form);
        Signature signer = Signature.getInstance("SHA256withRSA");
        signer.initSign((PrivateKey) keys.getKey(alias, password));
        signer.update(Base64.getDecoder().decode(member(prepared, "data")));
        byte[] signed = post(service + "/v1/sign/finish", List.of(document,
                new Part("state", "state", member(prepared, "state").getBytes(UTF_8)),
                new Part("signatureValue", Base64.getEncoder().encodeToString(signer.sign()))));

        byte[] extended = post(service + "/v1/extend", List.of(new Part("file", name, signed), new Part("level", "LTA")));
        Files.write(Path.of(args[3]), extended);

        byte[] entry = post(service + "/v1/archive/documents", List.of(new Part("file", name, extended), new Part("meta", "client=java")));
        System.out.println("archived as " + member(entry, "id"));

        // Status 200 only says that there is a verdict. The file's indication comes before those of its signatures.
        String indication = member(post(service + "/v1/verify", List.of(new Part("file", name, extended))), "indication");
        System.out.println(indication);
        System.exit(indication.equals("TOTAL_PASSED") ? 0 : 1);
    }

    private static byte[] post(String url, List<Part> parts) throws IOException, InterruptedException {
        String boundary = UUID.randomUUID().toString();
        ByteArrayOutputStream body = new ByteArrayOutputStream();
        for (Part part : parts) {
            String file = part.name == null ? "" : "; filename=\"" + part.name.replaceAll("[\"\r\n]", "_") + "\"";
            body.write(("--" + boundary + "\r\nContent-Disposition: form-data; name=\"" + part.field + "\"" + file + "\r\n\r\n").getBytes(UTF_8));
            body.write(part.body);
            body.write("\r\n".getBytes(UTF_8));
        }
        body.write(("--" + boundary + "--\r\n").getBytes(UTF_8));
        HttpRequest request = HttpRequest.newBuilder(URI.create(url))
                .header("Authorization", "Bearer " + System.getenv().getOrDefault("LONGSIG_TOKEN", "none"))
                .header("Content-Type", "multipart/form-data; boundary=" + boundary)
                .POST(HttpRequest.BodyPublishers.ofByteArray(body.toByteArray()))
                .build();
        HttpResponse<byte[]> response = HTTP.send(request, HttpResponse.BodyHandlers.ofByteArray());
        if (response.statusCode() >= 300) {
            throw new IOException(member(response.body(), "code") + ": " + member(response.body(), "detail"));
        }
        return response.body();
    }

    /** Returns the first string of a name in an answer. Java has no JSON reader of its own; use your project's instead. */
    private static String member(byte[] json, String name) throws IOException {
        Matcher found = Pattern.compile("\"" + name + "\":\"((?:[^\"\\\\]++|\\\\.)*+)\"").matcher(new String(json, UTF_8));
        if (!found.find()) {
            throw new IOException("the answer lacks " + name);
        }
        return found.group(1).replaceAll("\\\\([\"\\\\])", "$1");
    }
}
