package limit

import "testing"

func TestABudgetStaysOverspent(t *testing.T) {
	b := Budget{What: "limit.signatures", Max: 10}
	if !b.Spend(10) || b.Err() != nil {
		t.Fatal("the whole budget may be spent")
	}
	if err := b.Charge(1); !Is(err) || err.Error() != "over the limit of 10 signatures in a file" {
		t.Fatalf("one more gives %v", err)
	}
	if b.Spend(-11) || b.Spent() != 0 {
		t.Error("giving units back revived the budget")
	}
}
