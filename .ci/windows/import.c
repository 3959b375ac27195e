// Imports the PKCS #12 file on standard input, whose password is "test", into the
// user's certificate store. Wine has no program that does.
#include <windows.h>
#include <wincrypt.h>

int main(void) {
	static BYTE file[65536];
	CRYPT_DATA_BLOB blob = {0, file};
	ReadFile(GetStdHandle(STD_INPUT_HANDLE), file, sizeof file, &blob.cbData, NULL);
	HCERTSTORE from = PFXImportCertStore(&blob, L"test", CRYPT_USER_KEYSET), to = CertOpenSystemStoreA(0, "My");
	int added = 0;
	for (PCCERT_CONTEXT cert = NULL; from && (cert = CertEnumCertificatesInStore(from, cert));)
		added += CertAddCertificateContextToStore(to, cert, CERT_STORE_ADD_REPLACE_EXISTING, NULL);
	CertCloseStore(to, 0);
	return !added;
}
