package server

import (
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/longsig/longsig/report"
)

// preferred returns the offer that an Accept header ranks highest, or else the
// first. A language counts whatever its region.
func preferred(header string, offers ...string) string {
	best, bestWeight := offers[0], 0.0
	for item := range strings.SplitSeq(strings.ToLower(header), ",") {
		name, parameters, _ := strings.Cut(item, ";")
		name, _, _ = strings.Cut(strings.TrimSpace(name), "-")
		weight := 1.0
		if _, q, ok := strings.Cut(parameters, "q="); ok {
			weight, _ = strconv.ParseFloat(strings.TrimSpace(q), 64)
		}
		if name == "*" || name == "*/*" {
			name = offers[0]
		}
		if weight > bestWeight && slices.Contains(offers, name) {
			best, bestWeight = name, weight
		}
	}
	return best
}

func languageOf(r *http.Request) report.Language {
	return report.Language(preferred(r.URL.Query().Get("lang")+","+r.Header.Get("Accept-Language"), "en", "ja"))
}

func (c *call) pick(en, ja string) string {
	if c.lang == report.Japanese {
		return ja
	}
	return en
}

// wantsHTML is true only for a client that does not take JSON at all. Java's
// HttpURLConnection asks for text/html first, and then for anything.
func (c *call) wantsHTML() bool {
	accept := c.r.Header.Get("Accept")
	return !strings.Contains(accept, "*/*") && preferred(accept, jsonType, "text/html") == "text/html"
}
