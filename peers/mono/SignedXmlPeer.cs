// Mono's SignedXml as a peer, speaking the protocol that process_test.go describes.
// The class is .NET's, from which Mono took its source.

using System;
using System.Collections.Generic;
using System.Linq;
using System.Security.Cryptography.X509Certificates;
using System.Security.Cryptography.Xml;
using System.Xml;

static class SignedXmlPeer
{
    static void Main()
    {
        for (string line; (line = Console.ReadLine()) != null;)
        {
            var words = line.Split('\t');
            var fields = words.Skip(1).Select(w => w.Split(new[] { '=' }, 2)).ToLookup(w => w[0], w => w[1]);
            try
            {
                var document = new XmlDocument { PreserveWhitespace = true, XmlResolver = null };
                document.Load(fields["in"].Single());
                if (words[0] == "sign")
                {
                    Sign(document, fields["key"].Single(), fields["out"].Single());
                }
                else
                {
                    Verify(document);
                }
                Console.WriteLine("ok ");
            }
            catch (Exception e)
            {
                Console.WriteLine("no " + e.Message.Replace('\n', ' '));
            }
        }
    }

    // Mono reads no modern PKCS #12, so the key comes from the PEM files beside it.
    static void Sign(XmlDocument document, string key, string output)
    {
        var pkcs8 = new Mono.Security.Cryptography.PKCS8.PrivateKeyInfo(FirstPem(key, ".key"));
        var reference = new Reference("") { DigestMethod = SignedXml.XmlDsigSHA256Url };
        reference.AddTransform(new XmlDsigEnvelopedSignatureTransform());
        var signed = new SignedXml(document) { SigningKey = Mono.Security.Cryptography.PKCS8.PrivateKeyInfo.DecodeRSA(pkcs8.PrivateKey) };
        signed.SignedInfo.SignatureMethod = SignedXml.XmlDsigRSASHA256Url;
        signed.Signature.Id = "plain";
        signed.AddReference(reference);
        signed.KeyInfo.AddClause(new KeyInfoX509Data(FirstPem(key, ".pem")));
        signed.ComputeSignature();
        document.DocumentElement.AppendChild(document.ImportNode(signed.GetXml(), true));
        document.Save(output);
    }

    static byte[] FirstPem(string key, string extension)
    {
        IEnumerable<string> lines = System.IO.File.ReadLines(System.IO.Path.ChangeExtension(key, extension));
        return Convert.FromBase64String(string.Concat(lines.Skip(1).TakeWhile(line => !line.StartsWith("-"))));
    }

    static void Verify(XmlDocument document)
    {
        var signed = new SignedXml(document);
        signed.LoadXml((XmlElement)document.GetElementsByTagName("Signature", SignedXml.XmlDsigNamespaceUrl)[0]);
        var signer = (X509Certificate)signed.KeyInfo.OfType<KeyInfoX509Data>().First().Certificates[0];
        if (!signed.CheckSignature(new X509Certificate2(signer), verifySignatureOnly: true))
        {
            throw new Exception("CheckSignature is false");
        }
    }
}
