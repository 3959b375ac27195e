package pkcs11

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/keys/internal/device"
	"github.com/longsig/longsig/keys/pkcs11/internal/cryptoki"
)

// module is a [cryptoki.Library], or what a test puts in its place.
type module interface {
	Info() (cryptoki.Info, error)
	Slots() ([]uint, error)
	SlotInfo(slot uint) (cryptoki.Info, error)
	TokenInfo(slot uint) (cryptoki.TokenInfo, error)
	Mechanisms(slot uint) ([]uint, error)
	OpenSession(slot uint) (session uint, err error)
	CloseSession(session uint) error
	Login(session, user uint, pin string) error
	Logout(session uint) error
	Find(session, class uint) (objects []uint, err error)
	Attribute(session, object, kind uint) []byte
	SignInit(session uint, mechanism cryptoki.Mechanism, key uint) error
	Sign(session uint, data []byte) ([]byte, error)
}

func load(path string) (module, error) {
	if path == "" {
		return nil, message.Err("pkcs11.no-module")
	}
	return cryptoki.Load(path)
}

// slot is a reader with a token in it.
type slot struct {
	module
	id         uint
	attributes attributes
}

func (s *slot) String() string { return scheme + s.path() }

// path tells a token from others, even where its label is blank.
func (s *slot) path() string {
	if s.attributes["serial"] == "" {
		return s.attributes.format("slot-id", "token")
	}
	return s.attributes.format("token", "serial")
}

func findSlots(m module, wanted attributes) ([]*slot, error) {
	library, err := m.Info()
	if err != nil {
		return nil, err
	}
	ids, err := m.Slots()
	if err != nil {
		return nil, err
	}
	var found []*slot
	for _, id := range ids {
		reader, err1 := m.SlotInfo(id)
		token, err2 := m.TokenInfo(id)
		// A reader may hold another issuer's card, and SoftHSM always shows a blank token.
		if err1 != nil || err2 != nil || token.Flags&(cryptoki.TokenInitialized|cryptoki.UserPINInitialized) == 0 && token.Serial == "" {
			continue
		}
		s := &slot{m, id, attributes{
			"token": token.Label, "manufacturer": token.Manufacturer, "model": token.Model, "serial": token.Serial,
			"slot-id": strconv.FormatUint(uint64(id), 10), "slot-description": reader.Description, "slot-manufacturer": reader.Manufacturer,
			"library-manufacturer": library.Manufacturer, "library-description": library.Description,
			"library-version": library.Version,
		}}
		if s.attributes.fit(wanted) {
			found = append(found, s)
		}
	}
	return found, nil
}

// fit reports whether those of a that are wanted have the wanted values.
func (a attributes) fit(wanted attributes) bool {
	for name, value := range a {
		if want, ok := wanted[name]; ok && want != value {
			return false
		}
	}
	return true
}

// format writes the named attributes that have a value, as in the path of a URI.
func (a attributes) format(names ...string) string {
	var fields []string
	for _, name := range names {
		value := a[name]
		switch {
		case value == "":
		case name == "id": // RFC 7512 2.3 wants every byte of it encoded
			fields = append(fields, "id=%"+strings.ReplaceAll(fmt.Sprintf("% X", value), " ", "%"))
		default:
			fields = append(fields, name+"="+device.Escape(value))
		}
	}
	return strings.Join(fields, ";")
}

func list(u *locator) ([]Token, error) {
	m, err := load(u.module)
	if err != nil {
		return nil, err
	}
	slots, err := findSlots(m, u.wanted)
	if err != nil {
		return nil, err
	}
	if u.pin != nil && len(slots) > 1 {
		return nil, errSeveralTokens(slots)
	}
	query := "?module-path=" + device.Escape(u.module)
	var tokens []Token
	for _, s := range slots {
		certs, err := s.certificates(u.pin)
		if err != nil {
			return nil, message.In(s, err)
		}
		a := s.attributes
		token := Token{s.String() + query, a["token"], a["manufacturer"], a["model"], a["serial"], nil}
		for _, c := range certs {
			token.Certificates = append(token.Certificates, Certificate{s.uriOf(c) + query, c.attributes["object"], c.value})
		}
		tokens = append(tokens, token)
	}
	return tokens, nil
}

func (s *slot) uriOf(o *object) string {
	return strings.TrimSuffix(s.String()+";"+o.attributes.format("id", "object"), ";")
}

func errSeveralTokens(slots []*slot) error {
	return message.Err("pkcs11.several-tokens", message.List(slots))
}
