export interface Deadline {
  /** A reading of `performance.now()`. It must not change while the item waits. */
  due: number;
  onDue(now: number): void;
}

/** Any number of deadlines on one timer, in a binary heap. One that is no longer wanted just does nothing when due. */
export class Deadlines {
  /** Called before a run of deadlines. */
  beforeDue: (() => void) | undefined;
  #heap: Deadline[] = [];
  #timer: NodeJS.Timeout | undefined;
  #timerDue = Infinity;
  #isClosed = false;

  add(item: Deadline): void {
    if (this.#isClosed) return;
    const heap = this.#heap;
    let position = heap.length;
    for (
      let parent;
      position > 0 && (parent = heap[(position - 1) >> 1]) && parent.due > item.due;
      position = (position - 1) >> 1
    )
      heap[position] = parent;
    heap[position] = item;
    if (item.due < this.#timerDue) this.#arm(item.due);
  }

  close(): void {
    this.#isClosed = true;
    this.#heap = [];
    clearTimeout(this.#timer);
  }

  #arm(due: number): void {
    clearTimeout(this.#timer);
    this.#timerDue = due;
    this.#timer = setTimeout(this.#run, Math.max(1, Math.min(2 ** 30, Math.ceil(due - performance.now()))));
  }

  readonly #run = (): void => {
    const now = performance.now();
    // Whatever is added meanwhile waits for the timer to be set once, below.
    this.#timerDue = -Infinity;
    this.beforeDue?.();
    for (let first; (first = this.#heap[0]) && first.due <= now;) {
      this.#removeFirst();
      first.onDue(now);
    }
    this.#timerDue = Infinity;
    if (this.#heap[0]) this.#arm(this.#heap[0].due);
  };

  #removeFirst(): void {
    const heap = this.#heap;
    const last = heap.pop();
    if (!last || heap.length === 0) return;
    let position = 0;
    for (;;) {
      const left = 2 * position + 1;
      const earlier = left + 1 < heap.length && (heap[left + 1]?.due ?? 0) < (heap[left]?.due ?? 0) ? left + 1 : left;
      const child = earlier < heap.length ? heap[earlier] : undefined;
      if (!child || child.due >= last.due) break;
      heap[position] = child;
      position = earlier;
    }
    heap[position] = last;
  }
}
