package certpath

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// demand says what revocation data must show.
type demand struct {
	at    time.Time
	grace time.Duration
	check Check
}

type standing int

const (
	lacks standing = iota // no usable data
	good
	held
	withdrawn // revoked
)

// status is what is known about one certificate on one path.
type status struct {
	standing standing
	// revocation is set if the certificate is on hold, or was revoked at any time.
	revocation *pkix.Revocation
	evidence   []*evidence
	support

	// With lacks: the kind of data that is missing, and the nearest miss.
	missing Check
	miss    miss
}

// miss is the reason why some evidence does not count.
type miss struct {
	nearness nearness
	evidence *evidence
	why      phrase // continues a sentence that starts with the evidence's name
}

// nearness ranks misses by how much they tell the user.
type nearness int

const (
	noMiss nearness = iota
	irrelevant
	untimely
	inauthentic
	issuerUnchecked
	partial
	premature
	retired
	outlived
)

func (s *status) note(n nearness, e *evidence, why phrase) {
	if n > s.miss.nearness || n == s.miss.nearness && e.thisUpdate.After(s.miss.evidence.thisUpdate) {
		s.miss = miss{n, e, why}
	}
}

func (s *status) rely(e *evidence) {
	s.evidence = append(s.evidence, e)
	s.add(e.authority.support)
}

// establish finds the status of p[0], whose issuers have theirs already, and
// fetches data if what is at hand is too little.
func (j *judge) establish(p path, want demand) *status {
	j.pending = append(j.pending, p[0].cert)
	defer func() { j.pending = j.pending[:len(j.pending)-1] }()

	s := j.weigh(p, want)
	for _, source := range [...]source{ocspSource, crlSource} {
		if j.online && s.needs(source, want.check) && j.fetchStatus(source, p, want) {
			s = j.weigh(p, want)
		}
	}
	return s
}

// needs reports whether data from a source could change the standing for the better.
func (s *status) needs(from source, check Check) bool {
	if s.standing == lacks {
		check = s.missing
	} else if s.standing != held {
		return false
	}
	return check == CheckEither || check == CheckBoth || check == CheckOCSP && from == ocspSource || check == CheckCRL && from == crlSource
}

// weigh decides from the data at hand. Signatures are checked only on
// evidence that would decide, so a long history of CRLs costs little.
func (j *judge) weigh(p path, want demand) *status {
	all := j.gather(p)
	s := new(status)
	if e := j.firstAuthentic(p, all, (*evidence).showsRevocation, byRevocationTime); e != nil {
		s.revocation = e.revocation
		if !e.revocation.Since().After(want.at) {
			s.standing = withdrawn
			s.rely(e)
			return s
		}
	}
	if j.weighHold(p, all, want, s); s.standing == held {
		return s
	}
	// Such an entry is most likely a revocation, which older data must not outvote.
	if e := j.firstAuthentic(p, all, func(e *evidence) bool { return e.illegible }, newestFirst); e != nil && want.check != CheckNone {
		s.missing = want.check
		s.note(irrelevant, e, e.unfit)
		return s
	}
	slices.SortStableFunc(all, j.byPreference)
	if want.check != CheckBoth {
		if s.missing = want.check; want.check == CheckNone || j.cover(p, all, want, s) {
			s.standing = good
		}
		return s
	}
	hasOCSP := j.cover(p, all, demand{want.at, want.grace, CheckOCSP}, s)
	if hasOCSP {
		s.miss = miss{}
	}
	switch hasCRL := j.cover(p, all, demand{want.at, want.grace, CheckCRL}, s); {
	case hasOCSP && hasCRL:
		s.standing = good
	case hasOCSP:
		s.missing = CheckCRL
	case hasCRL:
		s.missing = CheckOCSP
	default:
		s.missing = CheckBoth
	}
	return s
}

func byRevocationTime(a, b *evidence) int {
	return a.revocation.Since().Compare(b.revocation.Since())
}

// newestFirst tells two CRLs of one second apart by their numbers.
func newestFirst(a, b *evidence) int {
	if order := b.thisUpdate.Compare(a.thisUpdate); order != 0 || a.response != nil || b.response != nil {
		return order
	}
	x, y := a.crls[len(a.crls)-1], b.crls[len(b.crls)-1]
	if x.Number == nil || y.Number == nil || !x.Issuer.Equal(y.Issuer) || !bytes.Equal(x.Scope.Raw, y.Scope.Raw) {
		return 0
	}
	return y.Number.Cmp(x.Number)
}

// byPreference puts first what is already proven, and then OCSP, which is small.
func (j *judge) byPreference(a, b *evidence) int {
	return cmp.Or(j.existed(a.object()).Compare(j.existed(b.object())), trueFirst(a.response != nil, b.response != nil))
}

// firstAuthentic finds bad news. That need only come from the right issuer: it
// is believed however old it is, and however its protection has aged.
func (j *judge) firstAuthentic(p path, all []*evidence, match func(*evidence) bool, order func(a, b *evidence) int) *evidence {
	var matching []*evidence
	for _, e := range all {
		if match(e) {
			matching = append(matching, e)
		}
	}
	slices.SortStableFunc(matching, order)
	for _, e := range matching {
		if j.examine(p, e).authentic() {
			return e
		}
	}
	return nil
}

// weighHold looks for a hold that began by the time in question. Only data
// from between the hold and that time lifts it: a release carries no date, so
// anything later leaves open whether the hold was still in force.
func (j *judge) weighHold(p path, all []*evidence, want demand, s *status) {
	hold := j.firstAuthentic(p, all, func(e *evidence) bool {
		return e.showsHold() && !e.revocation.Since().After(want.at)
	}, newestFirst)
	if hold == nil {
		return
	}
	liftedBy := want.at
	if !want.at.Before(j.Now) { // data fetched for the present is dated a little after it
		liftedBy = j.Now.Add(clockSkew)
	}
	const holdFlag pkix.Reasons = 1 << 6
	for _, e := range all {
		between := newestFirst(e, hold) < 0 && !e.thisUpdate.After(liftedBy)
		if between && e.reasons&holdFlag != 0 && e.vouchesUntil(want.at) && j.examine(p, e).sound() {
			s.add(e.authority.support)
			return
		}
	}
	if s.standing = held; s.revocation == nil {
		s.revocation = hold.revocation
	}
	s.rely(hold)
}

// cover gathers evidence until it vouches for all reasons (RFC 5280 6.3.3 (e), (l)).
func (j *judge) cover(p path, all []*evidence, want demand, s *status) bool {
	var covered pkix.Reasons
	var chosen []*evidence
	for _, e := range all {
		wrongKind := want.check == CheckCRL && e.response != nil || want.check == CheckOCSP && e.response == nil
		if wrongKind || e.reasons != 0 && e.reasons&^covered == 0 || !j.counts(p, e, want, s) {
			continue
		}
		if e.reasons == pkix.AllReasons {
			chosen = nil
		}
		chosen = append(chosen, e)
		if covered |= e.reasons; covered == pkix.AllReasons {
			for _, e := range chosen {
				s.rely(e)
			}
			return true
		}
		s.note(partial, e, say("covers only some reasons for revocation", "は一部の失効理由しか対象としていません"))
	}
	return false
}

// counts reports whether e shows that the certificate was good, and notes in s why not.
func (j *judge) counts(p path, e *evidence, want demand, s *status) bool {
	switch cert := p[0].cert; {
	case e.reasons == 0:
		s.note(irrelevant, e, e.unfit)
	case !e.vouchesUntil(want.at):
		if a := j.examine(p, e); !a.authentic() {
			s.note(a.nearness, e, a.why)
		} else {
			s.note(irrelevant, e, say("shows a hold that was lifted later", "は後に解除された一時停止を示しています"))
		}
	case !e.covers(cert):
		s.note(untimely, e, say("was issued after the certificate expired, and does not declare that it still covers it",
			"は証明書の有効期限後に発行されており、期限切れの証明書も対象とするとは宣言していません"))
	case e.currentUntil().Before(want.at) && !e.thisUpdate.After(want.at):
		s.note(untimely, e, say("was current only until %v", "が有効だったのは %v までです", e.currentUntil()))
	case !j.examine(p, e).sound():
		s.note(e.authority.nearness, e, e.authority.why)
	case want.grace > 0 && e.thisUpdate.Before(want.at.Add(want.grace)):
		s.note(premature, e, say("was issued before the grace period ended", "は猶予期間が終わる前に発行されています"))
	default:
		return true
	}
	return false
}

// explainLack words a status without usable data.
func (j *judge) explainLack(cert *pkix.Certificate, want demand, s *status) issue {
	who, cause := j.describe(cert), s.cause()
	due := want.at.Add(want.grace)
	switch n := s.miss.nearness; {
	case n == outlived:
		return raise(RevocationDataExpired, who, cause)
	case n == retired:
		return raise(RevocationAlgorithmRetired, who, cause)
	case n == premature, want.grace > 0 && due.After(j.Now):
		return raise(TooEarly, who, due, cause, j.retryAt(want, s), j.statusRemedy(cert, s.missing))
	}
	return raise(NoRevocationData, who, want.at, cause, j.statusRemedy(cert, s.missing))
}

func (s *status) cause() phrase {
	if s.miss.evidence != nil {
		return say("%v %v", "%v%v", s.miss.evidence.name(), s.miss.why)
	}
	return func() message.Text {
		return message.Pair("no %v about it is at hand", "これについての%vがありません", wantedData(s.missing))
	}
}

// retryAt is when data that meets the demand can be expected. An issuer whose
// data came too early is taken to keep to its rhythm; a responder, to answer afresh.
func (j *judge) retryAt(want demand, s *status) time.Time {
	due := want.at.Add(want.grace)
	if e := s.miss.evidence; s.miss.nearness == premature && (e.response == nil || !due.After(j.Now)) {
		if step := e.currentUntil().Sub(e.thisUpdate); step > 0 {
			due = due.Add((step - due.Sub(e.thisUpdate)%step) % step)
		}
	}
	return latest(due, j.Now)
}
