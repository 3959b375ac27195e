package csc

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/keys/internal/device"
)

const (
	authorizeMethod = "credentials/authorize"
	extendMethod    = "credentials/extendTransaction"

	// How an authorization that the user confirms elsewhere is waited for.
	checkInterval = time.Second
	maxChecks     = 300
)

// authorization is the signature activation data (SAD), and how many more signatures it covers.
type authorization struct {
	sad  string
	left int
}

// grantAnswer is the answer of the methods that give an authorization.
type grantAnswer struct{ SAD, Handle string }

// canCarryOver reports whether one authorization can serve several calls of signHash.
func (k *signer) canCarryOver() bool {
	return !k.credential.bindsDigests() || slices.Contains(k.info.Methods, extendMethod)
}

// askForPIN gets the PIN before any work is begun.
func (k *signer) askForPIN() error {
	if !slices.ContainsFunc(k.credential.factors(), func(f factor) bool { return f.kind == pin }) {
		return nil
	}
	_, err := k.pin()
	return err
}

func (k *signer) pin() (string, error) {
	value, err := k.PIN()
	if err != nil {
		return "", err
	}
	return value, device.CheckPIN(value)
}

// authorize gets an authorization for the batch, and for the signatures that are still to come if it can.
func (k *signer) authorize(ctx context.Context, b batch) (authorization, error) {
	if k.refused != nil {
		return authorization{}, k.refused
	}
	count := len(b)
	if k.canCarryOver() {
		count = max(count, min(k.expected, k.credential.perAuthorization()))
	}
	request := fields{"credentialID": k.credential.id, "numSignatures": count}
	if k.credential.bindsDigests() || count == len(b) {
		k.addDigests(request, b)
	}
	if err := k.addFactors(ctx, request); err != nil {
		return authorization{}, err
	}
	var answer grantAnswer
	err := k.call(ctx, authorizeMethod, request, &answer)
	if err == nil && answer.SAD == "" {
		answer, err = k.awaitConfirmation(ctx, answer.Handle)
	}
	return authorization{answer.SAD, count}, k.noteRefusal(err)
}

// noteRefusal makes a refusal final. Services report a wrong PIN under many codes, so any counts as one.
func (k *signer) noteRefusal(err error) error {
	r, ok := errors.AsType[*refusal](err)
	if !ok || r.method == tokenMethod || errors.Is(err, keys.ErrTryLater) || isTokenFault(err, false) || len(k.credential.factors()) == 0 {
		return err
	}
	k.refused = message.Err("csc.not-authorized", err)
	if slices.Contains([]string{"invalid_pin", "invalid_otp", "invalid_authentication_data"}, r.Code) {
		k.refused = message.Err("csc.not-authorized", err, keys.ErrWrongPassword)
	}
	return k.refused
}

func (k *signer) addFactors(ctx context.Context, request fields) error {
	var authData []fields
	for _, f := range k.credential.factors() {
		value, err := k.present(ctx, f)
		switch {
		case err != nil:
			return err
		case !k.v2:
			request[f.id] = value
		case f.kind == outOfBand:
			authData = append(authData, fields{"id": f.id})
		default:
			authData = append(authData, fields{"id": f.id, "value": value})
		}
	}
	if authData != nil {
		request["authData"] = authData
	}
	return nil
}

func (k *signer) present(ctx context.Context, f factor) (string, error) {
	switch {
	case f.kind == outOfBand:
		return "", nil
	case f.kind == pin:
		return k.pin()
	case k.OTP == nil:
		return "", message.Err("csc.otp-needed")
	}
	challenge, err := k.challenge(ctx, f)
	if err != nil {
		return "", err
	}
	otp, err := k.OTP(ctx, challenge)
	switch {
	case err != nil:
		return "", err
	case otp == "":
		return "", message.Err("csc.otp-needed")
	case otp == k.lastOTP: // it would count as a wrong one
		return "", message.Err("csc.otp-used", k.credential.perAuthorization())
	}
	k.lastOTP = otp
	return otp, nil
}

// challenge has the service send a one-time password, or set the question for one.
func (k *signer) challenge(ctx context.Context, f factor) (string, error) {
	var answer struct{ Challenge string }
	var err error
	switch {
	case f.kind != sentOTP:
	case k.v2:
		err = k.call(ctx, "credentials/getChallenge", fields{"credentialID": k.credential.id, "authObjectID": f.id}, &answer)
	default:
		err = k.call(ctx, "credentials/sendOTP", fields{"credentialID": k.credential.id}, &answer)
	}
	return answer.Challenge, err
}

func (k *signer) awaitConfirmation(ctx context.Context, handle string) (answer grantAnswer, err error) {
	if handle == "" {
		return answer, message.Err("csc.bad-answer", authorizeMethod)
	}
	for range maxChecks {
		select {
		case <-time.After(checkInterval):
		case <-ctx.Done():
			return answer, ctx.Err()
		}
		err = k.call(ctx, "credentials/authorizeCheck", fields{"handle": handle}, &answer)
		if err != nil || answer.SAD != "" {
			return answer, err
		}
	}
	return answer, message.Err("csc.not-confirmed", maxChecks*checkInterval)
}

// signUnderEarlier signs under what is left of the last authorization. It reports
// false if there is not enough, or the service no longer honours it.
func (k *signer) signUnderEarlier(ctx context.Context, b batch) (values [][]byte, ok bool, err error) {
	earlier := k.held
	k.held = authorization{}
	if earlier.left < len(b) {
		return nil, false, nil
	}
	if slices.Contains(k.info.Methods, extendMethod) {
		request := fields{"credentialID": k.credential.id, "SAD": earlier.sad}
		k.addDigests(request, b)
		var answer grantAnswer
		err = k.call(ctx, extendMethod, request, &answer)
		earlier.sad = answer.SAD
	}
	if err == nil {
		values, err = k.signUnder(ctx, earlier, b)
	}
	if refusedWith(err, http.StatusBadRequest, http.StatusForbidden) {
		return nil, false, nil
	}
	return values, true, err
}
