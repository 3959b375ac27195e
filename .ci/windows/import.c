// Usage: import KEY CERTIFICATE
// Puts an RSA key (PKCS #1) into an old CryptoAPI provider, and its certificate (DER)
// into the user's store. Wine has no program that does.
#include <stdio.h>
#include <windows.h>
#include <wincrypt.h>

static BYTE file[8192];

static DWORD read_file(const char *path) {
	FILE *f = fopen(path, "rb");
	return f ? fread(file, 1, sizeof file, f) : 0;
}

int main(int argc, char **argv) {
	static BYTE blob[8192];
	DWORD size = sizeof blob;
	HCRYPTPROV provider;
	HCRYPTKEY key;
	PCCERT_CONTEXT cert;
	CRYPT_KEY_PROV_INFO place = {.pwszContainerName = L"test", .pwszProvName = MS_ENHANCED_PROV_W, .dwProvType = PROV_RSA_FULL, .dwKeySpec = AT_KEYEXCHANGE};
	HCERTSTORE store = CertOpenSystemStoreA(0, "My");
	return !(argc == 3 && CryptDecodeObject(X509_ASN_ENCODING, PKCS_RSA_PRIVATE_KEY, file, read_file(argv[1]), 0, blob, &size) &&
		CryptAcquireContextW(&provider, place.pwszContainerName, place.pwszProvName, place.dwProvType, CRYPT_NEWKEYSET) &&
		CryptImportKey(provider, blob, size, 0, 0, &key) && CryptDestroyKey(key) && CryptReleaseContext(provider, 0) &&
		CertAddEncodedCertificateToStore(store, X509_ASN_ENCODING, file, read_file(argv[2]), CERT_STORE_ADD_NEW, &cert) &&
		CertSetCertificateContextProperty(cert, CERT_KEY_PROV_INFO_PROP_ID, 0, &place) &&
		CertFreeCertificateContext(cert) && CertCloseStore(store, 0));
}
