package profile

import "github.com/longsig/longsig/internal/base/finding"

// Each message starts with the profile, the element and the table.
var (
	missing     = finding.Violation("profile-element-missing")
	present     = finding.Violation("profile-element-forbidden")
	repeated    = finding.Violation("profile-element-repeated")
	wrongValue  = finding.Violation("profile-element-value")
	ruleBroken  = finding.Violation("profile-rule-broken")
	wrongFormat = finding.Violation("profile-format")

	byAgreement    = finding.Warning("profile-needs-agreement")
	adviceIgnored  = finding.Warning("profile-advice")
	nothingToCheck = finding.Warning("profile-not-applied")
)
