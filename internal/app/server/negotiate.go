package server

import (
	"net/http"
	"strings"
	"sync"

	"golang.org/x/text/language"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/render/html"
)

var languageMatcher = sync.OnceValue(func() language.Matcher {
	var tags []language.Tag
	for _, name := range message.Languages() {
		tags = append(tags, language.Make(name))
	}
	return language.NewMatcher(tags)
})

// readerOf says in which language, and with which remedies, a request is answered.
func readerOf(r *http.Request) message.Reader {
	_, i := language.MatchStrings(languageMatcher(), r.URL.Query().Get("lang"), r.Header.Get("Accept-Language"))
	reader := message.Reader{Language: message.Languages()[i], Face: message.API}
	accept := r.Header.Get("Accept")
	if acceptsOnlyHTML(accept) {
		return html.NewReader(reader.Language).Reader
	}
	return reader
}

// acceptsOnlyHTML is false for a client that takes JSON at all. Java's
// HttpURLConnection asks for text/html first, and then for anything.
func acceptsOnlyHTML(accept string) bool {
	accept = strings.ToLower(accept)
	return strings.Contains(accept, "text/html") && !strings.Contains(accept, "*/*") && !strings.Contains(accept, jsonType)
}

func (c *call) wantsHTML() bool { return c.reader.Face == message.Page }
