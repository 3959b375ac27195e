package csc

import (
	"slices"
	"strings"
)

// factor is something that the user must present for an authorization.
type factor struct {
	id   string
	kind factorKind
}

type factorKind int

const (
	outOfBand factorKind = iota // the service asks the user itself
	pin
	generatedOTP // the user's own device makes it
	sentOTP      // the service sends it, or sets a challenge, when asked to
)

// factors lists what an authorization takes.
func (c *credential) factors() (list []factor) {
	present := func(presence []byte) bool { return strings.Trim(string(presence), `"`) == "true" }
	if c.AuthMode == "explicit" && present(c.PIN.Presence) {
		list = append(list, factor{"PIN", pin})
	}
	if c.AuthMode == "explicit" && present(c.OTP.Presence) {
		list = append(list, factor{"OTP", generatedOTP})
		if c.OTP.Type == "online" {
			list[len(list)-1].kind = sentOTP
		}
	}
	wanted := firstAlternative(c.Auth.Expression)
	for _, o := range c.Auth.Objects {
		if c.Auth.Mode == "explicit" && (len(wanted) == 0 || slices.Contains(wanted, o.ID)) {
			list = append(list, factor{o.ID, o.kind()})
		}
	}
	return list
}

func (o authObject) kind() factorKind {
	switch {
	case o.Type == "ChallengeResponse":
		return sentOTP
	case o.Type != "Password":
		return outOfBand
	case o.Generator != "" || strings.Contains(strings.ToUpper(o.ID), "OTP"):
		return generatedOTP
	}
	return pin
}

// firstAlternative returns the names that satisfy an expression such as
// "PIN AND (OTP OR push)", taking the left side of each OR.
func firstAlternative(expression string) (names []string) {
	depth, skipFrom := 0, -1 // skipFrom is the depth whose other alternatives are being passed over
	for _, word := range strings.Fields(strings.NewReplacer("(", " ( ", ")", " ) ").Replace(expression)) {
		switch {
		case word == "(":
			depth++
		case word == ")":
			if skipFrom == depth {
				skipFrom = -1
			}
			depth--
		case skipFrom >= 0, word == "AND":
		case word == "OR", word == "XOR":
			skipFrom = depth
		default:
			names = append(names, word)
		}
	}
	return names
}
