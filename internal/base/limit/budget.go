package limit

// Budget bounds the work that one input may cause, in any unit. Once it is
// overspent it stays so, and whatever was concluded since must be thrown away.
// It serves one goroutine.
type Budget struct {
	// What and Max are those of the [Error] that overspending gives.
	What string
	Max  int64

	spent int64
	err   error
}

// Spend accounts for n units, and reports whether the work may go on. A
// negative n gives units back.
func (b *Budget) Spend(n int64) bool {
	b.spent += n
	if b.spent > b.Max && b.err == nil {
		b.err = Exceeded(b.What, b.Max)
	}
	return b.err == nil
}

// Charge is Spend for a caller that returns the error at once.
func (b *Budget) Charge(n int64) error {
	b.Spend(n)
	return b.err
}

// Spent returns the units used so far.
func (b *Budget) Spent() int64 { return b.spent }

// Err returns an *[Error] if the budget has ever been overspent.
func (b *Budget) Err() error { return b.err }
