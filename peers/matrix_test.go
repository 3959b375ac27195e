// Package peers_test holds longsig against other implementations, which it
// treats as black boxes. docs/interoperability.md shows the results.
package peers_test

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// party signs, extends and verifies: longsig, or a peer.
type party interface {
	sign(job) error
	extend(job) error
	// verify returns the party's name for the level, if it has one.
	verify(job, occasion) (string, error)
}

// job is one step on one file.
type job struct {
	*world
	form
	level            level
	in, out, content string
}

func (j job) keyFile(extension string) string { return j.path(cmp.Or(j.key, "p256") + extension) }

func (j job) authority() string {
	if j.level == LTA2 {
		return j.second.URL
	}
	return j.first.URL
}

// actor is a peer at work.
type actor struct {
	peer
	party
}

var longsigActor = actor{us, ours{}}

// occasion is the latest at which the level should be enough, for a party that understands it.
func (a actor) occasion(f form, l level) occasion {
	switch {
	case l < LT || !slices.Contains(a.archives, f.format):
		return today
	case l < LTA2:
		return signerExpired
	}
	return authorityExpired
}

// file is a signed file, or why there is none.
type file struct {
	path string
	err  error
}

// folder holds the document of one form, and the files made of it.
type folder struct {
	*world
	form
	document string
}

func (w *world) newFolder(f form, name ...string) folder {
	dir := w.path(strings.ReplaceAll(strings.Join(append(name, f.format, f.title()), "-"), " ", "_"))
	if err := os.Mkdir(dir, 0o700); err != nil {
		panic(err)
	}
	document := filepath.Join(dir, documents[f.format].name)
	text := documents[f.format].text
	if f.noLang {
		text = strings.Replace(text, ` xml:lang="ja"`, "", 1)
	}
	save(document, []byte(text))
	return folder{w, f, document}
}

func (d folder) job(l level, in, out string) job {
	j := job{world: d.world, form: d.form, level: l, in: in, out: filepath.Join(filepath.Dir(d.document), out+"-"+l.String())}
	if d.packaging == "detached" && in != d.document {
		j.content = d.document
	}
	return j
}

func (d folder) sign(a actor, l level) file {
	j := d.job(l, d.document, "signed")
	return file{j.out, blame(a.name+" signs", a.sign(j))}
}

func (d folder) extend(a actor, f file, l level, name string) file {
	if f.err != nil {
		return f
	}
	j := d.job(l, f.path, name)
	return file{j.out, blame(a.name+" extends", a.extend(j))}
}

// signAll has a party write each level on its own: by signing where it can, and else by extending.
func (d folder) signAll(a actor) map[level]file {
	files, last := map[level]file{}, file{}
	for _, l := range d.ladder() {
		if l == LTA2 || a.name == xades4jName && l > C {
			last = d.extend(a, last, l, "signed")
		} else {
			last = d.sign(a, l)
		}
		files[l] = last
	}
	return files
}

// judge has each party verify a file.
func (d folder) judge(f file, l level, judges ...actor) (c cell) {
	if f.err != nil {
		return cell{err: f.err}
	}
	for _, a := range judges {
		found, err := a.verify(d.job(l, f.path, ""), a.occasion(d.form, l))
		if err == nil && a.levelName != nil && found != a.levelName(d.form, l) {
			if d.outside && a.name == dssName {
				c.foundAs = strings.TrimPrefix(found, d.format+"-")
			} else {
				err = fmt.Errorf("found level %s", found)
			}
		}
		if err != nil {
			return cell{err: blame(a.name+" verifies", err)}
		}
	}
	return c
}

func blame(step string, err error) error {
	if err != nil {
		err = fmt.Errorf("%s: %w", step, err)
	}
	return err
}

// cell is a pass, unless it has an error.
type cell struct {
	err error
	// foundAs is DSS's name for the level of a form outside the baseline.
	foundAs string
}

// The tables of the matrix.
const (
	theyVerify = "They verify ours"
	theyExtend = "They extend and renew ours"
	weVerify   = "We verify theirs"
	weExtend   = "We extend and renew theirs"
)

type row struct {
	table, peer string
	form
	cells map[level]cell
}

// onOurs has a peer verify each level that we write, and raise each to the next.
func onOurs(w *world, them actor, f form) []row {
	d := w.newFolder(f, them.name, "ours")
	files := d.signAll(longsigActor)
	verified, extended := row{theyVerify, them.name, f, map[level]cell{}}, row{theyExtend, them.name, f, map[level]cell{}}
	for i, l := range f.ladder() {
		verified.cells[l] = d.judge(files[l], l, longsigActor, them)
		if i > 0 && slices.Contains(them.extends[f.format], l) {
			extended.cells[l] = d.judge(d.extend(them, files[f.ladder()[i-1]], l, "extended"), l, longsigActor, them)
		}
	}
	return []row{verified, extended}
}

// onTheirs does the reverse. Above the peer's highest level, we go on from our own result.
func onTheirs(w *world, them actor, f form) []row {
	d := w.newFolder(f, them.name, "theirs")
	files := d.signAll(them)
	verified, extended := row{weVerify, them.name, f, map[level]cell{}}, row{weExtend, them.name, f, map[level]cell{}}
	var last file
	for _, l := range allLevels {
		theirs, written := files[l]
		if l > B && (written || slices.Contains(baselineLevels, l)) {
			last = d.extend(longsigActor, last, l, "extended")
			extended.cells[l] = d.judge(last, l, longsigActor, them)
		}
		if written {
			verified.cells[l], last = d.judge(theirs, l, longsigActor), theirs
		}
	}
	return []row{verified, extended}
}

func TestMatrix(t *testing.T) {
	w := newWorld(t)
	rows := make([][]row, len(peers))
	complete := make([]bool, len(peers))
	t.Cleanup(func() {
		if !t.Failed() && !slices.Contains(complete, false) {
			checkMatrixPage(t, slices.Concat(rows...))
		}
	})
	for i, p := range peers {
		t.Run(p.name, func(t *testing.T) {
			t.Parallel()
			them, left := actor{p, p.start(t, w)}, 0
			play := func(whose string, f form, game func(*world, actor, form) []row) {
				left++
				t.Run(whose+" "+f.format+" "+f.title(), func(t *testing.T) {
					played := game(w, them, f)
					demandCauses(t, played)
					rows[i] = append(rows[i], played...)
					left--
				})
			}
			for _, f := range p.given() {
				play("ours", f, onOurs)
			}
			for _, f := range p.writes {
				play("theirs", f, onTheirs)
			}
			t.Run("controls", func(t *testing.T) { controls(t, w, them) })
			switch p.name {
			case pyHankoName:
				t.Run("own files", func(t *testing.T) { pyHankoRefusesItsOwn(t, w, them) })
			case dssName:
				t.Run("two renewals", func(t *testing.T) { twoRenewals(t, w, them) })
				t.Run("ECOM", func(t *testing.T) { checkOpinionsPage(t, secondOpinion(t, w, them.party.(driver).process)) })
			}
			complete[i] = left == 0
		})
	}
}

// controls shows that a pass means something: a peer refuses an altered
// document, and an archive that was not renewed in time.
func controls(t *testing.T, w *world, them actor) {
	for _, format := range them.reads {
		f := form{format: format, packaging: "detached", levels: []level{B, LTA}}
		if them.name == xades4jName {
			f.always = "--legacy-forms"
		}
		if format == "XAdES" || format == "PAdES" {
			f.packaging = "enveloped"
		}
		if them.only != nil {
			f = ourForms[slices.IndexFunc(ourForms, func(f form) bool { return f.title() == them.only[0] })]
		}
		d := w.newFolder(f, them.name, "control")
		files := d.signAll(longsigActor)
		judges := []actor{them, longsigActor}
		for _, a := range judges {
			if c := d.judge(files[B], B, a); c.err != nil {
				t.Fatal(c.err)
			}
			if slices.Contains(a.archives, format) && d.judge(files[LTA], LTA2, a).err == nil {
				t.Errorf("%s passes %s whose only authority has expired", a.name, format)
			}
		}
		for _, path := range []string{d.document, files[B].path} {
			save(path, []byte(strings.Replace(string(must(os.ReadFile(path))), "five", "nine", 1)))
		}
		for _, a := range judges {
			if d.judge(files[B], B, a).err == nil {
				t.Errorf("%s passes altered %s", a.name, format)
			}
		}
	}
}

// twoRenewals goes a generation beyond the matrix, with the parties taking turns too.
func twoRenewals(t *testing.T, w *world, them actor) {
	for _, f := range ourForms {
		if f.name != "" || f.packaging == "detached" {
			continue
		}
		d := w.newFolder(f, them.name, "twice")
		archived := d.sign(longsigActor, LTA)
		for _, order := range [][2]actor{{longsigActor, longsigActor}, {longsigActor, them}, {them, longsigActor}} {
			renewed := d.extend(order[1], d.extend(order[0], archived, LTA2, "once"), LTA2, "twice")
			if c := d.judge(renewed, LTA2, longsigActor, them); c.err != nil {
				t.Errorf("%s %s, renewed by %s and then %s: %v", f.format, f.title(), order[0].name, order[1].name, c.err)
			}
		}
	}
}

// pyHankoRefusesItsOwn backs the two causes that say so.
func pyHankoRefusesItsOwn(t *testing.T, w *world, them actor) {
	f := form{format: "PAdES", packaging: "enveloped", name: "RSA", key: "rsa"}
	d := w.newFolder(f, them.name, "own")
	for _, l := range []level{LT, LTA} {
		c := d.judge(d.sign(them, l), l, them)
		if c.err == nil || findCause(causes, row{peer: them.name, form: f}.cellName(l), c.err.Error()) < 0 {
			t.Errorf("at level %v: %v", l, c.err)
		}
	}
}
