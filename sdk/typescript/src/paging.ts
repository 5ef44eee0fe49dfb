export interface Page<T> {
  items: T[];
  nextCursor: string | null;
}

/** A list. `await` it for the first page, or `for await` over it for every item. Nothing is sent before. */
export class Listing<T> implements PromiseLike<Page<T>>, AsyncIterable<T> {
  /** One page: the first, or the one that a `nextCursor` names. */
  readonly page: (cursor?: string) => Promise<Page<T>>;

  constructor(page: (cursor?: string) => Promise<Page<T>>) {
    this.page = page;
  }

  then<A = Page<T>, B = never>(
    resolve?: ((page: Page<T>) => A | PromiseLike<A>) | null,
    reject?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return this.page().then(resolve, reject);
  }

  async *pages(): AsyncGenerator<Page<T>> {
    let cursor: string | undefined;
    do {
      const page = await this.page(cursor);
      yield page;
      cursor = page.nextCursor ?? undefined;
    } while (cursor !== undefined);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<T> {
    for await (const page of this.pages()) yield* page.items;
  }

  /** Every item of every page. */
  async all(): Promise<T[]> {
    const items: T[] = [];
    for await (const page of this.pages()) items.push(...page.items);
    return items;
  }
}
