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
	// tokenTime is the Question's, for its own certificate.
	tokenTime time.Time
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
	// demanded says that the lack of data would have mattered.
	demanded bool

	// With good: how recent that is, and what speaks against it.
	age
	closed     bool      // revocation is an authority's closing in good order
	liftedHold *evidence // a hold that ended at an unknown time before liftedBy
	liftedBy   time.Time

	// With lacks: the kind of data that is missing, and the nearest miss.
	missing Check
	miss    miss
}

// miss is the reason why some evidence does not count.
type miss struct {
	nearness nearness
	evidence *evidence
	why      message.Text // continues a sentence that starts with the evidence's name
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
	tooOld
	premature
	retired
	outlived
)

func (s *status) note(n nearness, e *evidence, why message.Text) {
	if n > s.miss.nearness || n == s.miss.nearness && e.thisUpdate.After(s.miss.evidence.thisUpdate) {
		s.miss = miss{n, e, why}
	}
}

// revokedBy reports whether the certificate was revoked or on hold by a time.
func (s *status) revokedBy(t time.Time) bool {
	return s.revocation != nil && !s.revocation.Since().After(t)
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
	setClosuresAside(all, want)
	s := &status{demanded: want.check != CheckNone}
	e := j.firstAuthentic(p, all, (*evidence).showsRevocation, byRevocationTime)
	if e != nil {
		s.revocation = e.revocation
		if !e.revocation.Since().After(want.at) {
			s.standing = withdrawn
			s.rely(e)
			return s
		}
	}
	j.weighHold(p, all, want, s)
	if s.standing == held {
		return s
	}
	// Such an entry is most likely a revocation, which older data must not outvote.
	e = j.firstAuthentic(p, all, func(e *evidence) bool { return e.illegible }, newestFirst)
	if e != nil && want.check != CheckNone {
		s.missing = want.check
		s.note(irrelevant, e, e.unfit)
		return s
	}
	slices.SortStableFunc(all, j.byPreference)
	j.weighGoodNews(p, all, want, s)
	if s.standing == good && s.demanded {
		j.weighAge(p, all, want, s)
	}
	j.weighClosure(p, all, s)
	return s
}

// weighGoodNews looks for the kinds of data that are demanded.
func (j *judge) weighGoodNews(p path, all []*evidence, want demand, s *status) {
	if want.check != CheckBoth {
		s.missing = want.check
		if want.check == CheckNone || j.cover(p, all, want, s, nil) {
			s.standing = good
		}
		return
	}
	want.check = CheckOCSP
	hasOCSP := j.cover(p, all, want, s, nil)
	if hasOCSP {
		s.miss = miss{}
	}
	want.check = CheckCRL
	hasCRL := j.cover(p, all, want, s, nil)
	switch {
	case hasOCSP && hasCRL:
		s.standing = good
	case hasOCSP:
		s.missing = CheckCRL
	case hasCRL:
		s.missing = CheckOCSP
	default:
		s.missing = CheckBoth
	}
}

func byRevocationTime(a, b *evidence) int {
	return a.revocation.Since().Compare(b.revocation.Since())
}

// newestFirst tells two CRLs of one second apart by their numbers.
func newestFirst(a, b *evidence) int {
	order := b.thisUpdate.Compare(a.thisUpdate)
	if order != 0 || a.response != nil || b.response != nil {
		return order
	}
	x, y := a.crls[len(a.crls)-1], b.crls[len(b.crls)-1]
	if x.Number == nil || y.Number == nil || !x.Issuer.Equal(y.Issuer) || !bytes.Equal(x.Scope.Raw, y.Scope.Raw) {
		return 0
	}
	return y.Number.Cmp(x.Number)
}

// byPreference puts first what is already proven, then what was at hand, and then OCSP, which is small.
func (j *judge) byPreference(a, b *evidence) int {
	return cmp.Or(
		j.existed(a.object()).Compare(j.existed(b.object())),
		trueFirst(!j.justFetched(a.object()), !j.justFetched(b.object())),
		trueFirst(a.response != nil, b.response != nil))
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

// cover gathers evidence until it vouches for all reasons (RFC 5280 6.3.3 (e), (l)).
// If match is set, it chooses among the evidence.
func (j *judge) cover(p path, all []*evidence, want demand, s *status, match func(*evidence) bool) bool {
	var covered pkix.Reasons
	var chosen []*evidence
	for _, e := range all {
		wrongKind := want.check == CheckCRL && e.response != nil || want.check == CheckOCSP && e.response == nil
		if wrongKind || e.reasons != 0 && e.reasons&^covered == 0 || !j.counts(p, e, want, s) || match != nil && !match(e) {
			continue
		}
		if e.reasons == pkix.AllReasons {
			chosen = nil
		}
		chosen = append(chosen, e)
		covered |= e.reasons
		if covered == pkix.AllReasons {
			for _, e := range chosen {
				s.rely(e)
			}
			return true
		}
		s.note(partial, e, message.New("status.some-reasons"))
	}
	return false
}

// counts reports whether e shows that the certificate was good, and notes in s why not.
func (j *judge) counts(p path, e *evidence, want demand, s *status) bool {
	cert := p[0].cert
	switch {
	case e.reasons == 0:
		s.note(irrelevant, e, e.unfit)
	case !e.vouchesUntil(want.at):
		a := j.examine(p, e)
		if !a.authentic() {
			s.note(a.nearness, e, a.why)
		} else {
			s.note(irrelevant, e, message.New("status.hold-lifted"))
		}
	case !e.covers(cert):
		s.note(untimely, e, message.New("status.after-expiry"))
	case e.currentUntil().Before(want.at) && !e.thisUpdate.After(want.at):
		s.note(untimely, e, message.New("status.lapsed", e.currentUntil()))
	case !j.examine(p, e).sound():
		s.note(e.authority.nearness, e, e.authority.why)
	case j.MaxStatusAge > 0 && want.at.Sub(e.thisUpdate) > j.MaxStatusAge:
		s.note(tooOld, e, message.New("status.too-old", interval(want.at.Sub(e.thisUpdate))))
	case want.grace > 0 && e.thisUpdate.Before(want.at.Add(want.grace)):
		s.note(premature, e, message.New("status.within-grace"))
	default:
		return true
	}
	return false
}

// explainLack words a status without usable data.
func (j *judge) explainLack(cert *pkix.Certificate, want demand, s *status) issue {
	who, cause := j.describe(cert), s.cause()
	due := want.at.Add(want.grace)
	n := s.miss.nearness
	switch {
	case n == outlived && j.Now.After(cert.NotAfter): // until then its issuer can still be asked
		return raise(RevocationDataExpired, who, cause)
	case n == retired:
		return raise(RevocationAlgorithmRetired, who, cause)
	case n == tooOld && want.grace == 0:
		return raise(StatusTooOld, who, want.at.Add(-j.MaxStatusAge), cause, j.statusRemedy(cert, s.missing))
	case n == premature, want.grace > 0 && due.After(j.Now):
		return raise(TooEarly, who, due, cause, j.retryAt(want, s), j.statusRemedy(cert, s.missing))
	}
	return raise(NoRevocationData, who, want.at, cause, j.statusRemedy(cert, s.missing))
}

func (s *status) cause() message.Text {
	if s.miss.evidence != nil {
		return message.New("status.because", s.miss.evidence.name(), s.miss.why)
	}
	return message.New("status.none", wantedData(s.missing))
}

// retryAt is when data that meets the demand can be expected. An issuer whose
// data came too early is taken to keep to its rhythm; a responder, to answer afresh.
func (j *judge) retryAt(want demand, s *status) time.Time {
	due := want.at.Add(want.grace)
	e := s.miss.evidence
	if s.miss.nearness == premature && (e.response == nil || !due.After(j.Now)) {
		step := e.currentUntil().Sub(e.thisUpdate)
		if step > 0 {
			due = due.Add((step - due.Sub(e.thisUpdate)%step) % step)
		}
	}
	return latest(due, j.Now)
}
