// Signs a file in two steps, extends it, archives it and verifies it, through `longsig serve`.
//
// Usage: dotnet run -- SERVICE_URL KEY.p12 FILE OUTPUT
// LONGSIG_KEY_PASSWORD opens the key, which must be RSA, and LONGSIG_TOKEN is the access token, if the service needs one.

using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using System.Text.Json.Nodes;

using var http = new HttpClient { BaseAddress = new Uri(args[0].TrimEnd('/') + "/"), Timeout = TimeSpan.FromSeconds(330) };
http.DefaultRequestHeaders.Authorization = new("Bearer", Environment.GetEnvironmentVariable("LONGSIG_TOKEN") ?? "none");

// On Windows, a card's certificate from X509Store serves as well as one from a file.
var certificates = X509CertificateLoader.LoadPkcs12CollectionFromFile(args[1], Environment.GetEnvironmentVariable("LONGSIG_KEY_PASSWORD"));
var signer = certificates.Single(certificate => certificate.HasPrivateKey);
var chain = string.Join("\n", certificates.OrderBy(certificate => certificate != signer).Select(certificate => certificate.ExportCertificatePem()));
var name = Path.GetFileName(args[2]);
var document = File.ReadAllBytes(args[2]);

// The key never leaves this program: the service says what to sign, and assembles the signature.
var prepared = JsonNode.Parse(await Post("v1/sign/prepare", document, ("certificate", chain), ("hash", "sha256"), ("level", "T")))!;
using var key = signer.GetRSAPrivateKey() ?? throw new NotSupportedException("this example signs with an RSA key, as an HPKI card does");
var value = key.SignData(Convert.FromBase64String((string)prepared["data"]!), HashAlgorithmName.SHA256, RSASignaturePadding.Pkcs1);
var signed = await Post("v1/sign/finish", document, ("state", (string)prepared["state"]!), ("signatureValue", Convert.ToBase64String(value)));

var extended = await Post("v1/extend", signed, ("level", "LTA"));
File.WriteAllBytes(args[3], extended);

var entry = JsonNode.Parse(await Post("v1/archive/documents", extended, ("meta", "client=csharp")))!;
Console.WriteLine($"archived as {entry["id"]}");

// Status 200 only says that there is a verdict.
var indication = (string?)JsonNode.Parse(await Post("v1/verify", extended))!["indication"];
Console.WriteLine(indication);
return indication == "TOTAL_PASSED" ? 0 : 1;

async Task<byte[]> Post(string path, byte[] file, params (string Name, string Value)[] fields)
{
    using var form = new MultipartFormDataContent { { new ByteArrayContent(file), "file", name } };
    foreach (var field in fields)
    {
        form.Add(new StringContent(field.Value, Encoding.UTF8), field.Name);
    }
    using var response = await http.PostAsync(path, form);
    var body = await response.Content.ReadAsByteArrayAsync();
    if (!response.IsSuccessStatusCode)
    {
        var problem = JsonNode.Parse(body)!;
        throw new HttpRequestException($"{problem["code"]}: {problem["detail"]}");
    }
    return body;
}
