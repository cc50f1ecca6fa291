package schedule

// A frontier is the priority queue of a shortest-path search. Unlike
// container/heap it does not allocate for each item.
type frontier[T any] []frontierItem[T]

type frontierItem[T any] struct {
	cost int64
	item T
}

func (f *frontier[T]) push(cost int64, item T) {
	h := append(*f, frontierItem[T]{cost, item})
	for i := len(h) - 1; i > 0 && h[(i-1)/2].cost > h[i].cost; i = (i - 1) / 2 {
		h[(i-1)/2], h[i] = h[i], h[(i-1)/2]
	}
	*f = h
}

func (f *frontier[T]) pop() (int64, T) {
	h, last := *f, len(*f)-1
	top := h[0]
	h[0], h = h[last], h[:last]
	for i, child := 0, 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && h[child+1].cost < h[child].cost {
			child++
		}
		if h[i].cost <= h[child].cost {
			break
		}
		h[i], h[child] = h[child], h[i]
	}
	*f = h
	return top.cost, top.item
}
