package cryptoki

import (
	"errors"
	"fmt"
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
)

const (
	// maxItems bounds the slots, the mechanisms, or the objects of one class.
	maxItems = 100_000
	// maxValueSize bounds an attribute's value.
	maxValueSize = 1 << 20
	// maxSignatureSize has room for RSA with 16384 bits.
	maxSignatureSize = 2048
)

// Info describes a library, or a slot, which has no Version.
type Info struct{ Manufacturer, Description, Version string }

// TokenInfo is what is in use of CK_TOKEN_INFO.
type TokenInfo struct {
	Label, Manufacturer, Model, Serial string
	Flags                              uint
	MinPINLength, MaxPINLength         uint
}

// Mechanism is a way of signing, with its parameters.
type Mechanism struct {
	Type       uint
	Parameters []byte
}

// PSS returns RSA-PSS over a digest that was made by the hash mechanism.
func PSS(hash, mgf, saltLength uint) Mechanism {
	return Mechanism{MechanismRSAPSS, ulongs(hash, mgf, saltLength)}
}

// fill calls a function whose last argument is a structure for it to fill in.
func (l *Library) fill(f function, args ...uintptr) (*structure, error) {
	var m memory
	defer m.Unpin()
	s := newStructure()
	return s, l.call(f, append(args, m.address(s.bytes))...)
}

// Info is C_GetInfo.
func (l *Library) Info() (info Info, err error) {
	s, err := l.fill(getInfo)
	s.next(2) // the version of Cryptoki
	info.Manufacturer = s.text(32)
	s.ulong() // flags
	info.Description = s.text(32)
	version := s.next(2)
	info.Version = fmt.Sprintf("%d.%d", version[0], version[1])
	return info, err
}

// SlotInfo is C_GetSlotInfo.
func (l *Library) SlotInfo(slot uint) (Info, error) {
	s, err := l.fill(getSlotInfo, uintptr(slot))
	return Info{Description: s.text(64), Manufacturer: s.text(32)}, err
}

// TokenInfo is C_GetTokenInfo.
func (l *Library) TokenInfo(slot uint) (TokenInfo, error) {
	s, err := l.fill(getTokenInfo, uintptr(slot))
	info := TokenInfo{Label: s.text(32), Manufacturer: s.text(32), Model: s.text(16), Serial: s.text(16), Flags: s.ulong()}
	s.next(4 * ulongSize()) // counts of sessions
	info.MaxPINLength, info.MinPINLength = s.ulong(), s.ulong()
	return info, err
}

// Slots lists the slots that hold a token.
func (l *Library) Slots() ([]uint, error) {
	const tokenPresent = 1
	return l.list(getSlotList, tokenPresent)
}

// Mechanisms is C_GetMechanismList.
func (l *Library) Mechanisms(slot uint) ([]uint, error) {
	return l.list(getMechanismList, uintptr(slot))
}

// list asks for the length of a list, and then for the list (PKCS #11 5.2).
func (l *Library) list(f function, of uintptr) ([]uint, error) {
	count, err := l.fill(f, of, 0)
	n := count.ulong()
	if err != nil || n == 0 {
		return nil, err
	}
	if n > maxItems {
		return nil, limit.Exceeded("limit.token-items", maxItems)
	}
	const spare = 16 // for a card that is put in between the calls
	count.rewind().putULong(n + spare)
	items := make([]byte, int(n+spare)*ulongSize())
	var m memory
	defer m.Unpin()
	if err := l.call(f, of, m.address(items), m.address(count.bytes)); err != nil {
		return nil, err
	}
	return appendULongs(nil, items, count.rewind().ulong()), nil
}

func appendULongs(list []uint, array []byte, n uint) []uint {
	for s := (&structure{bytes: array}); n > 0 && s.at < len(array); n-- {
		list = append(list, s.ulong())
	}
	return list
}

// OpenSession opens a session that only reads.
func (l *Library) OpenSession(slot uint) (session uint, err error) {
	const serialSession = 4
	s, err := l.fill(openSession, uintptr(slot), serialSession, 0, 0)
	return s.ulong(), err
}

// CloseSession is C_CloseSession.
func (l *Library) CloseSession(session uint) error { return l.call(closeSession, uintptr(session)) }

// Login is C_Login. An empty PIN is NULL, as a PIN pad wants it.
func (l *Library) Login(session, user uint, pin string) error {
	var m memory
	defer m.Unpin()
	terminated := append([]byte(pin), 0) // some libraries take it for a C string
	defer clear(terminated)
	return l.call(login, uintptr(session), uintptr(user), m.address(terminated[:len(pin)]), uintptr(len(pin)))
}

// Logout is C_Logout.
func (l *Library) Logout(session uint) error { return l.call(logout, uintptr(session)) }

// Find returns the objects of a class.
func (l *Library) Find(session, class uint) (objects []uint, err error) {
	var m memory
	defer m.Unpin()
	template := m.typedValue(attributeClass, ulongs(class))
	if err := l.call(findObjectsInit, uintptr(session), m.address(template.bytes), 1); err != nil {
		return nil, err
	}
	defer l.call(findObjectsFinal, uintptr(session))
	const atOnce = 64
	handles := make([]byte, atOnce*ulongSize())
	for len(objects) <= maxItems {
		count, err := l.fill(findObjects, uintptr(session), m.address(handles), atOnce)
		n := count.ulong()
		if err != nil || n == 0 {
			return objects, err
		}
		objects = appendULongs(objects, handles, n)
	}
	return nil, limit.Exceeded("limit.token-items", maxItems)
}

// Attribute returns a value, or nil if it cannot be read. It reads one at a time,
// since one that is missing would fail the lot.
func (l *Library) Attribute(session, object, kind uint) []byte {
	var m memory
	defer m.Unpin()
	read := func(into []byte) (size uint, err error) {
		attribute := m.typedValue(kind, into)
		err = l.call(getAttributeValue, uintptr(session), uintptr(object), m.address(attribute.bytes), 1)
		attribute.ulong()
		attribute.pointer()
		return attribute.ulong(), err
	}
	size, err := read(nil)
	if err != nil || size == 0 || size > maxValueSize {
		return nil
	}
	value := make([]byte, size)
	size, err = read(value)
	if err != nil || size > uint(len(value)) {
		return nil
	}
	return value[:size]
}

// SignInit is C_SignInit.
func (l *Library) SignInit(session uint, mechanism Mechanism, key uint) error {
	var m memory
	defer m.Unpin()
	return l.call(signInit, uintptr(session), m.address(m.typedValue(mechanism.Type, mechanism.Parameters).bytes), uintptr(key))
}

// Sign is C_Sign. It does not ask for the length first, as some cards would sign twice.
func (l *Library) Sign(session uint, data []byte) ([]byte, error) {
	var m memory
	defer m.Unpin()
	value, size := make([]byte, maxSignatureSize), &structure{bytes: ulongs(maxSignatureSize)}
	err := l.call(sign, uintptr(session), m.address(data), uintptr(len(data)), m.address(value), m.address(size.bytes))
	return value[:min(size.ulong(), maxSignatureSize)], err
}

// Is reports whether err is one of the return values.
func Is(err error, codes ...Error) bool {
	code, ok := errors.AsType[Error](err)
	return ok && slices.Contains(codes, code)
}
