package pdf

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/md5"
	"crypto/rand"
	"crypto/rc4"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
)

// ErrPassword is the error for an encrypted file that the password does not open.
var ErrPassword = message.Err("pdf.password")

var errEncryption = message.Err("pdf.encryption")

// crypt is the standard security handler (7.6), unlocked.
type crypt struct {
	strings, streams cryptFilter
	named            map[Name]cryptFilter
	plainMetadata    bool
	// dictionary is the encryption dictionary, whose own strings are plain.
	dictionary Ref
}

// cryptFilter is one way of encrypting. The zero value is Identity.
type cryptFilter struct {
	method Name // V2 (RC4), AESV2 or AESV3
	key    []byte
}

func (f *File) unlock(password string) error {
	v := f.Latest()
	d := v.Dict(v.Trailer()["Encrypt"])
	if d == nil {
		return nil
	}
	version := v.Int(d["V"])
	handler := v.Name(d["Filter"])
	if handler != "Standard" || version > 5 || version == 3 {
		return message.Err("pdf.encryption-handler", errEncryption, version, handler)
	}
	c := &crypt{named: map[Name]cryptFilter{}, plainMetadata: version >= 4 && v.Resolve(d["EncryptMetadata"]) == false}
	c.dictionary, _ = v.Trailer()["Encrypt"].(Ref)
	key, err := newLock(v, d, c.plainMetadata).open(password)
	if err != nil {
		return err
	}
	c.strings, c.streams = cryptFilter{"V2", key}, cryptFilter{"V2", key}
	if version >= 4 {
		for name, filter := range v.Dict(d["CF"]) {
			method := v.Name(v.Dict(filter)["CFM"])
			switch {
			case method == "V2", method == "AESV2" && len(key) == 16, method == "AESV3" && len(key) == 32:
				c.named[name] = cryptFilter{method, key}
			case method != "" && method != "None":
				return message.Err("pdf.encryption-method", errEncryption, method, 8*len(key))
			}
		}
		delete(c.named, "Identity")
		c.strings, c.streams = c.named[v.Name(d["StrF"])], c.named[v.Name(d["StmF"])]
	}
	f.crypt, f.cache = c, cache{}
	return nil
}

func (c *crypt) forStream(v View, d Dict) cryptFilter {
	filters := v.List(d["Filter"])
	if len(filters) > 0 && v.Name(filters[0]) == "Crypt" {
		parameters := v.List(d["DecodeParms"])
		if len(parameters) > 0 {
			return c.named[v.Name(v.Dict(parameters[0])["Name"])]
		}
		return cryptFilter{}
	}
	if c.plainMetadata && d["Type"] == Name("Metadata") {
		return cryptFilter{}
	}
	return c.streams
}

// isSignatureValue reports whether the entry is one that stays plain (7.6.2).
func isSignatureValue(d Dict, key Name) bool { return key == "Contents" && d["ByteRange"] != nil }

// decryptStrings changes a freshly parsed object in place.
func (c *crypt) decryptStrings(o Object, r Ref) Object {
	if r == c.dictionary {
		return o
	}
	switch o := o.(type) {
	case String:
		return String{Value: string(c.strings.decrypt([]byte(o.Value), r))}
	case Array:
		for i := range o {
			o[i] = c.decryptStrings(o[i], r)
		}
	case Dict:
		for key, value := range o {
			if !isSignatureValue(o, key) {
				o[key] = c.decryptStrings(value, r)
			}
		}
	case *Stream:
		c.decryptStrings(o.Dict, r)
	}
	return o
}

// objectKey is algorithm 1 of 7.6.3.
func (c cryptFilter) objectKey(r Ref) []byte {
	if c.method == "AESV3" {
		return c.key
	}
	input := append(bytes.Clone(c.key), byte(r.Num), byte(r.Num>>8), byte(r.Num>>16), byte(r.Gen), byte(r.Gen>>8))
	if c.method == "AESV2" {
		input = append(input, "sAlT"...)
	}
	sum := md5.Sum(input)
	return sum[:min(len(c.key)+5, len(sum))]
}

// decrypt works in place. Bad padding is left on, as viewers leave it.
func (c cryptFilter) decrypt(data []byte, r Ref) []byte {
	switch {
	case c.method == "":
		return data
	case c.method == "V2":
		return applyRC4(c.objectKey(r), data)
	case len(data) < 2*aes.BlockSize:
		return nil
	}
	iv, data := data[:aes.BlockSize], data[aes.BlockSize:len(data)&^(aes.BlockSize-1)]
	cipher.NewCBCDecrypter(newAES(c.objectKey(r)), iv).CryptBlocks(data, data)
	padding := int(data[len(data)-1])
	if padding <= aes.BlockSize {
		return data[:len(data)-padding]
	}
	return data
}

func (c cryptFilter) encrypt(data []byte, r Ref) []byte {
	switch c.method {
	case "":
		return data
	case "V2":
		return applyRC4(c.objectKey(r), bytes.Clone(data))
	}
	padding := aes.BlockSize - len(data)%aes.BlockSize
	out := make([]byte, aes.BlockSize, aes.BlockSize+len(data)+padding)
	rand.Read(out)
	out = append(append(out, data...), bytes.Repeat([]byte{byte(padding)}, padding)...)
	cipher.NewCBCEncrypter(newAES(c.objectKey(r)), out[:aes.BlockSize]).CryptBlocks(out[aes.BlockSize:], out[aes.BlockSize:])
	return out
}

// applyRC4 works in place, with a key of 5 to 32 bytes.
func applyRC4(key, data []byte) []byte {
	c, _ := rc4.NewCipher(key)
	c.XORKeyStream(data, data)
	return data
}

// newAES takes a key of 16 or 32 bytes.
func newAES(key []byte) cipher.Block {
	block, _ := aes.NewCipher(key)
	return block
}

// isWellPadded reports whether the strings and the data of an object that has
// not been decrypted yet are as AES leaves them (7.6.3). Viewers differ on any other.
func (v View) isWellPadded(o Object, r Ref) bool {
	var parts Array
	switch o := o.(type) {
	case String:
		return v.f.crypt.strings.isWellPadded([]byte(o.Value), r)
	case Array:
		parts = o
	case Dict:
		for key, value := range o {
			if !isSignatureValue(o, key) {
				parts = append(parts, value)
			}
		}
	case *Stream:
		data, err := v.stored(o)
		return o.Dict["Type"] == Name("XRef") || err == nil && v.f.crypt.forStream(v, o.Dict).isWellPadded(data, r) && v.isWellPadded(o.Dict, r)
	}
	return !slices.ContainsFunc(parts, func(part Object) bool { return !v.isWellPadded(part, r) })
}

// isWellPadded works in place, as decrypt does.
func (c cryptFilter) isWellPadded(data []byte, r Ref) bool {
	if c.method == "" || c.method == "V2" || len(data) == 0 {
		return true
	}
	if len(data)%aes.BlockSize != 0 || len(data) < 2*aes.BlockSize {
		return false
	}
	padding := data[aes.BlockSize+len(c.decrypt(data, r)):]
	return len(padding) > 0 && bytes.Count(padding, []byte{byte(len(padding))}) == len(padding)
}
