export interface Link<Item extends Link<Item>> {
  previous: Item | undefined;
  next: Item | undefined;
  list: LinkedList<Item> | undefined;
}

/** A line that an item can leave from anywhere at no cost. A Set would do, but is slow to give its first after many removals. */
export class LinkedList<Item extends Link<Item>> {
  #first: Item | undefined;
  #last: Item | undefined;

  get first(): Item | undefined {
    return this.#first;
  }

  /** Takes it out of any list that it is in, and puts it last in this one. */
  push(item: Item): void {
    item.list?.remove(item);
    item.list = this;
    item.previous = this.#last;
    if (this.#last) this.#last.next = item;
    else this.#first = item;
    this.#last = item;
  }

  remove(item: Item): void {
    if (item.previous) item.previous.next = item.next;
    else this.#first = item.next;
    if (item.next) item.next.previous = item.previous;
    else this.#last = item.previous;
    item.previous = item.next = item.list = undefined;
  }

  *[Symbol.iterator](): Generator<Item> {
    for (let item = this.#first; item; item = item.next) yield item;
  }
}
