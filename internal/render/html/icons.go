package html

import (
	"cmp"

	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"
)

// patterns defines the hatching that the style sheet gives to gaps.
var patterns = g.Raw(`<svg class="patterns" aria-hidden="true">` +
	`<pattern id="hatch" width="7" height="7" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">` +
	`<rect width="7" height="7" fill="#fff"/><rect width="3" height="7" fill="#b3261e"/></pattern></svg>`)

var icons = map[string]g.Node{
	valid:   g.Raw(`<circle cx="12" cy="12" r="11"/><path class="sign" d="m7 12.5 3.5 3.5 6.5-7.5"/>`),
	invalid: g.Raw(`<path d="M7.5 1h9L23 7.5v9L16.5 23h-9L1 16.5v-9z"/><path class="sign" d="m8 8 8 8m0-8-8 8"/>`),
	unknown: g.Raw(`<path d="M12 1l12 21H0z"/><path class="sign" d="M12 9v5m0 4v.1"/>`),
	unread:  g.Raw(`<rect x="2" y="2" width="20" height="20" rx="3"/><path class="sign" d="M7 12h10"/>`),
}

// Icon is the shape of a class of verdict: "valid", "invalid", "unknown" or "unread".
func Icon(class string) g.Node {
	return drawing(h.Class("icon"), g.Attr("viewBox", "0 0 24 24"), cmp.Or(icons[class], icons[unread]))
}

// shapes has each kind of mark in a picture, drawn about the origin.
var shapes = map[string]g.Node{
	"stamp":   g.Raw(`<path class="stamp" d="M0-8 8 0 0 8-8 0z"/>`),
	"unsound": g.Raw(`<path class="unsound" d="M0-8 8 0 0 8-8 0z"/><path class="slash" d="M-7 7 7-7"/>`),
	"status":  g.Raw(`<path class="status" d="M0 7l5 8h-10z"/>`),
	"revoked": g.Raw(`<path class="revoked" d="m-6-6 12 12m0-12-12 12"/>`),
}

// drawing is hidden from screen readers, since the text beside it says the same.
func drawing(children ...g.Node) g.Node { return h.SVG(h.Aria("hidden", "true"), g.Group(children)) }
