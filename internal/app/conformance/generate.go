package conformance

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/longsig/longsig/internal/base/message"
)

// Counts says how much a suite holds.
type Counts struct{ Offline, Online int }

// Generate writes the suite for some formats, or all, into a new or empty folder.
func Generate(ctx context.Context, dir string, formats []string) (n Counts, err error) {
	formats, err = chooseFormats(formats)
	if err != nil {
		return n, err
	}
	entries, err := os.ReadDir(dir)
	if len(entries) > 0 {
		return n, message.Err("conformance.folder-not-empty", dir)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return n, err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	group.Go(func() (err error) {
		n.Online, err = keepOnlineCases(ctx, dir, formats)
		return err
	})
	old, modern := sync.OnceValue(func() *anchors { return newAnchors(ofTheReport) }), newAnchors(ofToday)
	for _, format := range formats {
		for _, s := range situations(format) {
			n.Offline++
			group.Go(func() error {
				if err := ctx.Err(); err != nil {
					return err
				}
				roots := modern
				if inReport(format) {
					roots = old()
				}
				return newScene(format, s, roots).build().write(filepath.Join(dir, format, s.number))
			})
		}
	}
	err = group.Wait()
	return n, err
}

func (sc *scene) build() *folder {
	sc.item = Item{
		Name: sc.name, Expect: sc.expect(), Reason: sc.reason, Level: string(sc.form), Timestamps: sc.timestamps(),
		At: validationTime.Format(time.RFC3339),
	}
	write := map[string]func() []byte{formatCAdES: sc.cades, formatXAdES: sc.xades, formatPAdES: sc.pades, formatJAdES: sc.jades}[sc.format]
	sc.addSigned(sc.format, write())
	if sc.format != formatPAdES {
		sc.addDocument(sc.document(), sc.detached())
	}
	sc.addOutsideData()
	sc.setArgs(sc.profile(), "--offline")
	return sc.folder
}

// profile is the one under which the item is verified. ECOM's has no rules for
// the later formats, which need one only to make a forged token count against its signature.
func (sc *scene) profile() string {
	switch {
	case inReport(sc.format):
		return ecomProfile
	case sc.forged == tokenValue, sc.forged == tokenDigest:
		return "jahis-3"
	}
	return ""
}
