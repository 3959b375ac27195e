//go:build cgo && !static

package pkcs11

import (
	"crypto"
	"errors"
	"slices"
	"testing"

	p11 "github.com/miekg/pkcs11"

	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/keys/pkcs11/internal/cryptoki"
	"github.com/longsig/longsig/testpki"
)

// counter counts the PINs that reach a module.
type counter struct {
	module
	logins int
}

func (c *counter) Login(s, user uint, pin string) error {
	c.logins++
	return c.module.Login(s, user, pin)
}

// card narrows SoftHSM to an HPKI card: raw RSA only, one signature for each login.
type card struct {
	counter
	spent    bool
	refusals int
	loginErr error  // in place of a successful login
	flags    uint   // added to the token's
	serial   string // in place of the token's
}

func (c *card) Mechanisms(uint) ([]uint, error) {
	return []uint{p11.CKM_RSA_PKCS}, nil
}

func (c *card) TokenInfo(slot uint) (cryptoki.TokenInfo, error) {
	info, err := c.module.TokenInfo(slot)
	info.Label, info.MinPINLength, info.MaxPINLength = "", 4, 16
	info.Flags |= c.flags
	if c.serial != "" && info.Serial != "" {
		info.Serial = c.serial
	}
	return info, err
}

func (c *card) Login(s, user uint, pin string) error {
	if c.loginErr != nil {
		c.logins++
		return c.loginErr
	}
	err := c.counter.Login(s, user, pin)
	c.spent = c.spent && err != nil
	return err
}

func (c *card) SignInit(s uint, m cryptoki.Mechanism, key uint) error {
	if c.spent || m.Type != p11.CKM_RSA_PKCS {
		c.refusals++
		return cryptoki.Error(p11.CKR_FUNCTION_FAILED)
	}
	return c.module.SignInit(s, m, key)
}

func (c *card) Sign(s uint, data []byte) ([]byte, error) {
	c.spent = true
	return c.module.Sign(s, data)
}

func newCard(t *testing.T, alwaysAuthenticate bool) (*card, *testpki.Identity) {
	h, p := newHSM(t), testpki.New(testpki.Options{})
	doctor := p.CA.NewSigner(testpki.Spec{Key: rsaKey(), HCRole: "Medical Doctor"})
	h.addToken("HPKI Application",
		privateKey("Private key of HPKI", 0x17, doctor).with(p11.CKA_ALWAYS_AUTHENTICATE, alwaysAuthenticate),
		certificate("HPKI END ENTITY CERTIFICATE", 0x17, doctor),
		certificate("MHLW CA CERTIFICATE", 0x19, p.Root.Identity), certificate("HPKI ROOT CA CERTIFICATE", 0x1a, p.CA.Identity))
	return &card{counter: counter{module: must(load(h.options.Module))}}, doctor
}

func (c *card) open(pin keys.PasswordFunc) (*keys.Key, error) {
	return openIn(c, must(parseURI("pkcs11:", Options{PIN: pin})), nil)
}

func TestHPKICardSignsRepeatedlyAfterOnePrompt(t *testing.T) {
	for name, always := range map[string]bool{"login for each signature": false, "always authenticate": true} {
		t.Run(name, func(t *testing.T) {
			c, doctor := newCard(t, always)
			prompts := 0
			key := must(c.open(func() (string, error) { prompts++; return pin, nil }))
			for range 3 {
				if err := signs(key, doctor.Key.Public(), crypto.SHA256); err != nil {
					t.Fatal(err)
				}
			}
			wantError(t, signs(key, doctor.Key.Public(), pss), "RSA-PSS with SHA-256 is not possible")
			if prompts != 1 || c.refusals != 0 || !slices.EqualFunc(key.Chain, doctor.Chain(), slices.Equal) {
				t.Errorf("%d prompts, %d refusals, a chain of %d", prompts, c.refusals, len(key.Chain))
			}
		})
	}
}

func TestWrongPINCostsAtMostOneAttempt(t *testing.T) {
	for name, c := range map[string]struct {
		pin      keys.PasswordFunc
		flags    uint
		attempts int
		is       error
		text     string
	}{
		"wrong":        {keys.Password("654321"), 0, 1, keys.ErrWrongPassword, "not tried again"},
		"final try":    {keys.Password("654321"), p11.CKF_USER_PIN_FINAL_TRY, 1, keys.ErrWrongPassword, "one more"},
		"too short":    {keys.Password("123"), 0, 0, keys.ErrWrongPassword, "4 to 16"},
		"from cmd.exe": {keys.Password(pin + " "), 0, 0, keys.ErrWrongPassword, "stray space"},
		"in UTF-16":    {keys.Password("1\x002\x003\x00"), 0, 0, keys.ErrWrongPassword, "control character"},
		"empty":        {keys.Password(""), 0, 0, keys.ErrPasswordNeeded, "PIN"},
		"none":         {nil, 0, 0, keys.ErrPasswordNeeded, "PIN"},
		"locked":       {keys.Password(pin), p11.CKF_USER_PIN_LOCKED, 0, errLocked, "unlock"},
	} {
		t.Run(name, func(t *testing.T) {
			card, _ := newCard(t, false)
			card.flags = c.flags
			_, err := card.open(c.pin)
			if wantError(t, err, c.text); !errors.Is(err, c.is) || card.logins != c.attempts {
				t.Errorf("%d attempts: %v", card.logins, err)
			}
		})
	}
}

func TestPINThatIsRefusedLaterIsNeverSentAgain(t *testing.T) {
	for _, code := range []cryptoki.Error{p11.CKR_PIN_INCORRECT, p11.CKR_FUNCTION_FAILED} {
		t.Run(code.Error(), func(t *testing.T) {
			c, doctor := newCard(t, true)
			key := must(c.open(keys.Password(pin)))
			c.loginErr, c.logins = code, 0
			for range 3 {
				wantError(t, signs(key, doctor.Key.Public(), crypto.SHA256), "not tried again")
			}
			if c.logins != 1 {
				t.Errorf("%d attempts", c.logins)
			}
		})
	}
}

func TestPINIsNotSentToAnotherCardInTheReader(t *testing.T) {
	c, doctor := newCard(t, false)
	key := must(c.open(keys.Password(pin)))
	check(signs(key, doctor.Key.Public(), crypto.SHA256))
	c.serial, c.logins = "another", 0
	if wantError(t, signs(key, doctor.Key.Public(), crypto.SHA256), "another token"); c.logins != 0 {
		t.Errorf("%d attempts", c.logins)
	}
	c.serial = ""
	if err := signs(key, doctor.Key.Public(), crypto.SHA256); err != nil {
		t.Errorf("with the card back: %v", err)
	}
}
