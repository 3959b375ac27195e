// A PKCS #11 library for tests, which offers what JAHIS 24-002 5.2.2 requires for
// an HPKI card and refuses everything else. The card has no serial number.
//
// The card is the folder that TEST_CARD names, read anew on each call:
//   key.der     the RSA key, in PKCS #1
//   1.der ...   the holder's certificate, and up to three of CAs
//   pin         the PIN
//   hidden      if it exists, 1.der shows only after a login
//   removed     if it exists, the next call that takes a session ends them all
//   logins      gets a line for each PIN that reaches the card
//
// pkcs11go.h, which leads to OASIS's headers, is in the module github.com/miekg/pkcs11.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define PACKED_STRUCTURES
#endif
#include "pkcs11go.h"

enum { KEY = 9, MAX_CERTIFICATES = 4, MAX_FILE = 8192, MAX_WORDS = 129 };

static int initialized, logged_in, spent, signing;
static CK_SESSION_HANDLE first_session = 1, next_session = 1;
static CK_OBJECT_HANDLE next_found, last_found;

static const char *path_of(const char *name) {
	static char path[1024];
	snprintf(path, sizeof path, "%s/%s", getenv("TEST_CARD"), name);
	return path;
}

// read_file returns the size, or -1.
static long read_file(const char *name, CK_BYTE into[MAX_FILE]) {
	FILE *f = fopen(path_of(name), "rb");
	if (!f) return -1;
	long size = fread(into, 1, MAX_FILE, f);
	fclose(f);
	return size;
}

static long read_certificate(CK_OBJECT_HANDLE n, CK_BYTE into[MAX_FILE]) {
	char name[] = {'0' + n, '.', 'd', 'e', 'r', 0};
	if (n == 1 && !logged_in && read_file("hidden", into) >= 0) return -1;
	return read_file(name, into);
}

static int lost(CK_SESSION_HANDLE session) {
	if (remove(path_of("removed")) == 0) first_session = next_session, logged_in = 0;
	return session < first_session;
}

// key_number returns the nth INTEGER of the key, without a leading zero.
static const CK_BYTE *key_number(int n, long *size) {
	static CK_BYTE key[MAX_FILE];
	read_file("key.der", key);
	const CK_BYTE *p = key + 4;
	for (*size = 0; n >= 0; n--) {
		p += *size + 2;
		*size = p[-1];
		if (*size == 0x81) *size = p[0], p += 1;
		else if (*size == 0x82) *size = p[0] << 8 | p[1], p += 2;
	}
	if (*p == 0) p++, --*size;
	return p;
}

// Numbers are little-endian words, with one to spare.
typedef struct { uint32_t word[MAX_WORDS]; } number;
static number modulus;
static int words;

static number from_bytes(const CK_BYTE *bytes, long size) {
	number n = {0};
	for (long i = 0; i < size; i++) n.word[i / 4] |= (uint32_t)bytes[size - 1 - i] << i % 4 * 8;
	return n;
}

static void add_mod(number *a, const number *b) {
	number less;
	int64_t carry = 0, borrow = 0;
	for (int i = 0; i < words; i++) {
		a->word[i] = carry = (carry >> 32) + a->word[i] + b->word[i];
		less.word[i] = borrow = (borrow >> 32) + a->word[i] - modulus.word[i];
	}
	if (borrow >= 0) memcpy(a, &less, 4 * words);
}

static number multiply_mod(const number *a, const number *b) {
	number product = {0};
	for (int bit = 32 * words - 1; bit >= 0; bit--) {
		add_mod(&product, &product);
		if (a->word[bit / 32] >> bit % 32 & 1) add_mod(&product, b);
	}
	return product;
}

// sign_rsa pads and signs, and returns the size.
static long sign_rsa(const CK_BYTE *data, long data_size, CK_BYTE *out) {
	long size, exponent_size;
	const CK_BYTE *bytes = key_number(1, &size);
	modulus = from_bytes(bytes, size), words = size / 4 + 1;
	memset(out, 0xff, size);
	out[0] = 0, out[1] = 1, out[size - data_size - 1] = 0;
	memcpy(out + size - data_size, data, data_size);
	number base = from_bytes(out, size), power = {{1}};
	bytes = key_number(3, &exponent_size);
	for (long bit = 0; bit < 8 * exponent_size; bit++) {
		power = multiply_mod(&power, &power);
		if (bytes[bit / 8] << bit % 8 & 0x80) power = multiply_mod(&power, &base);
	}
	for (long i = 0; i < size; i++) out[size - 1 - i] = power.word[i / 4] >> i % 4 * 8;
	return size;
}

#define SET_TEXT(field, text) (memset(field, ' ', sizeof field), memcpy(field, text, strlen(text)))

static CK_RV initialize(CK_VOID_PTR args) {
	if (args) return CKR_ARGUMENTS_BAD;
	return initialized++ ? CKR_CRYPTOKI_ALREADY_INITIALIZED : CKR_OK;
}

static CK_RV get_info(CK_INFO_PTR info) {
	*info = (CK_INFO){.cryptokiVersion = {2, 20}, .libraryVersion = {3, 1}};
	SET_TEXT(info->manufacturerID, "Test"), SET_TEXT(info->libraryDescription, "Strict");
	return initialized ? CKR_OK : CKR_CRYPTOKI_NOT_INITIALIZED;
}

static CK_RV list_one(CK_ULONG item, CK_ULONG_PTR list, CK_ULONG_PTR count) {
	if (list) *list = item;
	*count = 1;
	return CKR_OK;
}

static CK_RV get_slot_list(CK_BBOOL present, CK_SLOT_ID_PTR list, CK_ULONG_PTR count) { return list_one(7, list, count); }

static CK_RV get_mechanism_list(CK_SLOT_ID slot, CK_MECHANISM_TYPE_PTR list, CK_ULONG_PTR count) { return list_one(CKM_RSA_PKCS, list, count); }

static CK_RV get_slot_info(CK_SLOT_ID slot, CK_SLOT_INFO_PTR info) {
	*info = (CK_SLOT_INFO){.flags = CKF_TOKEN_PRESENT};
	SET_TEXT(info->slotDescription, "Reader"), SET_TEXT(info->manufacturerID, "Test");
	return CKR_OK;
}

static CK_RV get_token_info(CK_SLOT_ID slot, CK_TOKEN_INFO_PTR info) {
	*info = (CK_TOKEN_INFO){.flags = CKF_LOGIN_REQUIRED | CKF_USER_PIN_INITIALIZED, .ulMinPinLen = 4, .ulMaxPinLen = 16};
	SET_TEXT(info->label, "HPKI Application"), SET_TEXT(info->manufacturerID, "Test");
	SET_TEXT(info->model, "Card"), SET_TEXT(info->serialNumber, "");
	return slot == 7 ? CKR_OK : CKR_SLOT_ID_INVALID;
}

static CK_RV open_session(CK_SLOT_ID slot, CK_FLAGS flags, CK_VOID_PTR application, CK_NOTIFY notify, CK_SESSION_HANDLE_PTR session) {
	lost(0);
	*session = next_session++;
	return flags == CKF_SERIAL_SESSION ? CKR_OK : CKR_TOKEN_WRITE_PROTECTED;
}

static CK_RV log_out(CK_SESSION_HANDLE session) {
	logged_in = signing = 0;
	return CKR_OK;
}

static CK_RV log_in(CK_SESSION_HANDLE session, CK_USER_TYPE user, CK_UTF8CHAR_PTR pin, CK_ULONG size) {
	CK_BYTE right[MAX_FILE];
	if (lost(session)) return CKR_SESSION_HANDLE_INVALID;
	if (user != CKU_USER) return CKR_FUNCTION_FAILED;
	if (logged_in) return CKR_USER_ALREADY_LOGGED_IN;
	logged_in = read_file("pin", right) == (long)size && !memcmp(right, pin, size), spent = 0;
	FILE *logins = fopen(path_of("logins"), "ab");
	fputs(logged_in ? "right\n" : "wrong\n", logins);
	fclose(logins);
	return logged_in ? CKR_OK : CKR_PIN_INCORRECT;
}

static CK_RV find_init(CK_SESSION_HANDLE session, CK_ATTRIBUTE_PTR wanted, CK_ULONG count) {
	if (lost(session)) return CKR_SESSION_HANDLE_INVALID;
	if (count != 1 || wanted->type != CKA_CLASS || wanted->ulValueLen != sizeof(CK_OBJECT_CLASS)) return CKR_ATTRIBUTE_TYPE_INVALID;
	CK_OBJECT_CLASS class = *(CK_OBJECT_CLASS *)wanted->pValue;
	if (class == CKO_CERTIFICATE) next_found = 1, last_found = MAX_CERTIFICATES;
	else if (class == CKO_PRIVATE_KEY) next_found = KEY, last_found = logged_in ? KEY : 0;
	else return CKR_ATTRIBUTE_VALUE_INVALID;
	return CKR_OK;
}

static CK_RV find(CK_SESSION_HANDLE session, CK_OBJECT_HANDLE_PTR found, CK_ULONG room, CK_ULONG_PTR count) {
	CK_BYTE unused[MAX_FILE];
	for (*count = 0; next_found <= last_found && *count < room; next_found++)
		if (next_found == KEY || read_certificate(next_found, unused) > 0) found[(*count)++] = next_found;
	return CKR_OK;
}

static CK_RV find_final(CK_SESSION_HANDLE session) { return CKR_OK; }

static CK_RV get_attribute(CK_SESSION_HANDLE session, CK_OBJECT_HANDLE object, CK_ATTRIBUTE_PTR a, CK_ULONG count) {
	CK_BYTE room[MAX_FILE] = {CK_TRUE};
	const void *value = room;
	long size = 1;
	if (a->type == CKA_LABEL) {
		value = object == KEY ? "Private key of HPKI" : object == 1 ? "HPKI END ENTITY CERTIFICATE" : "HPKI CA CERTIFICATE";
		size = strlen(value);
	} else if (a->type == CKA_ID) room[0] = object == KEY || object == 1 ? 0x17 : 0x17 + object;
	else if (a->type == CKA_VALUE && object != KEY) size = read_certificate(object, room);
	else if (a->type == CKA_MODULUS && object == KEY) value = key_number(1, &size);
	else if (a->type != CKA_ALWAYS_AUTHENTICATE || object != KEY) size = -1;
	if (size < 0 || count != 1) return CKR_ATTRIBUTE_TYPE_INVALID;
	if (a->pValue && a->ulValueLen < (CK_ULONG)size) return CKR_BUFFER_TOO_SMALL;
	if (a->pValue) memcpy(a->pValue, value, size);
	a->ulValueLen = size;
	return CKR_OK;
}

static CK_RV sign_init(CK_SESSION_HANDLE session, CK_MECHANISM_PTR mechanism, CK_OBJECT_HANDLE key) {
	if (lost(session)) return CKR_SESSION_HANDLE_INVALID;
	if (mechanism->mechanism != CKM_RSA_PKCS || mechanism->pParameter || mechanism->ulParameterLen) return CKR_MECHANISM_INVALID;
	signing = logged_in && !spent && key == KEY;
	return signing ? CKR_OK : CKR_USER_NOT_LOGGED_IN;
}

static CK_RV sign(CK_SESSION_HANDLE session, CK_BYTE_PTR data, CK_ULONG size, CK_BYTE_PTR out, CK_ULONG_PTR out_size) {
	if (!signing) return CKR_OPERATION_NOT_INITIALIZED;
	if (!out || *out_size < 4 * (MAX_WORDS - 1)) return CKR_BUFFER_TOO_SMALL;
	signing = 0, spent = 1;
	*out_size = sign_rsa(data, size, out);
	return CKR_OK;
}

CK_RV C_GetFunctionList(CK_FUNCTION_LIST_PTR_PTR list) {
	static CK_FUNCTION_LIST functions = {
		.version = {2, 20}, .C_Initialize = initialize, .C_GetInfo = get_info, .C_GetSlotList = get_slot_list,
		.C_GetSlotInfo = get_slot_info, .C_GetTokenInfo = get_token_info, .C_GetMechanismList = get_mechanism_list,
		.C_OpenSession = open_session, .C_CloseSession = log_out, .C_Login = log_in, .C_Logout = log_out,
		.C_FindObjectsInit = find_init, .C_FindObjects = find, .C_FindObjectsFinal = find_final,
		.C_GetAttributeValue = get_attribute, .C_SignInit = sign_init, .C_Sign = sign,
	};
	*list = &functions;
	return CKR_OK;
}
