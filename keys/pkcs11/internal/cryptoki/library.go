// Package cryptoki calls a PKCS #11 library without cgo. It has only what signing
// takes, all of it among the functions that JAHIS 24-002 5.2.2 requires of an
// HPKI card's library.
package cryptoki

import (
	"errors"
	"sync"
	"unsafe"

	"github.com/longsig/longsig/internal/base/message"
)

// ErrUnavailable is the error in a program that cannot load libraries.
var ErrUnavailable = message.Err("pkcs11.unavailable")

const entryPoint = "C_GetFunctionList"

// function is a place in CK_FUNCTION_LIST.
type function int

const (
	initialize        function = 0
	getInfo           function = 2
	getSlotList       function = 4
	getSlotInfo       function = 5
	getTokenInfo      function = 6
	getMechanismList  function = 7
	openSession       function = 12
	closeSession      function = 13
	login             function = 18
	logout            function = 19
	getAttributeValue function = 24
	findObjectsInit   function = 26
	findObjects       function = 27
	findObjectsFinal  function = 28
	signInit          function = 42
	sign              function = 43
)

// Library is a loaded library. It is safe for concurrent use.
type Library struct {
	functions [sign + 1]uintptr
	// turn is held by each call, exclusively unless the library does its own locking.
	turn        sync.RWMutex
	locksItself bool
}

// loaded holds a *Library for each entry point, since loading a file again,
// under any name, gives the same instance with the same state.
var loaded sync.Map

// Load loads and initialises a library. It is never finalised, since that would
// end every session that any part of the process has with it.
func Load(path string) (*Library, error) {
	entry, err := findFunctionList(path)
	if errors.Is(err, ErrUnavailable) {
		return nil, err
	} else if err != nil {
		return nil, message.Err("pkcs11.cannot-load", path, err)
	}
	known, _ := loaded.LoadOrStore(entry, new(Library))
	l := known.(*Library)
	if err := l.start(entry); err != nil {
		return nil, message.Err("pkcs11.does-not-start", path, err)
	}
	return l, nil
}

func (l *Library) start(entry uintptr) error {
	l.turn.Lock()
	defer l.turn.Unlock()
	var m memory
	defer m.Unpin()
	var list *[2 + len(l.functions)*pointerSize + pointerSize]byte // in the library's own memory
	m.Pin(&list)
	if err := result(invoke(entry, []uintptr{uintptr(unsafe.Pointer(&list))})); err != nil {
		return err
	}
	if list == nil {
		return ErrGeneralError
	}
	fields := &structure{bytes: list[:]}
	fields.next(2) // the version
	for i := range l.functions {
		l.functions[i] = fields.pointer()
	}

	const osLockingOK = 2
	args := newStructure().putPointer(0).putPointer(0).putPointer(0).putPointer(0).putULong(osLockingOK)
	err := l.callLocked(initialize, m.address(args.bytes))
	if err == nil {
		l.locksItself = true
	} else if !errors.Is(err, ErrCryptokiAlreadyInitialized) {
		// A card's library need take only NULL, which promises it one call at a time.
		l.locksItself, err = false, l.callLocked(initialize, 0)
	}
	if errors.Is(err, ErrCryptokiAlreadyInitialized) {
		return nil
	}
	return err
}

func (l *Library) call(f function, args ...uintptr) error {
	l.turn.RLock()
	if l.locksItself {
		defer l.turn.RUnlock()
	} else {
		l.turn.RUnlock()
		l.turn.Lock()
		defer l.turn.Unlock()
	}
	return l.callLocked(f, args...)
}

func (l *Library) callLocked(f function, args ...uintptr) error {
	if l.functions[f] == 0 {
		return ErrFunctionNotSupported
	}
	return result(invoke(l.functions[f], args))
}

func result(value uintptr) error {
	if Error(value) == 0 {
		return nil
	}
	return Error(value)
}
