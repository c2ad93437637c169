/** A binary heap with the first item on top. */
export class Heap<Item> {
  /** In no useful order. */
  readonly items: Item[] = [];
  private readonly isBefore: (a: Item, b: Item) => boolean;

  constructor(isBefore: (a: Item, b: Item) => boolean) {
    this.isBefore = isBefore;
  }

  get first(): Item | undefined {
    return this.items[0];
  }

  push(item: Item): void {
    const { items } = this;
    let at = items.length;
    for (let parent; at > 0 && this.isBefore(item, items[(parent = (at - 1) >> 1)]!); at = parent) {
      items[at] = items[parent]!;
    }
    items[at] = item;
  }

  dropFirst(): void {
    const { items } = this;
    const item = items.pop()!;
    if (items.length === 0) return;
    let at = 0;
    for (let child = 1; child < items.length; at = child, child = 2 * at + 1) {
      if (child + 1 < items.length && this.isBefore(items[child + 1]!, items[child]!)) child++;
      if (!this.isBefore(items[child]!, item)) break;
      items[at] = items[child]!;
    }
    items[at] = item;
  }
}
