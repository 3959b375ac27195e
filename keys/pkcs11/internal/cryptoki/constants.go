package cryptoki

import "fmt"

// Object classes (CKO_).
const (
	ClassCertificate = 1
	ClassPublicKey   = 2
	ClassPrivateKey  = 3
)

// Attributes (CKA_).
const (
	attributeClass              = 0x000
	AttributePrivate            = 0x002
	AttributeLabel              = 0x003
	AttributeValue              = 0x011
	AttributeID                 = 0x102
	AttributeSign               = 0x108
	AttributeModulus            = 0x120
	AttributeECPoint            = 0x181
	AttributeAlwaysAuthenticate = 0x202
)

// Mechanisms (CKM_).
const (
	MechanismRSA    = 0x0001
	MechanismRSAPSS = 0x000d
	MechanismSHA1   = 0x0220
	MechanismSHA256 = 0x0250
	MechanismSHA224 = 0x0255
	MechanismSHA384 = 0x0260
	MechanismSHA512 = 0x0270
	MechanismECDSA  = 0x1041
	MechanismEdDSA  = 0x1057
)

// Mask generation functions (CKG_).
const (
	MGF1SHA1 = iota + 1
	MGF1SHA256
	MGF1SHA384
	MGF1SHA512
	MGF1SHA224
)

// Kinds of login (CKU_).
const (
	User            = 1
	ContextSpecific = 2
)

// Flags of a token (CKF_).
const (
	LoginRequired      = 0x00004
	UserPINInitialized = 0x00008
	HasPINPad          = 0x00100
	TokenInitialized   = 0x00400
	UserPINFinalTry    = 0x20000
	UserPINLocked      = 0x40000
)

// Error is a return value (CKR_) other than success.
type Error uint32

// The return values that signing can meet.
const (
	ErrCancel                     Error = 0x001
	ErrHostMemory                 Error = 0x002
	ErrSlotIDInvalid              Error = 0x003
	ErrGeneralError               Error = 0x005
	ErrFunctionFailed             Error = 0x006
	ErrArgumentsBad               Error = 0x007
	ErrCantLock                   Error = 0x00a
	ErrDataInvalid                Error = 0x020
	ErrDataLenRange               Error = 0x021
	ErrDeviceError                Error = 0x030
	ErrDeviceMemory               Error = 0x031
	ErrDeviceRemoved              Error = 0x032
	ErrFunctionCanceled           Error = 0x050
	ErrFunctionNotSupported       Error = 0x054
	ErrKeyHandleInvalid           Error = 0x060
	ErrKeyTypeInconsistent        Error = 0x063
	ErrKeyFunctionNotPermitted    Error = 0x068
	ErrMechanismInvalid           Error = 0x070
	ErrMechanismParamInvalid      Error = 0x071
	ErrOperationActive            Error = 0x090
	ErrOperationNotInitialized    Error = 0x091
	ErrPINIncorrect               Error = 0x0a0
	ErrPINInvalid                 Error = 0x0a1
	ErrPINLenRange                Error = 0x0a2
	ErrPINExpired                 Error = 0x0a3
	ErrPINLocked                  Error = 0x0a4
	ErrSessionClosed              Error = 0x0b0
	ErrSessionCount               Error = 0x0b1
	ErrSessionHandleInvalid       Error = 0x0b3
	ErrTokenNotPresent            Error = 0x0e0
	ErrTokenNotRecognized         Error = 0x0e1
	ErrUserAlreadyLoggedIn        Error = 0x100
	ErrUserNotLoggedIn            Error = 0x101
	ErrUserPINNotInitialized      Error = 0x102
	ErrUserTypeInvalid            Error = 0x103
	ErrBufferTooSmall             Error = 0x150
	ErrCryptokiNotInitialized     Error = 0x190
	ErrCryptokiAlreadyInitialized Error = 0x191
	ErrFunctionRejected           Error = 0x200
)

var errorNames = map[Error]string{
	ErrCancel:                     "CANCEL",
	ErrHostMemory:                 "HOST_MEMORY",
	ErrSlotIDInvalid:              "SLOT_ID_INVALID",
	ErrGeneralError:               "GENERAL_ERROR",
	ErrFunctionFailed:             "FUNCTION_FAILED",
	ErrArgumentsBad:               "ARGUMENTS_BAD",
	ErrCantLock:                   "CANT_LOCK",
	ErrDataInvalid:                "DATA_INVALID",
	ErrDataLenRange:               "DATA_LEN_RANGE",
	ErrDeviceError:                "DEVICE_ERROR",
	ErrDeviceMemory:               "DEVICE_MEMORY",
	ErrDeviceRemoved:              "DEVICE_REMOVED",
	ErrFunctionCanceled:           "FUNCTION_CANCELED",
	ErrFunctionNotSupported:       "FUNCTION_NOT_SUPPORTED",
	ErrKeyHandleInvalid:           "KEY_HANDLE_INVALID",
	ErrKeyTypeInconsistent:        "KEY_TYPE_INCONSISTENT",
	ErrKeyFunctionNotPermitted:    "KEY_FUNCTION_NOT_PERMITTED",
	ErrMechanismInvalid:           "MECHANISM_INVALID",
	ErrMechanismParamInvalid:      "MECHANISM_PARAM_INVALID",
	ErrOperationActive:            "OPERATION_ACTIVE",
	ErrOperationNotInitialized:    "OPERATION_NOT_INITIALIZED",
	ErrPINIncorrect:               "PIN_INCORRECT",
	ErrPINInvalid:                 "PIN_INVALID",
	ErrPINLenRange:                "PIN_LEN_RANGE",
	ErrPINExpired:                 "PIN_EXPIRED",
	ErrPINLocked:                  "PIN_LOCKED",
	ErrSessionClosed:              "SESSION_CLOSED",
	ErrSessionCount:               "SESSION_COUNT",
	ErrSessionHandleInvalid:       "SESSION_HANDLE_INVALID",
	ErrTokenNotPresent:            "TOKEN_NOT_PRESENT",
	ErrTokenNotRecognized:         "TOKEN_NOT_RECOGNIZED",
	ErrUserAlreadyLoggedIn:        "USER_ALREADY_LOGGED_IN",
	ErrUserNotLoggedIn:            "USER_NOT_LOGGED_IN",
	ErrUserPINNotInitialized:      "USER_PIN_NOT_INITIALIZED",
	ErrUserTypeInvalid:            "USER_TYPE_INVALID",
	ErrBufferTooSmall:             "BUFFER_TOO_SMALL",
	ErrCryptokiNotInitialized:     "CRYPTOKI_NOT_INITIALIZED",
	ErrCryptokiAlreadyInitialized: "CRYPTOKI_ALREADY_INITIALIZED",
	ErrFunctionRejected:           "FUNCTION_REJECTED",
}

func (e Error) Error() string {
	if name, ok := errorNames[e]; ok {
		return "CKR_" + name
	}
	return fmt.Sprintf("CKR 0x%08X", uint32(e))
}
