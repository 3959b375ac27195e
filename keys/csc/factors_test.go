package csc

import (
	"strings"
	"testing"
)

func TestTheFirstAlternativeOfAnExpressionIsTaken(t *testing.T) {
	for expression, want := range map[string]string{
		"":                           "",
		"PIN AND OTP":                "PIN OTP",
		"PIN AND OTP OR push AND id": "PIN OTP",
		"(PIN XOR (a OR b)) AND OTP": "PIN OTP",
		"PIN AND (sms OR push)":      "PIN sms",
	} {
		got := strings.Join(firstAlternative(expression), " ")
		if got != want {
			t.Errorf("%s: got %q", expression, got)
		}
	}
}
