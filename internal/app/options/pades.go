package options

import (
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
)

type padesFlags struct {
	field, page, box, image, text, font, certify string
	visible, lockAll                             bool
	lock, unlocked, emptyFields                  []string
	reserve                                      int
}

func (s *Sign) registerPAdES(f *pflag.FlagSet) {
	defer Section(f, "PAdES")()
	var p padesFlags
	f.StringVar(&p.field, "field", "", "the `name` of the field to sign, an empty one or a new one")
	f.BoolVar(&p.visible, "visible", false, "show the signer's name and the time on the page")
	f.StringVar(&p.image, "seal-image", "", "show the PNG or JPEG `file` on the page")
	f.StringVar(&p.text, "seal-text", "", `show this `+"`text`"+` on the page; \n starts a new line`)
	f.StringVar(&p.font, "seal-font", "", "the TrueType or OpenType `file` for the text (default a built-in font, or an installed one for Japanese)")
	f.StringVar(&p.page, "page", "", "the seal's page: a `number`, or last (default 1)")
	f.StringVar(&p.box, "box", "", "the seal's `X,Y,WIDTH,HEIGHT` in points from the lower left (default the lower right corner)")
	f.StringVar(&p.certify, "certify", "", "certify, allowing these `changes`: no-changes, form-filling or comments")
	choices(f, "certify", "no-changes", "form-filling", "comments")
	f.StringArrayVar(&p.lock, "lock", nil, "lock this form `field`")
	f.BoolVar(&p.lockAll, "lock-all", false, "lock every form field")
	f.StringArrayVar(&p.unlocked, "lock-except", nil, "lock every form field but this `field`")
	f.StringArrayVar(&p.emptyFields, "add-field", nil, "add an empty field for a later signer, as `NAME[:PAGE:X,Y,WIDTH,HEIGHT]`")
	f.IntVar(&p.reserve, "reserve", 0, "keep room for a time-stamp of this many `bytes`, with --prepare but no --tsa")
	s.formats = append(s.formats, func(options *longsig.SignOptions, files Loader) (err error) {
		sealed := p.visible || p.image+p.text+p.font+p.page+p.box != ""
		if !anyGiven(f, "PAdES") {
			return nil
		}
		if p.field != "" {
			if options.ID != "" {
				return message.Err("options.field-and-id", named("field"), named("id"))
			}
			options.ID = p.field
		}
		options.PAdES, err = p.options()
		if err == nil && sealed {
			options.PAdES.Seal, err = p.seal(files)
		}
		return err
	})
}

func (p *padesFlags) options() (*longsig.PAdESOptions, error) {
	o := &longsig.PAdESOptions{Reserve: p.reserve}
	switch strings.ToLower(p.certify) {
	case "":
	case "no-changes", "1":
		o.Certify = longsig.CertifyNoChanges
	case "form-filling", "2":
		o.Certify = longsig.CertifyFormFilling
	case "comments", "3":
		o.Certify = longsig.CertifyComments
	default:
		return nil, message.Err("options.certify", named("certify"), p.certify)
	}
	except := p.lockAll || p.unlocked != nil
	switch {
	case except && p.lock != nil:
		return nil, message.Err("options.locks", named("lock"), named("lock-all"), named("lock-except"))
	case except:
		o.Lock = &longsig.FieldLock{Fields: p.unlocked, Except: true}
	case p.lock != nil:
		o.Lock = &longsig.FieldLock{Fields: p.lock}
	}
	for _, spec := range p.emptyFields {
		name, place, _ := strings.Cut(spec, ":")
		page, rectangle, _ := strings.Cut(place, ":")
		box, err := parsePageBox(page, rectangle)
		if err == nil && place != "" && rectangle == "" {
			err = message.Err("options.field-form")
		}
		if err != nil {
			return nil, message.Err("options.in-value", named("add-field"), spec, err)
		}
		o.EmptyFields = append(o.EmptyFields, longsig.SignatureField{Name: name, Box: box})
	}
	return o, nil
}

func (p *padesFlags) seal(files Loader) (seal *longsig.Seal, err error) {
	seal = &longsig.Seal{Text: strings.ReplaceAll(p.text, `\n`, "\n")}
	seal.Box, err = parsePageBox(p.page, p.box)
	if err != nil {
		return nil, err
	}
	seal.Image, err = readSealFile(p.image, files)
	if err != nil {
		return nil, err
	}
	seal.Font, err = readSealFile(p.font, files)
	return seal, err
}

func readSealFile(path string, files Loader) ([]byte, error) {
	if path == "" {
		return nil, nil
	}
	data, err := files.Load(path)
	if err == nil && len(data) == 0 {
		err = message.Err("options.empty-file", path)
	}
	return data, err
}

// parsePageBox reads a page and a rectangle, either of which may be empty.
func parsePageBox(page, rectangle string) (box longsig.PageBox, err error) {
	if page == "last" {
		box.Page = -1
	} else if box.Page, err = strconv.Atoi(page); page != "" && (err != nil || box.Page == 0) {
		return box, message.Err("options.page", page)
	}
	if rectangle == "" {
		return box, nil
	}
	parts, into := strings.Split(rectangle, ","), []*float64{&box.X, &box.Y, &box.Width, &box.Height}
	ok := len(parts) == len(into)
	for i := 0; ok && i < len(parts); i++ {
		*into[i], err = strconv.ParseFloat(strings.TrimSpace(parts[i]), 64)
		ok = err == nil
	}
	if !ok || !(box.Width > 0 && box.Height > 0) {
		return box, message.Err("options.box", rectangle)
	}
	return box, nil
}
