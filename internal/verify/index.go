package verify

// An index finds the items of a list by a name, in constant time however long the list is.
type index[T any] struct {
	items []T
	name  func(*T) string
	// places is nil for a short list.
	places map[string]int
}

func indexBy[T any](items []T, name func(*T) string) index[T] {
	const short = 32
	x := index[T]{items: items, name: name}
	if len(items) > short {
		x.places = make(map[string]int, len(items))
		for i := len(items) - 1; i >= 0; i-- {
			x.places[name(&items[i])] = i
		}
	}
	return x
}

// first returns the place of the first item of that name, or -1.
func (x index[T]) first(name string) int {
	if i, ok := x.places[name]; ok {
		return i
	}
	for i := 0; x.places == nil && i < len(x.items); i++ {
		if x.name(&x.items[i]) == name {
			return i
		}
	}
	return -1
}
