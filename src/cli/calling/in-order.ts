/** How many results may wait behind a slow one, for each job. This bounds memory. */
const WAITING_PER_JOB = 8;

/**
 * Runs `work` on up to `jobs` items at once, and hands the results to `emit` in the items' order: all that are ready,
 * as soon as their turn comes. `work` must not reject. If `emit` does, nothing more is started.
 */
export async function mapInOrder<Item, Result>(
  items: AsyncIterable<Item>,
  jobs: number,
  work: (item: Item) => Promise<Result>,
  emit: (results: Result[]) => Promise<void>,
): Promise<void> {
  const queue: Array<{ ready?: [Result] }> = [];
  let running = 0;
  let isFed = false;
  let isOver = false;
  let change = Promise.withResolvers<void>();
  const announce = (): void => {
    change.resolve();
    change = Promise.withResolvers();
  };

  const feed = async (): Promise<void> => {
    for await (const item of items) {
      while (running >= jobs || queue.length >= jobs * WAITING_PER_JOB) await change.promise;
      if (isOver) return;
      const place: (typeof queue)[number] = {};
      queue.push(place);
      running++;
      void work(item).then((result) => {
        place.ready = [result];
        running--;
        announce();
      });
    }
    isFed = true;
    announce();
  };

  const drain = async (): Promise<void> => {
    while (!isFed || queue.length > 0) {
      if (!queue[0]?.ready) {
        await change.promise;
        continue;
      }
      const unready = queue.findIndex(({ ready }) => !ready);
      await emit(queue.splice(0, unready === -1 ? queue.length : unready).flatMap(({ ready = [] }) => ready));
      announce();
    }
  };

  try {
    await Promise.all([feed(), drain()]);
  } finally {
    isOver = true;
  }
}
