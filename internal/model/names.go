package model

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"
)

// CompareNames orders names as people do, with eth2 before eth10.
func CompareNames(a, b string) int {
	stemA, stemB := strings.TrimRightFunc(a, unicode.IsDigit), strings.TrimRightFunc(b, unicode.IsDigit)
	return cmp.Or(strings.Compare(stemA, stemB), cmp.Compare(len(a), len(b)), strings.Compare(a, b))
}

// JoinAnd lists words as a sentence does: "a, b and c".
func JoinAnd[S ~string](words []S) string { return join(words, " and ") }

// JoinOr lists alternatives as a sentence does: "a, b or c".
func JoinOr[S ~string](words []S) string { return join(words, " or ") }

func join[S ~string](words []S, last string) string {
	var text strings.Builder
	for i, word := range words {
		switch {
		case i == 0:
		case i == len(words)-1:
			text.WriteString(last)
		default:
			text.WriteString(", ")
		}
		text.WriteString(string(word))
	}
	return text.String()
}

// Count writes a number with its noun: "1 stream", "3 streams".
func Count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}

// Nearest returns the known word that takes the fewest edits to reach from the
// given one, and whether it is near enough to be a likely slip of the hand.
func Nearest[S ~string](word S, known []S) (nearest S, likely bool) {
	typed := []rune(strings.ToLower(string(word[:min(len(word), maxNameLength)])))
	best := -1
	for _, k := range known {
		if d := editDistance(typed, []rune(strings.ToLower(string(k)))); best < 0 || d < best || d == best && k < nearest {
			nearest, best = k, d
		}
	}
	return nearest, best >= 0 && best <= 1+len(typed)/3
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b []rune) int {
	before, above, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		before, above, row = above, row, before
		row[0] = i + 1
		for j := range b {
			change := 1
			if a[i] == b[j] {
				change = 0
			}
			row[j+1] = min(above[j+1]+1, row[j]+1, above[j]+change)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], before[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
